"""The two kinds of experiment, a drive and a first plan, and what is kept of each."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import RadioStatus
from cav_core.settings import Scenario
from cav_core.timing import STEP
from cav_mpc.controller import ControllerOutput
from cav_planner.planner import PlannerOutput
from cav_tools.paper.first_plan import first_plan, ramp_start
from merge_world.bodies import Bodies
from merge_world.loop import Loop
from merge_world.output.measures.safety import Safety
from merge_world.output.measures.traffic import TrafficMeasures
from merge_world.output.trace import Row
from merge_world.prepare import prepare
from merge_world.world import World

LONGEST_DRIVE = 45.0  # s: a vehicle that has lost the road may circle for ever
SERIES = ("x", "y", "heading", "accel", "steer", "ms", "iterations", "failed")
TIMED_PLANS = 2


class DriveRecord(NamedTuple):
    scenario: Scenario
    series: dict[str, Array]  # each of SERIES as (steps, vehicles), NaN once a vehicle has left
    nominal: dict[tuple[int, int], Array]  # points, by step and vehicle
    reference: list[Array]  # each vehicle's first plan, as points
    least_gap: Array  # (steps,) m, between two bodies
    summary: dict[str, Any]

    @property
    def times(self) -> Array:
        return np.round(STEP * np.arange(len(self.least_gap)), 1)

    @property
    def names(self) -> list[str]:
        return [start.id for start in self.scenario.vehicles or ()]


@dataclass(frozen=True)
class Drive:
    source: str
    overrides: tuple[str, ...] = ()
    seed: int = 0

    def run(self) -> DriveRecord:
        scenario = prepare(self.source, self.overrides, self.seed)
        recorder = _Recorder(scenario)
        for world in Loop(scenario, [recorder]).steps():
            if world.time >= LONGEST_DRIVE:
                break
        return recorder.record()


class PlanRecord(NamedTuple):
    scenario: Scenario
    positions: Array  # (rounds, vehicles, steps + 1)
    variance: Array  # these three by round
    violation: Array  # m
    excess: Array  # % of cost above the centralised optimum; NaN if there is none


@dataclass(frozen=True)
class Planning:
    overrides: tuple[str, ...] = ()
    seed: int = 0

    def run(self) -> PlanRecord:
        plan = first_plan(ramp_start(self.seed, 10, self.overrides))
        problem, best = plan.problem, plan.problem.solve()
        optimum = np.nan if best is None else problem.cost(best)
        violation, cost = np.array([(problem.violation(inputs), problem.cost(inputs)) for inputs in plan.inputs]).T
        return PlanRecord(plan.scenario, plan.positions, plan.variance, violation, 100 * (cost / optimum - 1))


@dataclass(frozen=True)
class PlanTiming:
    vehicles: int
    overrides: tuple[str, ...] = ()

    def run(self) -> Array:
        """Each vehicle's milliseconds for all rounds, (repeats, vehicles), after one plan to warm up."""
        scenario = ramp_start(0, self.vehicles, self.overrides)
        return np.array([1e3 * first_plan(scenario).seconds.sum(axis=0) for _ in range(1 + TIMED_PLANS)][1:])


class _Recorder:
    """An ``Observer`` that keeps a whole run in memory."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._measures = scenario, TrafficMeasures(scenario)
        self._safety: Safety | None = None
        self._index = {start.id: index for index, start in enumerate(scenario.vehicles or ())}
        self._steps: list[Array] = []
        self._gaps: list[float] = []
        self._seconds: dict[str, float] = defaultdict(float)
        self._iterations: dict[str, int] = defaultdict(int)
        self._nominal: dict[tuple[int, int], Array] = {}
        self._reference = [np.empty(0, complex)] * len(self._index)

    def world(self, world: World) -> None:
        rows, step = [], np.full((len(self._index), len(SERIES)), np.nan)
        for name, driver, _, (_, x, y, heading, speed), accel, steer, length, width in world.bodies:
            vehicle = world.vehicles[name]
            route = vehicle.route.name
            rows.append(
                Row(world.time, name, x, y, heading, speed, accel, steer, length, width, driver, route, vehicle.s)
            )
            step[self._index[name], :5] = x, y, heading, accel, steer
        self._safety = self._safety or Safety(world.road)
        self._safety.add(rows)
        self._measures.add(rows, {name: vehicle.scheduled for name, vehicle in world.vehicles.items()}, world.time)
        self._steps.append(step)
        self._gaps.append(min((gap for *_, gap in Bodies(world.table).gaps(np.inf)), default=np.nan))

    def planner(self, name: str, output: PlannerOutput, seconds: float) -> None:
        if output.reference and len(self._steps) == 1:
            self._reference[self._index[name]] = output.reference.points

    def controller(self, name: str, output: ControllerOutput, seconds: float) -> None:
        self._seconds[name] += seconds
        # An early iteration that fails shows only in that it sends no trajectory.
        self._iterations[name] += bool(output.trajectory and output.trajectory.iteration)
        if status := output.status:
            index, settings = self._index[name], self._scenario.mpc
            missing = self._iterations.pop(name) < settings.iterations and not settings.settled
            failed = missing or not status.solver_ok
            self._steps[-1][index, 5:] = 1e3 * self._seconds.pop(name), status.solver_iterations, failed
            if output.trajectory:
                self._nominal[len(self._steps) - 1, index] = output.trajectory.points

    def radio(self, name: str, status: RadioStatus) -> None:
        pass

    def record(self) -> DriveRecord:
        assert self._safety
        series = dict(zip(SERIES, np.array(self._steps).transpose(2, 0, 1), strict=True))
        summary = {
            **self._safety.summary(),
            **self._measures.comfort(),
            "unfinished": self._measures.vehicles - self._measures.finished,
            "incidents": self._safety.incidents,
        }
        return DriveRecord(self._scenario, series, self._nominal, self._reference, np.array(self._gaps), summary)
