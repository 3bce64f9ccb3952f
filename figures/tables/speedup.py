"""The plain and the compiled code beside the first release, measured in turn."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from statistics import median
from time import perf_counter

from cav_core import compiled
from figures import ROOT, wording
from figures.job import Job, Result, Workplace
from figures.programs import ANY_VERDICT, cav_merge
from figures.runs import set_options
from figures.scope import Scope, Settings
from figures.table import Results, Table, UnavailableError, markdown, number
from figures.turns import Timed, in_turns

FIRST_RELEASE = "9ea1a31"
ROUNDS = 9
SECONDS = 500.0
TURNS = {"first": 0.3, "plain": 0.3, "compiled": 0.1}  # s, so that all three end at about the same time
FLOW: Settings = {"duration": 180}
PAPER: Settings = {"preset": "paper", "junction.vehicles": 12}
START: Settings = {"duration": 0.1}
ROWS = {
    "flow": "`flow`: a vehicle's whole step, with the world and the files (µs)",
    "ramp": "`ramp`: the same (µs)",
    "paper": "`paper` at the crossroads of 12: a control step (µs)",
    "start": "A process that runs one step of `ramp` (ms)",
}


def in_turn(place: Workplace, settings: dict[str, Settings], rounds: int) -> Result:
    """For each row and version, the measure of each round."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    (released := place.folder / "released").mkdir()
    subprocess.run(["tar", "-x"], cwd=released, input=archive, check=True)
    versions = {
        "first": os.environ | {"PYTHONPATH": os.pathsep.join(map(str, released.glob("src/*")))},
        "plain": os.environ | {compiled.SWITCH: "1"},
        "compiled": os.environ | {compiled.SWITCH: "0"},
    }
    found: Result = {row: {version: [] for version in versions} for row in ("paper", "start")}
    for turn in range(rounds):
        for version, environment in versions.items():
            out = place.folder / f"paper-{version}-{turn}"
            _simulate("crossroads", settings["paper"], out, environment)  # which also leaves each its bytecode
            found["paper"][version].append(1e3 * json.loads((out / "summary.json").read_bytes())["mpc_step_ms"]["mean"])
            began = perf_counter()
            _simulate("ramp", settings["start"], place.folder / f"start-{version}-{turn}", environment)
            found["start"][version].append(1e3 * (perf_counter() - began))
    for source in ("flow", "ramp"):
        runs = {version: Timed(source, settings[source], TURNS[version], each) for version, each in versions.items()}
        found[source] = {version: [time] for version, time in in_turns(runs, place.folder / source).items()}
    return found


def _simulate(source: str, settings: Settings, out: Path, environment: dict[str, str]) -> None:
    cav_merge(["sim", source, *set_options(settings), "--out", str(out)], out.parent, ANY_VERDICT, environment)


def table(scope: Scope) -> Table:
    """A row for each case."""
    if subprocess.run(["git", "cat-file", "-e", FIRST_RELEASE], cwd=ROOT, capture_output=True).returncode:
        raise UnavailableError(f"this is no clone with the commit {FIRST_RELEASE}")
    if why_not := compiled.stored_build().why_not:
        raise UnavailableError(why_not)
    settings = {row: scope.settings(own) for row, own in zip(ROWS, (FLOW, {}, PAPER, START), strict=True)}
    rounds = len(scope.seeds(ROUNDS))
    job = Job("Beside the first release", in_turn, {"settings": settings, "rounds": rounds}, SECONDS, timed=True)

    def figures(results: Results) -> str:
        lines = []
        for row, label in ROWS.items():
            first, *others = results[job.key][row].values()
            ratios = [median(a / b for a, b in zip(first, other, strict=True)) for other in others]
            lines.append([label, *(number(median(each)) for each in (first, *others)), *(number(r, 2) for r in ratios)])
        headers = ["First release", "Plain", "Compiled", "Plain, times as fast", "Compiled, times as fast"]
        return markdown(["What is timed"], headers, lines)

    method = (
        f"The first release is commit {FIRST_RELEASE}. For the first two rows, the three versions ran in turns of a "
        "fraction of a second, so that each met the same state of the computer. Those rows have the processor time of "
        f"a run of {settings['flow']['duration']:g} s and of a whole merge, without the start and the report. For the "
        f"others, the versions ran `cav-merge sim` in turn, in {rounds} rounds, and the table has the medians of the "
        f"times and of each round's ratios. {wording.timed()}"
    )
    return Table([job], figures, method)
