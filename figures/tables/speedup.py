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
from figures.runs import command, set_options
from figures.scope import Scope, Settings
from figures.table import Results, Table, UnavailableError, markdown, number

FIRST_RELEASE = "9ea1a31"
ROUNDS = 3
SECONDS = 300.0
FLOW: Settings = {"duration": 90}
PAPER: Settings = {"preset": "paper", "junction.vehicles": 12}
START: Settings = {"duration": 0.1}
ROWS = {
    "flow": ("`flow`: a vehicle's whole step, with the world and the files (µs)", "step_us"),
    "ramp": ("`ramp`: the same (µs)", "step_us"),
    "paper": ("`paper` at the crossroads of 12: a control step (µs)", "control_us"),
    "start": ("A process that runs one step of `ramp` (ms)", "process_ms"),
}


def in_turn(place: Workplace, cases: dict[str, list[str]], rounds: int) -> Result:
    """For each case and version, the measures of each round."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    (released := place.folder / "released").mkdir()
    subprocess.run(["tar", "-x"], cwd=released, input=archive, check=True)
    versions = {
        "first": {"PYTHONPATH": os.pathsep.join(map(str, released.glob("src/*")))},
        "plain": {compiled.SWITCH: "1"},
        "compiled": {compiled.SWITCH: "0"},
    }
    for version, variables in versions.items():  # so that each has its bytecode
        _run(cases["start"], place.folder / f"warm-{version}", variables)
    found: Result = {case: {version: [] for version in versions} for case in cases}
    for turn in range(rounds):
        for case, words in cases.items():
            for version, variables in versions.items():
                found[case][version].append(_run(words, place.folder / f"{case}-{version}-{turn}", variables))
    return found


def _run(words: list[str], out: Path, variables: dict[str, str]) -> Result:
    began = perf_counter()
    cav_merge([*words, "--out", str(out)], out.parent, ANY_VERDICT, os.environ | variables)
    seconds, summary = perf_counter() - began, json.loads((out / "summary.json").read_bytes())
    running = summary["duration_s"] / summary["realtime_factor"]
    return {
        "step_us": 1e6 * running / max(summary["control_steps"], 1),
        "control_us": 1e3 * (summary["mpc_step_ms"]["mean"] or 0.0),
        "process_ms": 1e3 * seconds,
    }


def table(scope: Scope) -> Table:
    """A row for each case."""
    if subprocess.run(["git", "cat-file", "-e", FIRST_RELEASE], cwd=ROOT, capture_output=True).returncode:
        raise UnavailableError(f"this is no clone with the commit {FIRST_RELEASE}")
    if why_not := compiled.stored_build().why_not:
        raise UnavailableError(why_not)
    runs = {"flow": ("flow", FLOW), "ramp": ("ramp", {}), "paper": ("crossroads", PAPER), "start": ("ramp", START)}
    cases = {case: ["sim", name, *set_options(scope.settings(own))] for case, (name, own) in runs.items()}
    rounds = len(scope.seeds(ROUNDS))
    job = Job("Beside the first release", in_turn, {"cases": cases, "rounds": rounds}, SECONDS, timed=True)

    def figures(results: Results) -> str:
        lines = []
        for case, (label, measure) in ROWS.items():
            first, *others = ([run[measure] for run in rounds] for rounds in results[job.key][case].values())
            ratios = [median(a / b for a, b in zip(first, other, strict=True)) for other in others]
            lines.append([label, *(number(median(each)) for each in (first, *others)), *(number(r, 2) for r in ratios)])
        headers = ["First release", "Plain", "Compiled", "Plain, times as fast", "Compiled, times as fast"]
        return markdown(["What is timed"], headers, lines)

    method = (
        f"The first release is commit {FIRST_RELEASE}. The three versions ran each command in turn, in {rounds} "
        f"rounds, and the table has the medians of the times and of each round's ratios. {wording.timed()} "
        f"The commands were {', '.join(command(words) for words in cases.values())}."
    )
    return Table([job], figures, method)
