"""Mixed traffic on real maps that are imported with all their lanes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from cav_core.road import road_of
from cav_tools import api
from figures import FiguresError, columns, machine, wording
from figures.fingerprint import file_digest
from figures.job import Job, Result, Workplace
from figures.programs import cav_merge
from figures.runs import command, seed_list, set_options, simulate
from figures.scope import Scope, Settings
from figures.table import Column, Row, Table, UnavailableError, from_rows
from figures.tables.maps import A10, MAP_SUFFIXES, READERS

SEEDS = 3
RUN_SECONDS = 25.0  # of wall time, roughly
PER_LANE, PER_RAMP = 1200, 600  # vehicles an hour
MIXED: Settings = {"duration": 90, "flow.warm_up": 0, "humans.share": 0.3, "flow.truck_share": 0.15}


def _of_road(header: str, key: str) -> Column:
    def measure(runs: Sequence[Result]) -> float:
        return float(runs[0][key])

    return Column(header, measure)


COLUMNS = [
    _of_road("Lanes at the start", "lanes"),
    _of_road("Length (m)", "length"),
    columns.RUNS,
    columns.SAFE,
    columns.from_summaries("Vehicles in all runs", "vehicles", sum),
    columns.from_summaries("Through", "finished", sum),
    Column("Through from the ramp", lambda runs: columns.served_from_ramp(runs, "served")),
    columns.LEAST_GAP,
]


def drive_lanes(place: Workplace, file: Path, settings: Settings, seed: int, judge: Path | None) -> Result:
    """Run one seed on a map, with traffic on each route. The first seed imports it for the others."""
    scenario = place.common / f"{file_digest(file)}-all-lanes.yaml"
    if not scenario.exists():
        imported = place.folder / "map.yaml"
        cav_merge(["import", str(file), "--all-lanes", "--out", str(imported)], place.folder)
        imported.replace(scenario)
    road = road_of(api.load(str(scenario)))
    lanes, main = len(road.first_lanes("main")), road.routes["main"]
    traffic = dict.fromkeys(road.routes, PER_RAMP) | {"main": PER_LANE * lanes}
    result = simulate(place, str(scenario), settings | {"traffic": traffic}, seed, judge)
    return result | {"lanes": lanes, "length": main.through - main.lane.start}


def table(scope: Scope) -> Table:
    """The motorway that comes with SUMO, and each map in the folder that CAV_MERGE_ROADS names."""
    sumo, folder = find_spec("sumo"), os.environ.get("CAV_MERGE_ROADS")
    if not (sumo and sumo.origin):
        raise UnavailableError("one of its maps comes with the extra 'sumo'")
    if not folder:
        raise UnavailableError("CAV_MERGE_ROADS does not name a folder of maps")
    files = sorted(file for file in Path(folder).resolve().glob("*") if file.suffix in MAP_SUFFIXES)
    if not files:
        raise FiguresError(f"CAV_MERGE_ROADS names {folder}, which holds no map")
    rows = [
        _row(scope, "A10", Path(sumo.origin).parent / A10),
        *(_row(scope, f"`{file.name}`", file) for file in files),
    ]
    importing = command(["import", "MAP", "--all-lanes", "--out", "map.yaml"])
    running = command(
        ["sweep", "map.yaml", "--seeds", seed_list(scope.seeds(SEEDS)), *set_options(scope.settings(MIXED))]
    )
    method = (
        f"The A10 is `{A10}` in the wheel of SUMO {machine.version('eclipse-sumo')}, and the other maps are the files "
        f"in the folder that `CAV_MERGE_ROADS` names. Each row has the runs of {importing} and then {running}, with a "
        f"`traffic` of {PER_LANE:,} vehicles an hour for each lane with which `main` starts, and {PER_RAMP} on each "
        f"ramp. {wording.judged(scope)}"
    )
    return from_rows(["Map"], COLUMNS, rows, method)


def _row(scope: Scope, label: str, file: Path) -> Row:
    arguments = {"file": file, "settings": scope.settings(MIXED), "judge": scope.judge}
    files = (file, *scope.judge_files)
    jobs = [
        Job(
            f"{label} with all lanes, seed {seed}", drive_lanes, arguments | {"seed": seed}, RUN_SECONDS, files, READERS
        )
        for seed in scope.seeds(SEEDS)
    ]
    return Row([label], jobs)
