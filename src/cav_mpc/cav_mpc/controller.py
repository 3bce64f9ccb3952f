"""One vehicle's controller: DCIMPC over the exchange slots, then the safety layer, then the command.

A step's first two iterations run in the last two slots of the step before, on the predicted state. The third runs
on fresh odometry, so the command leaves at once and not two exchanges late.
"""

from __future__ import annotations

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, largest
from cav_core.columns import SPEED
from cav_core.messages import Command, ControlStatus, Inbox, Objects, Odometry, Reference, Trajectory
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.stops import DRIVING, Stop
from cav_core.timing import SLOTS_PER_STEP, STEP, step_time
from cav_core.vehicle.abilities import abilities_of
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.behaviour.tactics import Decision, Place, Tactics, promises_in
from cav_mpc.control.command import Commander
from cav_mpc.control.course import DISTANCE
from cav_mpc.control.dcimpc import Dcimpc
from cav_mpc.control.estimator import Estimator
from cav_mpc.problem import Corridor
from cav_mpc.safety.layer import Proposal, SafetyLayer
from cav_mpc.safety.monitor import Halt, Monitor

FEW = 4  # neighbours, which are not worth sorting out


class ControllerOutput(NamedTuple):
    """What one slot brings."""

    trajectory: Trajectory | None = None  # for the bridge
    command: Command | None = None  # in each step's first slot
    status: ControlStatus | None = None


class Controller:
    """The core of the mpc node."""

    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._scenario, self._settings, self._start = scenario, scenario.mpc, start
        self._body, self._route = scenario.body(start), road_of(scenario).routes[start.route]
        self._abilities = abilities_of(scenario, start)
        self.dcimpc = Dcimpc(self._body, scenario.mpc)
        self.estimator = Estimator(self._body, scenario.mpc)
        self._view = Surroundings(scenario)
        self._safety = SafetyLayer(scenario, start, self._view)
        self._monitor = Monitor(scenario)
        self._tactics = Tactics(scenario, start, self._safety, self._view)
        self._commander = Commander(scenario, self._body, self.estimator)
        self._all_solved = True  # in the coming step's iterations so far
        self._s: float | None = None
        self._start_s = 0.0  # of the nominal trajectory
        self._targets: Array | None = None
        self._corridor: Corridor | None = None
        self._neighbours: list[str | Trajectory] = []
        self._time = 0.0  # at which the nominal trajectory begins

    def step(
        self,
        slot: int,
        inbox: Inbox,
        odometry: Odometry | None,
        objects: Objects | None,
        reference: Reference | None,
        hold: str = "",
    ) -> ControllerOutput:
        """Run one slot on the latest inputs. ``hold`` is the interlock's reason for which the vehicle must stop."""
        self._view.hear(inbox.trajectories)
        step, phase = divmod(slot, SLOTS_PER_STEP)
        if step < -1:
            return ControllerOutput()
        if phase:
            return self._prepare(phase)
        time = step_time(max(step, 0))
        if odometry is None:
            status = ControlStatus(time, Stop.NO_ODOMETRY.value, True, 0, "", False)
            return ControllerOutput(None, Command(time, 0.0, 0.0, 0.0), status) if step >= 0 else ControllerOutput()
        now, surprise = self.estimator.observe(max(step, 0), odometry)
        self._view.update(time, objects)
        halt = self._monitor.halt(hold, time - odometry.time, self._view.has_lost_sight, surprise)
        place = self._place(odometry, now)
        promises = promises_in(reference, time, self._scenario)
        self._safety.observe(*place, promises)
        decision = self._tactics.decide(place, reference, promises, halt.brake if halt else 0.0)
        self._set_problem(place, decision)
        if step < 0:
            return ControllerOutput(self._trajectory(0))
        return self._drive(step, place, decision, halt)

    def _place(self, odometry: Odometry, now: Odometry) -> Place:
        ahead, self._s = self.estimator.forecast(odometry, now), self._route.locate(now.point, self._s)
        return Place(
            now, self._s, ahead, self._s if ahead.state is now else self._route.locate(ahead.state.point, self._s)
        )

    def _set_problem(self, place: Place, decision: Decision) -> None:
        """What this step's last iteration, and the next step's first two, will track and keep clear of."""
        course, state = decision.course, place.ahead.state
        self._start_s, self._time = course.start, state.time
        self._neighbours = self._view.neighbours(place.now, place.s, course.path)
        self.dcimpc.start_from(state[1:], (place.ahead.engine, place.ahead.steering))
        self.dcimpc.recover(course.path, course.start)
        self._targets, self._corridor = course.problem_data(self.dcimpc.states, self._body, self._settings)

    def _prepare(self, phase: int) -> ControllerOutput:
        """One of the early iterations for the coming step."""
        settings = self._settings
        wanted = phase > SLOTS_PER_STEP - settings.iterations
        if self._targets is None or not wanted or (settings.settled and self.dcimpc.change < settings.settled):
            return ControllerOutput()
        solved = self._iterate(last=False)
        self._all_solved = self._all_solved and solved
        return ControllerOutput(self._trajectory(phase) if solved else None)

    def _iterate(self, last: bool) -> bool:
        settings, heard = self._settings, self._view.heard
        others = [heard[other] if isinstance(other, str) else other for other in self._neighbours]
        assert self._targets is not None
        solved = self.dcimpc.iterate(self._time, self._targets[: settings.horizon], self._corridor, others)
        # Within the edges a trajectory moves little from one iteration to the next, so those far off can be left out.
        if last and settings.road_edges and len(others) > FEW:
            self._neighbours = list(compress(self._neighbours, self.dcimpc.nearby(others)))
        return solved

    def _drive(self, step: int, place: Place, decision: Decision, halt: Halt | None) -> ControllerOutput:
        """The last iteration, the safety layer's check, and the command that carries out its verdict."""
        dcimpc, time = self.dcimpc, place.now.time
        solved = self._iterate(last=True)
        solution = dcimpc.inputs.item(0), dcimpc.inputs.item(self._settings.horizon)
        verdict = self._safety.check(self._proposal(solution) if solved else None, decision.intent, halt)
        if halt and halt.at_once:
            command, accel = self._commander.stopping(time, place.ahead, max(halt.brake, -verdict.accel), verdict.steer)
        else:
            reverses = solved and not halt and not verdict.rule and not self._settings.forward_only
            command, accel = self._commander.driving(
                time, place.ahead, verdict.accel, verdict.steer, reverses, bool(verdict.rule)
            )
        if not solved:
            dcimpc.hold_steering(verdict.steer)
        if halt or not solved or math.dist((accel, verdict.steer), solution) > 1e-9:
            dcimpc.override(accel, verdict.steer, lasting=bool(halt) or not solved)
        self.estimator.commanded(step, accel, verdict.steer, command)
        by_radio = self._view.objects_age == math.inf
        status = ControlStatus(
            time, halt.reason if halt else DRIVING, self._all_solved and solved, dcimpc.solver_iterations, verdict.rule,
            decision.planned, by_radio, dcimpc.failures.take(),
        )  # fmt: skip
        output = ControllerOutput(self._trajectory(SLOTS_PER_STEP), command, status)
        self._move_on()
        return output

    def _proposal(self, solution: tuple[float, float]) -> Proposal:
        """A car with a dead band sets off only for a speed that is nearer to its least one than to zero."""
        accel, steer = solution
        if self._body.min_speed and largest(self.dcimpc.states[:, SPEED]) < self._body.min_speed / 2:
            accel = min(accel, 0.0)
        return Proposal(accel, steer, self.dcimpc.leaves_road)

    def _move_on(self) -> None:
        """Shift the nominal trajectory and its targets to the next step."""
        assert self._targets is not None
        driven = STEP * (self.dcimpc.states.item(0, SPEED) + self.dcimpc.states.item(1, SPEED)) / 2
        self.dcimpc.execute()
        self.dcimpc.solver_iterations, self._all_solved = 0, True
        self._time += STEP
        self._start_s += driven
        self._targets = self._targets[1:].copy()
        self._targets[:, DISTANCE] -= driven

    def _trajectory(self, iteration: int) -> Trajectory:
        states, body, start = self.dcimpc.states, self._body, self._start
        x, y, _, _ = states[0].tolist()
        relative = (states - np.array((x, y, 0.0, 0.0))).astype(np.float32)
        return Trajectory(
            start.id, start.route, self._time, iteration, self._start_s, x, y, body.length, body.width, relative,
            self._abilities,
        )  # fmt: skip
