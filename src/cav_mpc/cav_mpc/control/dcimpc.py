"""Algorithm 3 for one vehicle: its nominal trajectory, and the iteration that improves it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from cav_core import plugins
from cav_core.arrays import Array
from cav_core.columns import SPEED, STATE_COLUMNS
from cav_core.messages import Odometry, Trajectory
from cav_core.road.path import Path
from cav_core.settings import MpcSettings, VehicleSettings
from cav_core.timing import ROUNDING, STEP
from cav_core.vehicle.bicycle import advance
from cav_mpc.control.actuation import actuation_of
from cav_mpc.control.checked_solver import CheckedSolver
from cav_mpc.control.clearance import Circles, circle_offsets, circles_of, room_to_spare
from cav_mpc.control.estimator import Actuator
from cav_mpc.control.lag import lag_of
from cav_mpc.control.linearisation import linearisation
from cav_mpc.control.nominal import largest_move, lowest_speed, rolled_out, shifted
from cav_mpc.problem import Corridor, Problem

COMFORT = 1.25  # times mpc.lateral_accel: the bound on steering, unless staying on the road takes all the grip
EDGE_TOLERANCE = 0.06  # body widths past the corridor, which still is on the road
RELEASED_BRAKING = 0.4  # share of max_accel down to which forced braking may be let go of at once
URGENT_STEPS = 16  # an edge that is crossed later than this leaves time for another iteration
NEAR = 1.5  # body lengths from the centre, beyond the clearance, within which a neighbour may soon be too near
URGENT_ITERATIONS = 6  # for which all the grip is used, once comfort was not enough
ASTRAY = 0.5  # body widths past the corridor
ASTRAY_ITERATIONS = 4  # solutions in a row that are off the road, after which ``recover`` starts anew


class Dcimpc:
    """``inputs`` (2N,) are the nominal commands, and ``states`` (N + 2, 4) what they lead to, the present first."""

    def __init__(
        self,
        body: VehicleSettings,
        settings: MpcSettings,
        solver: plugins.Part | None = None,
        terms: tuple[plugins.Part, ...] = (),
    ) -> None:
        """The last two are the plug-ins that the settings name."""
        self._body, self._settings, self._steps = body, settings, settings.horizon
        self.failures = plugins.Failures()
        self.model = linearisation(body, settings, terms)
        self._solver = CheckedSolver(self.model, self.failures, solver)
        self.inputs = np.zeros(2 * self._steps)
        self.states = np.zeros((self._steps + 2, STATE_COLUMNS))
        self._engine = self._steering = Actuator(lag_of(0.0, 0.0))
        self._jerk_floor = -np.inf  # m/s²: the jerk is counted from no lower, so forced braking can be let go of
        self._rolled_out = True  # whether ``states`` belong to ``inputs``
        self._circles: Circles | None = None
        self.solver_iterations = 0  # in this step so far
        self._urgent = 0  # iterations for which all the grip may still be used
        self._astray = 0  # iterations in a row whose solution was off the road
        self.leaves_road = False  # whether the last solution soon does
        self.last_move = 0.0  # m, by which the last iteration moved the trajectory

    @property
    def first_inputs(self) -> tuple[float, float]:
        """The nominal acceleration and steering angle of the first step."""
        return self.inputs.item(0), self.inputs.item(self._steps)

    def start_from(self, state: Sequence[float], actuators: tuple[Actuator, Actuator] | None = None) -> None:
        """Roll the nominal inputs out from a state, and from the engine and the steering if those are new."""
        self._start, self._rolled_out = state, True
        self._engine, self._steering = actuators or (self._engine, self._steering)
        self._actuation = actuation_of(
            self._engine, self._steering, state[SPEED], self._jerk_floor, self._body, self._settings
        )
        self.states = rolled_out(self.model, state, self._actuation.effect(self.inputs))
        if self._settings.forward_only and lowest_speed(self.states) < -ROUNDING:
            first = max(self._actuation.speed_after_lag, 0.0)
            speeds = np.maximum(first + STEP * self.inputs[: self._steps].cumsum(), 0.0)
            self.inputs[: self._steps] = np.diff(speeds, prepend=first) / STEP
            self.states = rolled_out(self.model, state, self._actuation.effect(self.inputs))

    def iterate(self, time: float, targets: Array, corridor: Corridor | None, others: Sequence[Trajectory]) -> bool:
        """Lines 7 to 10 of the algorithm, for a horizon that begins at ``time``, with the targets (N, 5).

        Returns whether there was a solution. If not, the nominal trajectory stays as it was.
        """
        if not self._rolled_out:
            self.start_from(self._start)
        self._circles = circles = circles_of(others, time, self._steps, self._body, self._settings.clearance)
        problem = Problem(
            model=self.model,
            start=self._start,
            steer=self._steering.command,
            inputs=self.inputs,
            states=self.states,
            targets=targets,
            corridor=corridor,
            circles=circles,
            actuation=self._actuation,
        )
        inputs = self._solve_within_grip(problem) if self._settings.grip else self._solve(problem)
        if inputs is None and corridor:  # the edges cannot all be kept; the path still leads back between them
            problem.corridor = None
            inputs = self._solve(problem)
        if inputs is None:
            self.last_move = np.inf
            return False
        self.inputs, self.states = inputs, problem.rollout(inputs)
        self._jerk_floor = min(self._jerk_floor, inputs.item(0))
        # A built-in solver that needed no iteration has found its solution within the edges.
        astray = (self.solver_iterations or self._solver.is_plug_in) and problem.crosses_edge(inputs, ASTRAY)
        self.leaves_road = bool(astray) and problem.crosses_edge(inputs, ASTRAY, URGENT_STEPS)
        self._astray = self._astray + 1 if astray else 0
        if self._settings.settled:
            self.last_move = largest_move(problem.states, self.states)
        return True

    def nearby(self, others: Sequence[Trajectory]) -> list[bool]:
        """For each of the last iteration's ``others``: whether it comes near enough to matter in the next two."""
        return [spare < NEAR * self._body.length for spare in self.spare_room(others)]

    def spare_room(self, others: Sequence[Trajectory]) -> list[float]:
        """For each of the last iteration's ``others``: the least distance to the own centre, less D_S, in m."""
        if self._circles is None:
            return []
        spare = room_to_spare(self._circles, self.states)
        ends = list(accumulate((len(circle_offsets(other.length, other.width)) for other in others), initial=0))
        return [min(spare[first:last]) for first, last in pairwise(ends)]

    def _solve_within_grip(self, problem: Problem) -> Array | None:
        """Solve within a comfortable lateral acceleration. If that fails or soon leaves the road, use all the grip."""
        settings, self._urgent = self._settings, max(self._urgent - 1, 0)
        comfortable, before = COMFORT * settings.lateral_accel, self.solver_iterations
        if not self._urgent and comfortable < (settings.grip or 0.0):
            problem.grip = comfortable
            inputs = self._solve(problem)
            unconstrained = self.solver_iterations == before
            if inputs is not None and (unconstrained or not problem.crosses_edge(inputs, EDGE_TOLERANCE, URGENT_STEPS)):
                return inputs
            self._urgent = URGENT_ITERATIONS
        problem.grip, problem.overdriven = settings.grip, self._steering
        return self._solve(problem)

    def _solve(self, problem: Problem) -> Array | None:
        inputs, iterations = self._solver.solve(problem)
        self.solver_iterations += iterations
        return inputs

    def recover(self, path: Path, s: float) -> None:
        """Begin again on the path if the nominal trajectory stays off the road, where it can settle for good."""
        if self._astray < ASTRAY_ITERATIONS:
            return
        self._astray, body, steer = 0, self._body, self._steering.command
        state, turn = Odometry(0.0, *self._start), (body.steer_rate or np.inf) * STEP
        for k, accel in enumerate(self.inputs[: self._steps].tolist()):
            wanted = min(max(path.steer(state, s, body), -body.max_steer), body.max_steer)
            steer = self.inputs[self._steps + k] = min(max(wanted, steer - turn), steer + turn)
            s += (state.speed + accel * STEP / 2) * STEP
            state = Odometry(0.0, *advance(state.vector, accel, steer, body))
        self.start_from(self._start)

    def override(self, accel: float, steer: float, lasting: bool) -> None:
        """Make the nominal trajectory tell the truth about a command that did not come from the solver.

        A ``lasting`` acceleration is held to the horizon's end.
        """
        # Braking that was forced on it is let go of at once, down to a firm level.
        self._jerk_floor = min(self.inputs.item(0), -RELEASED_BRAKING * self._body.max_accel)
        self.inputs[: self._steps if lasting else 1], self.inputs[self._steps] = accel, steer
        self.start_from(self._start)

    def hold_steering(self, steer: float) -> None:
        """Keep one angle to the horizon's end, for want of a solution."""
        self.inputs[self._steps :] = steer

    def shift(self) -> None:
        """Lines 13 and 14: the first input is spent, and the last one is held a step longer."""
        accel, steer = self.first_inputs
        self._engine, self._steering = self._engine.after(accel), self._steering.after(steer)
        self.inputs, self._start = shifted(self.inputs, self.states)
        self.solver_iterations = 0
        self._rolled_out = False  # which can wait, as a settled vehicle has no early iteration
