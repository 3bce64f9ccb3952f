"""One vehicle's controller: DCIMPC over the exchange slots, then the guard, then the command.

A step's first two iterations run in the last two slots of the step before, on the predicted state. The third runs
on fresh odometry, so the command leaves at once and not two exchanges late.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Command, ControlStatus, Inbox, Objects, Odometry, Reference, Trajectory
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOTS_PER_STEP, STEP, step_time
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.behaviour.tactics import Decision, Tactics
from cav_mpc.control.dcimpc import Dcimpc
from cav_mpc.control.estimator import Estimator
from cav_mpc.problem import Corridor
from cav_mpc.safety.guard import Guard

STALE_ODOMETRY = 0.19  # s: at 10 Hz one message may be late, and the second missing one stops the vehicle
NOTICEABLE = 0.02  # share of the guard's braking, or of the steering angle, below which a change is not counted


class ControllerOutput(NamedTuple):
    trajectory: Trajectory | None = None  # for the bridge
    command: Command | None = None  # in each step's first slot
    status: ControlStatus | None = None


class Controller:
    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._scenario, self._settings, self._start = scenario, scenario.mpc, start
        self._body, self._route = scenario.body(start), road_of(scenario).routes[start.route]
        self.dcimpc = Dcimpc(self._body, scenario.mpc)
        self._guard = Guard(scenario, self._body)
        self._view = Surroundings(scenario)
        self._tactics = Tactics(scenario, start, self._guard, self._view)
        self._estimator = Estimator(self._body)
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
        """Run one slot on the latest inputs. ``hold`` is a reason for which the vehicle must stop."""
        self._view.hear(inbox.trajectories)
        step, phase = divmod(slot, SLOTS_PER_STEP)
        if step < -1:
            return ControllerOutput()
        if phase:
            return self._prepare(phase)
        now = step_time(max(step, 0))
        if odometry is None:
            status = ControlStatus(now, "no_odometry", True, 0, "", False)
            return ControllerOutput(None, Command(now, 0.0, 0.0, 0.0), status) if step >= 0 else ControllerOutput()
        if now - odometry.time > STALE_ODOMETRY:
            hold = "stale_odometry"
        state = self._estimator.at(odometry, now)
        decision = self._decide(state, odometry, objects, reference, bool(hold))
        if step < 0:
            return ControllerOutput(self._trajectory(0))
        return self._drive(step, state, decision, hold)

    def _decide(
        self, state: Odometry, odometry: Odometry, objects: Objects | None, reference: Reference | None, stop: bool
    ) -> Decision:
        lead = self._estimator.lead
        ahead = self._estimator.at(odometry, state.time + lead * STEP) if lead else state
        self._s = self._route.locate(state.point, self._s)
        self._view.update(state.time, objects)
        decision = self._tactics.decide(state, ahead, self._s, self.dcimpc.steer, reference, stop)
        self._start_s, self._time = decision.course.start, ahead.time
        self._neighbours = self._view.neighbours(state, self._s, decision.course.path)
        self.dcimpc.start_from(ahead[1:])
        self.dcimpc.recover(decision.course.path, decision.course.start)
        self._targets, self._corridor = decision.course.problem_data(self.dcimpc.states, self._body, self._settings)
        return decision

    def _prepare(self, phase: int) -> ControllerOutput:
        """One of the early iterations for the coming step."""
        settings = self._settings
        wanted = phase > SLOTS_PER_STEP - settings.iterations
        if self._targets is None or not wanted or (settings.settled and self.dcimpc.change < settings.settled):
            return ControllerOutput()
        solved = self._iterate()
        self._all_solved = self._all_solved and solved
        return ControllerOutput(self._trajectory(phase) if solved else None)

    def _iterate(self) -> bool:
        heard = self._view.heard
        others = [heard[other] if isinstance(other, str) else other for other in self._neighbours]
        assert self._targets is not None
        return self.dcimpc.iterate(self._time, self._targets[: self._settings.horizon], self._corridor, others)

    def _drive(self, step: int, state: Odometry, decision: Decision, hold: str) -> ControllerOutput:
        dcimpc, body, course = self.dcimpc, self._body, decision.course
        solved = self._iterate()
        start = Odometry(self._time, *dcimpc.states[0].tolist())
        accel, steer = float(dcimpc.inputs[0]), float(dcimpc.inputs[self._settings.horizon])
        if not solved:
            accel, steer = -self._guard.brake / 2, course.path.steer(start, course.start, body)
            steer = min(max(steer, -body.max_steer), body.max_steer)
        if hold:
            accel = -self._guard.brake
        wanted = accel, steer
        floor = -max(start.speed, 0.0) / STEP if self._settings.forward_only or hold or not solved else -math.inf
        accel, rule = max(accel, floor), ""
        if self._scenario.guard.enabled:
            limit, rule = self._guard.limit(max(state.speed, 0.0), decision.leaders, decision.lane_end)
            limit = max(limit, -max(start.speed, 0.0) / STEP)
            rule = rule if limit < accel - NOTICEABLE * self._guard.brake else ""
            accel = min(accel, limit)
            if decision.steer and steer / decision.steer < 1 - NOTICEABLE:
                steer, rule = decision.steer, rule or "lane_end"
        if hold or not solved or math.dist((accel, steer), wanted) > 1e-9:
            dcimpc.override(accel, steer, lasting=bool(hold) or not solved)
        trajectory = self._trajectory(SLOTS_PER_STEP)
        all_solved, self._all_solved = self._all_solved and solved, True
        status = ControlStatus(
            state.time, hold or "driving", all_solved, dcimpc.solver_iterations, rule, decision.planned
        )
        self._estimator.commanded(step, accel, steer)
        dcimpc.execute()
        dcimpc.solver_iterations = 0
        self._time += STEP
        driven = STEP * (start.speed + accel * STEP / 2)
        self._start_s += driven
        assert self._targets is not None
        self._targets = self._targets[1:] - (0, 0, 0, 0, driven)
        # A driver that reads the speed alone reaches it with its lag, so the setpoint lies that far ahead.
        speed = start.speed + accel * (STEP + body.accel_lag)
        if hold:
            speed, accel = 0.0, self._guard.brake
        elif floor > -math.inf:
            speed = max(speed, 0.0)
        command = Command(state.time, *np.array([speed, abs(accel), steer], np.float32).tolist())
        return ControllerOutput(trajectory, command, status)

    def _trajectory(self, iteration: int) -> Trajectory:
        states, body = self.dcimpc.states, self._body
        x, y = states[0, :2].tolist()
        relative = (states - (x, y, 0.0, 0.0)).astype(np.float32)
        start = self._start
        return Trajectory(
            start.id, start.route, self._time, iteration, self._start_s, x, y, body.length, body.width, relative
        )
