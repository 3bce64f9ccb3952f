"""Random starts on the on-ramps of real maps."""

from __future__ import annotations

import os
from importlib.util import find_spec
from pathlib import Path

from figures import FiguresError, columns, machine, wording
from figures.fingerprint import file_digest
from figures.job import Job, Result, Workplace
from figures.programs import cav_merge
from figures.runs import ORDINARY_RUN, command, seed_list, set_options, simulate
from figures.scope import Scope, Settings
from figures.table import Column, Row, Table, UnavailableError, from_rows

SEEDS = 10
A10 = "tools/game/A10KW/osm.net.xml"  # in SUMO's wheel
A10_RAMPS = (1, 2)  # one on each carriageway
MAP_SUFFIXES = (".xml", ".xodr", ".pb", ".gz")
READERS = ("sumolib", "pyxodr", "commonroad-io")
COLUMNS = [
    columns.RUNS,
    columns.SAFE,
    columns.COMPLETE,
    columns.from_summaries("Vehicles in all runs", "vehicles", sum),
    Column("Merged from the ramp", lambda runs: columns.served_from_ramp(runs, "served")),
    columns.COMFORTABLE,
    columns.LEAST_GAP,
]


def drive_map(place: Workplace, file: Path, ramp: int, settings: Settings, seed: int, judge: Path | None) -> Result:
    """Run one seed on a map's ramp. The first seed imports it for the others."""
    scenario = place.common / f"{file_digest(file)}-ramp{ramp}.yaml"
    if not scenario.exists():
        imported = place.folder / "map.yaml"
        cav_merge(["import", str(file), "--ramp", str(ramp), "--out", str(imported)], place.folder)
        imported.replace(scenario)
    return simulate(place, str(scenario), settings, seed, judge)


def sumos_maps(scope: Scope) -> Table:
    """The motorway junction that comes with SUMO."""
    sumo = find_spec("sumo")
    if not (sumo and sumo.origin):
        raise UnavailableError("its map comes with the extra 'sumo'")
    file = Path(sumo.origin).parent / A10
    rows = [_row(scope, f"A10, ramp {ramp}", file, ramp) for ramp in A10_RAMPS]
    origin = f"The map is `{A10}` in the wheel of SUMO {machine.version('eclipse-sumo')}."
    return from_rows(["Map"], COLUMNS, rows, f"{origin} {_method(scope, 'N')}")


def outside_maps(scope: Scope) -> Table:
    """The likeliest ramp of each map in the folder that CAV_MERGE_ROADS names."""
    name = os.environ.get("CAV_MERGE_ROADS")
    if not name:
        raise UnavailableError("CAV_MERGE_ROADS does not name a folder of maps")
    files = sorted(file for file in Path(name).resolve().glob("*") if file.suffix in MAP_SUFFIXES)
    if not files:
        raise FiguresError(f"CAV_MERGE_ROADS names {name}, which holds no file that ends in {', '.join(MAP_SUFFIXES)}")
    rows = [_row(scope, f"`{file.name}`", file, 1) for file in files]
    origin = "The maps are the files in the folder that `CAV_MERGE_ROADS` names."
    return from_rows(["Map"], COLUMNS, rows, f"{origin} {_method(scope, '1')}")


def _row(scope: Scope, label: str, file: Path, ramp: int) -> Row:
    arguments = {"file": file, "ramp": ramp, "settings": scope.settings({}), "judge": scope.judge}
    files = (file, *scope.judge_files)
    jobs = [
        Job(f"{label}, seed {seed}", drive_map, arguments | {"seed": seed}, ORDINARY_RUN, files, READERS)
        for seed in scope.seeds(SEEDS)
    ]
    return Row([label], jobs)


def _method(scope: Scope, ramp: str) -> str:
    importing = command(["import", "MAP", "--ramp", ramp, "--out", "map.yaml"])
    running = command(["sweep", "map.yaml", "--seeds", seed_list(scope.seeds(SEEDS)), *set_options(scope.settings({}))])
    return f"Each row has the runs of {importing} and then {running}. {wording.judged(scope)}"
