"""The measurements. Each is warmed up first, and gives a row with the spread of its samples."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, TypeVar

import numpy as np

from cav_core.arrays import Array
from cav_core.needs import is_importable
from cav_core.settings import Scenario
from cav_mpc.control.free_minimum import free_minimum
from cav_mpc.control.nominal import rolled_out
from cav_mpc.problem import Problem
from cav_mpc.solvers import SOLVERS
from cav_tools.bench.work import recorded_problems
from cav_tools.paper.first_plan import first_plan, ramp_start
from cav_tools.paper.study import NONLINEAR, PRESETS
from cav_tools.report import write_report
from cav_tools.simulate import simulate
from cav_tools.sumo.run import time_sumo
from merge_world.output.run_folder import create_run_folder
from merge_world.prepare import prepare
from merge_world.stopwatch import Stage, Stopwatch

WARM_UP = 6  # problems
Given = TypeVar("Given")
Result = TypeVar("Result")


class Timing(NamedTuple):
    group: str
    what: str
    preset: str | None
    vehicles: int | None
    horizon: int | None
    samples: int
    mean_ms: float
    p10_ms: float
    median_ms: float
    p90_ms: float
    failures: int | None = None  # solvers: of the recorded problems
    accel_error: float | None = None  # solvers: m/s², the most by which the first input differs from DAQP's
    steps_per_s: int | None = None  # stages: the vehicle steps that one core does in a second


Case = tuple[str | None, int | None, int | None]  # preset, vehicles, horizon


def solvers(preset: str, vehicles: int, horizon: int, seconds: float, repeats: int) -> Iterator[Timing]:
    """A sample is three problems in a row, which is one step's work: to form each problem and to solve it."""
    case = preset, vehicles, horizon
    sizes = [f"junction.vehicles={vehicles}", f"mpc.neighbours={max(vehicles - 1, 1)}", f"mpc.horizon={horizon}"]
    problems = recorded_problems(prepare("crossroads", [*PRESETS[preset], *sizes, f"duration={seconds}"]))
    model, steps = problems[0].model, len(problems) // 3

    def by_step(runs: Sequence[Array]) -> Array:
        return np.asarray(np.array(runs)[:, : 3 * steps].reshape(-1, 3).sum(axis=1))

    _each(_linear_algebra, problems[:WARM_UP])
    yield _timing("solver", "floor", case, by_step([_each(_linear_algebra, problems)[0] for _ in range(repeats)]))
    exact = [solution.inputs for solution in map(SOLVERS["daqp"](model).solve, problems)]
    for name, make in SOLVERS.items():
        _each(make(model).solve, problems[:WARM_UP])
        runs = [_each(make(model).solve, problems) for _ in range(1 if name in NONLINEAR else repeats)]
        found = [solution.inputs for solution in runs[0][1]]
        errors = [abs(a[0] - b[0]) for a, b in zip(found, exact, strict=True) if a is not None and b is not None]
        timing = _timing("solver", name, case, by_step([times for times, _ in runs]))
        failures = sum(inputs is None for inputs in found)
        yield timing._replace(failures=failures, accel_error=round(float(max(errors)), 4) if errors else None)


def planner(preset: str, vehicles: int, horizon: int, repeats: int) -> Iterator[Timing]:
    """A sample is one vehicle's 33 rounds."""
    scenario = ramp_start(0, vehicles, [*PRESETS[preset], f"planner.horizon={horizon}"])
    samples = [first_plan(scenario).seconds.sum(axis=0) for _ in range(1 + repeats)][1:]
    yield _timing("first plan", scenario.planner.method, (preset, vehicles, horizon), np.concatenate(samples))


def whole_step(source: str, preset: str, repeats: int, overrides: Sequence[str] = ()) -> Iterator[Timing]:
    """A sample is a run, divided by its vehicles' control steps."""
    scenario = prepare(source, [*PRESETS[preset], *overrides])
    case = preset, len(scenario.vehicles or ()), scenario.mpc.horizon
    _run(scenario.model_copy(update={"duration": 0.5}))
    controller, everything = np.array([_run(scenario) for _ in range(repeats)]).T
    yield _timing("whole step", f"{source}: controller", case, controller)
    yield _timing("whole step", f"{source}: with planner, world, radio, report", case, everything)


def stages(source: str, repeats: int, overrides: Sequence[str] = ()) -> Iterator[Timing]:
    """A sample is a run's time in one stage, divided by its vehicles' control steps. SUMO gets the same arrivals."""
    scenario, samples = prepare(source, overrides), []
    for each in [scenario.model_copy(update={"duration": 3.0}), *[scenario] * repeats]:
        with tempfile.TemporaryDirectory() as scratch:
            stopwatch = Stopwatch()
            summary = simulate(each, create_run_folder(scratch, each), stopwatch=stopwatch)
        samples.append(np.array(stopwatch.seconds) / max(summary["control_steps"], 1))
    seconds, case = np.array(samples[1:]), ("default", None, scenario.mpc.horizon)
    for stage in Stage:
        yield _timing("stage", f"{source}: {stage.name.lower()}", case, seconds[:, stage])
    yield _timing("stage", f"{source}: all stages", case, seconds.sum(axis=1))
    if is_importable("sumo"):
        with tempfile.TemporaryDirectory() as scratch:
            seconds = np.array([time_sumo(Path(scratch, str(number)), scenario) for number in range(repeats)])
        yield _timing("stage", f"{source}: SUMO", (None, None, None), seconds)


def command(words: Sequence[str], repeats: int) -> Iterator[Timing]:
    """A sample is the wall time of a new process. This one has warmed the disk's cache."""
    with tempfile.TemporaryDirectory() as scratch:
        line = [sys.executable, "-m", "cav_tools", *words]
        start = partial(subprocess.run, cwd=scratch, capture_output=True, text=True, timeout=600)
        seconds, results = _each(start, [line] * repeats)
    if failed := [result for result in results if result.returncode]:
        raise RuntimeError(f"cav-merge {' '.join(words)} failed:\n{failed[0].stdout}{failed[0].stderr}")
    yield _timing("command", f"cav-merge {' '.join(words)}", (None, None, None), seconds)


def _linear_algebra(problem: Problem) -> None:
    """What a solver of the QP cannot do without: forming that, one Cholesky solve, and the new rollout."""
    free_minimum(problem.qp())
    rolled_out(problem.model, problem.start, problem.inputs)


def _run(scenario: Scenario) -> tuple[float, float]:
    """Seconds for each control step: in the controller, and in all."""
    with tempfile.TemporaryDirectory() as scratch:
        began = perf_counter()
        summary = simulate(scenario, create_run_folder(scratch, scenario))
        write_report(Path(scratch))
        return summary["mpc_step_ms"]["mean"] / 1e3, (perf_counter() - began) / summary["control_steps"]


def _each(function: Callable[[Given], Result], work: Sequence[Given]) -> tuple[Array, list[Result]]:
    times, results = [perf_counter()], []
    for item in work:
        results.append(function(item))
        times.append(perf_counter())
    return np.diff(times), results


def _timing(group: str, what: str, case: Case, seconds: Array) -> Timing:
    mean, low, median, high = np.round(
        1e3 * np.append(seconds.mean(), np.percentile(seconds, (10, 50, 90))), 4
    ).tolist()
    rate = round(1 / float(seconds.mean())) if group == "stage" else None
    return Timing(group, what, *case, len(seconds), mean, low, median, high, steps_per_s=rate)
