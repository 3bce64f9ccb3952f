"""What cav-merge bench measures, and how it is shown and stored."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from cav_tools.bench.timings import Timing, command, planner, solvers, stages, whole_step
from cav_tools.machine import machine
from merge_world.output.run_files import write_whole

VERSION = 1
HEADINGS = {
    "stage": "Endless traffic for two minutes, for each step of each vehicle. SUMO needs the extra 'sumo'.",
    "solver": "One vehicle's three problems of a step, recorded at the crossroads. floor: the QPs with no constraints.",
    "first plan": "One vehicle's 33 rounds at the ramp.",
    "whole step": "A whole run, for each control step of each vehicle.",
    "command": "From the start of the process to its end.",
}


def measurements() -> list[Iterator[Timing]]:
    """None has begun: each runs when it is read."""
    controls = [("paper", 4, 30), ("paper", 8, 30), ("paper", 12, 30), ("paper", 12, 15), ("paper", 12, 45)]
    plans = [(4, 90), (7, 90), (10, 90), (10, 150)]
    runs = [("crossroads", "paper"), ("crossroads", "default"), ("ramp", "default")]
    return [
        stages("flow", repeats=2, overrides=["duration=120", "flow.warm_up=60"]),
        *(solvers(*case, seconds=2.0, repeats=3) for case in [*controls, ("default", 12, 30)]),
        *(planner(preset, *case, repeats=2) for preset in ("paper", "default") for case in plans),
        *(whole_step(*case, repeats=2) for case in runs),
        command(["--help"], repeats=5),
        command(["sim", "ramp"], repeats=2),
    ]


def lines(timings: Sequence[Timing]) -> Iterator[str]:
    for group, members in groupby(timings, lambda timing: timing.group):
        rows = list(members)
        width = max(len(row.what) for row in rows)
        yield f"\n{HEADINGS[group]}"
        if group == "stage":
            yield f"{'':{width}}  mean µs  vehicle steps a second"
            yield from (f"{row.what:{width}} {1e3 * row.mean_ms:8.1f} {row.steps_per_s:23,}" for row in rows)
            continue
        yield f"{'':{width}}  preset   vehicles  horizon  mean ms   10 % to 90 %"
        for row in rows:
            case = f"{row.what:{width}}  {row.preset or '':8} {row.vehicles or '':>8} {row.horizon or '':>8}"
            failed = f"; {row.failures} problems failed" if row.failures else ""
            yield f"{case} {row.mean_ms:8.2f}   {row.p10_ms:.2f} to {row.p90_ms:.2f}{failed}"


def store(folder: Path, timings: Sequence[Timing]) -> None:
    result = {"version": VERSION, "machine": machine(), "timings": [timing._asdict() for timing in timings]}
    write_whole(folder / "bench.json", json.dumps(result, indent=2) + "\n")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Timing._fields, *timings])
    write_whole(folder / "bench.csv", text.getvalue())
