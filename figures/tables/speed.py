"""The timings of ``cav-merge bench``."""

from __future__ import annotations

import json
from collections.abc import Sequence

from figures import machine, wording
from figures.job import Job, Result, Workplace
from figures.programs import cav_merge
from figures.scope import Scope
from figures.table import Results, Table, markdown, number

BENCH_SECONDS = 120.0
SPREAD = {"Mean (ms)": "mean_ms", "10th percentile (ms)": "p10_ms", "90th percentile (ms)": "p90_ms"}
CASE = {"Preset": "preset", "Vehicles": "vehicles", "Horizon (steps)": "horizon"}


def bench(place: Workplace) -> Result:
    """The content of bench.json."""
    out = place.folder / "bench"
    cav_merge(["bench", "--out", str(out)], place.folder)
    return json.loads((out / "bench.json").read_bytes())


def table(_scope: Scope) -> Table:
    """A table for each group of timings. The command has only one size."""
    job = Job("cav-merge bench", bench, {}, BENCH_SECONDS, timed=True)

    def figures(results: Results) -> str:
        def group(name: str) -> list[Result]:
            return [timing for timing in results[job.key]["timings"] if timing["group"] == name]

        stages = [
            [each["what"], number(1e3 * each["mean_ms"], 1), number(each["steps_per_s"])] for each in group("stage")
        ]
        parts = [
            "One step of one vehicle in two minutes of endless traffic, stage by stage:",
            markdown(["Stage"], ["Mean (µs)", "Vehicle steps a second"], stages),
            "One control step of one vehicle, from whole runs:",
            _with_spread({"Scenario and what is timed": "what"} | CASE, group("whole step"), 2),
            "All rounds of one vehicle's first plan, at the ramp:",
            _with_spread({"Method": "what"} | CASE, group("first plan"), 1),
            "The mean time of each solver for the problems of one control step, at the crossroads:",
            _by_solver(group("solver")),
            "A command, from the start of its process to the end:",
            _with_spread({"Command": "what"}, group("command"), 0),
        ]
        return "\n\n".join(parts)

    versions = ", ".join(f"{name} {machine.version(name)}" for name in ("numpy", "casadi", "osqp", "daqp"))
    method = f"All figures come from one call of `cav-merge bench`. {wording.timed()} The libraries were {versions}."
    return Table([job], figures, method)


def _with_spread(labels: dict[str, str], timings: Sequence[Result], decimals: int) -> str:
    """A row for each timing. ``labels`` gives the key of each label by its header."""
    lines = []
    for timing in timings:
        spread = [number(timing[key], decimals) for key in SPREAD.values()]
        lines.append([*(str(timing[key]) for key in labels.values()), number(timing["samples"]), *spread])
    return markdown(list(labels), ["Samples", *SPREAD], lines)


def _by_solver(timings: Sequence[Result]) -> str:
    """A row for each case, and a column for each solver."""
    means: dict[tuple[str, ...], dict[str, float]] = {}
    for timing in timings:
        case = tuple(str(timing[key]) for key in CASE.values())
        means.setdefault(case, {})[timing["what"]] = timing["mean_ms"]
    solvers = list(dict.fromkeys(timing["what"] for timing in timings))
    lines = [[*case, *(number(mean.get(solver), 2) for solver in solvers)] for case, mean in means.items()]
    return markdown(list(CASE), [f"`{solver}` (ms)" for solver in solvers], lines)
