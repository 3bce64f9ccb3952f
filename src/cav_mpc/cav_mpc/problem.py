"""One iteration's problem (eq. 49), and the QP that it becomes around the nominal trajectory (eq. 61)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, largest, points_view
from cav_core.columns import HEADING, SPEED
from cav_core.compiled import has_kernel
from cav_core.timing import STEP
from cav_core.vehicle.bicycle import wheelbase_of
from cav_mpc.control.actuation import Actuation
from cav_mpc.control.clearance import Circles, clearance_residuals
from cav_mpc.control.estimator import Actuator
from cav_mpc.control.limits import EDGE_STRIDE, Limits, limits_of
from cav_mpc.control.linearisation import Linearisation, Linearised, Sensitivity
from cav_mpc.control.nominal import rolled_out
from cav_mpc.control.riccati import pose_costs_of, riccati_of

TINY = 1e-9  # m²/s², so that a standing vehicle has a bound on its steering


class Corridor(NamedTuple):
    """Where the body's rear and nose may be: each (checks, 2), in the frames of points on a lane."""

    points: Array
    normals: Array  # times (position - point), the real part is the offset to the left
    right: Array
    left: Array

    def offsets(self, states: Array, ends: Array) -> tuple[Array, Array]:
        """The offsets on states (N + 2, 4), and each end's lever from the centre in the same frame."""
        checked = slice(EDGE_STRIDE, -1, EDGE_STRIDE)
        levers = np.exp(1j * states[checked, HEADING, None]) * ends * self.normals
        return ((points_view(states)[checked, None] - self.points) * self.normals + levers).real, levers


class Qp(NamedTuple):
    """min ½ UᵀHU + gᵀU with lower ≤ [U; rows·U] ≤ upper."""

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array


@dataclass(slots=True)
class Problem:
    """The inputs U are commands: N accelerations in m/s², then N steering angles in rad.

    N is mpc.horizon. "Nominal" is the last solution, around which the problem is linearised. Its states are the
    present one, one after each step, and one more for which the last input is held.
    """

    model: Linearisation
    start: Sequence[float]  # x, y, heading, speed
    steer: float  # the angle that was commanded last
    inputs: Array  # (2N,) nominal
    states: Array  # (N + 2, 4) their rollout
    targets: Array  # (N, 5) the last fields of ``Horizon``
    corridor: Corridor | None
    circles: Circles | None
    actuation: Actuation
    grip: float | None = None  # m/s², the most lateral acceleration to steer for
    overdriven: Actuator | None = None  # the steering, if its first command may go beyond that to make up for its lag
    _rolled: tuple[Array, Array] | None = field(default=None, init=False, repr=False)
    _sensitivity: Sensitivity | None = field(default=None, init=False, repr=False)

    def qp(self) -> Qp:
        """The QP without the road's edges, which seldom bind."""
        limits = limits_of(self.model)
        hessian, gradient = any_cost(self, limits) if self.model.has_plug_ins else built_in_cost(self, limits)
        lower, upper = self.bounds()
        return Qp(hessian, gradient, limits.rows, lower, upper)

    def bounds(self) -> tuple[Array, Array]:
        """``lower`` and ``upper`` of the QP without the edges."""
        limits, body, steps = limits_of(self.model), self.model.body, self.model.steps
        if not len(limits.rows) and not self.grip:
            return limits.lower, limits.upper
        right, left = -body.max_steer, body.max_steer  # for the first steering command
        if not self.grip:
            lower, upper = limits.lower.copy(), limits.upper.copy()
        else:
            lower, upper = within_grip(limits, self.states, self.grip * wheelbase_of(body), self.steer)
            first = upper.item(steps)
            lowest, highest = self.overdriven.overdrive(first) if self.overdriven else (-first, first)
            right, left = max(right, lowest), min(left, highest)
        lower[steps] = max(right, self.steer - limits.steer_step)
        upper[steps] = min(left, self.steer + limits.steer_step)
        last_accel = min(max(self.actuation.last_accel, -body.max_accel), limits.engine)
        lower[0] = max(-body.max_accel, last_accel - limits.accel_step)
        upper[0] = min(limits.engine, last_accel + limits.accel_step)
        lower[limits.speed_rows] = -max(self.actuation.speed_after_lag, 0.0) / STEP
        return lower, upper

    @property
    def has_stages(self) -> bool:
        """Whether each cost reads one step only, which a lagging actuator or a plug-in's term may not."""
        return self.actuation.matrix is None and not self.model.has_plug_ins

    def free_inputs(self) -> Array | None:
        """The solution if no constraint binds, and otherwise None. It is for a problem that ``has_stages``."""
        lower, upper = self.bounds()
        self._rolled = free_solution(self, limits_of(self.model), lower, upper)
        return self._rolled[0] if self._rolled else None

    def with_edges(self, qp: Qp) -> Qp:
        """This problem's ``qp``, with the rows that keep the body in the corridor."""
        if self.corridor is None:
            return qp
        limits, (_, _, right, left) = limits_of(self.model), self.corridor
        offsets, edges = edge_rows(self, limits)
        if self.actuation.matrix is not None:
            edges = edges.dot(self.actuation.matrix)
        nominal = edges @ self.inputs
        # A nominal trajectory that is outside already may stay there, so there is always a solution.
        lower = nominal + np.minimum(right - offsets, -limits.slack).ravel()
        upper = nominal + np.maximum(left - offsets, limits.slack).ravel()
        hessian, gradient = qp.hessian, qp.gradient
        outside = (np.maximum(offsets - left, 0.0) + np.minimum(offsets - right, 0.0)).ravel()
        if len(beyond := (np.abs(outside) > limits.slack).nonzero()[0]):  # but it pays dearly for that
            weighted = limits.outside_weight * edges[beyond].T
            hessian = hessian + weighted.dot(edges[beyond])
            gradient = gradient + weighted.dot((outside - nominal)[beyond])
        return Qp(
            hessian, gradient, np.vstack([qp.rows, edges]), np.append(qp.lower, lower), np.append(qp.upper, upper)
        )

    def rollout(self, inputs: Array) -> Array:
        """States (N + 2, 4) under other inputs. A solution is asked about twice, so the last answer is kept."""
        if self._rolled is None or self._rolled[0] is not inputs:
            self._rolled = inputs, rolled_out(self.model, self.start, self.actuation.effect(inputs))
        return self._rolled[1]

    def crosses_edge(self, inputs: Array, tolerance: float = 0.0, within: int | None = None) -> bool:
        """Whether the inputs leave the corridor by more than ``tolerance`` body widths, ``within`` so many steps."""
        if self.corridor is None:
            return False
        checks = min(within or self.model.steps, self.model.steps) // EDGE_STRIDE
        outside = furthest_outside(self.corridor, self.rollout(inputs), limits_of(self.model), checks)
        return outside > tolerance * self.model.body.width


def any_cost(problem: Problem, limits: Limits) -> tuple[Array, Array]:
    """H and g of ``Qp``, from CasADi's derivatives of the terms."""
    model, actuation = problem.model, problem.actuation
    hessian, gradient, sensitivity = _linearised(problem)
    problem._sensitivity = sensitivity
    if close := _too_close(problem, limits):
        after, residuals, slopes = close
        rows = sensitivity.pose_rows(after, slopes)
        weighted = model.settings.clearance_weight * rows.T
        hessian += weighted.dot(rows)
        gradient += weighted.dot(residuals)
    if actuation.matrix is not None:
        hessian, gradient = actuation.matrix.T.dot(hessian).dot(actuation.matrix), gradient.dot(actuation.matrix)
    gradient -= hessian.dot(problem.inputs)
    accel_weight, steer_weight = actuation.change_weights
    if accel_weight or steer_weight:  # weight · Σ (uₖ - uₖ₋₁)² for each kind, from the last command on
        hessian += limits.accel_changes(accel_weight)
        gradient[0] -= accel_weight * actuation.last_accel
    if steer_weight:
        hessian[model.steps :, model.steps :] += steer_weight * limits.changes_squared
        gradient[model.steps] -= steer_weight * problem.steer
    return hessian, gradient


@has_kernel("cav_mpc.kernels.cost")
def built_in_cost(problem: Problem, limits: Limits) -> tuple[Array, Array]:
    """The same where no plug-in adds a term. The kernel has the built-in terms' derivatives written out."""
    return any_cost(problem, limits)


@has_kernel("cav_mpc.kernels.cost")
def edge_rows(problem: Problem, limits: Limits) -> tuple[Array, Array]:
    """The nominal offsets (checks, 2) in the corridor, and their slopes (2 checks, 2N) by the actuators' output."""
    assert problem.corridor
    normals, (offsets, levers) = problem.corridor.normals, problem.corridor.offsets(problem.states, limits.ends)
    slopes = np.array([normals.real.ravel(), -normals.imag.ravel(), -levers.imag.ravel()]).T
    return offsets, (problem._sensitivity or _linearised(problem).sensitivity).pose_rows(limits.edge_steps, slopes)


@has_kernel("cav_mpc.kernels.constraints")
def within_grip(limits: Limits, states: Array, most: float, steer: float) -> tuple[Array, Array]:
    """Copies of the bounds, in which speed² · |steering angle| is at ``most`` so much on the states (N + 2, 4).

    The wheels, which were last commanded to ``steer``, get the time that they need to come back within that.
    """
    lower, upper, steps = limits.lower.copy(), limits.upper.copy(), len(limits.unwinding)
    steering = most / (states[:steps, SPEED] ** 2 + TINY)
    if abs(steer) > limits.first_unwinding:
        steering = np.maximum(steering, abs(steer) - limits.unwinding)
    upper[steps : 2 * steps] = steering = np.minimum(steering, upper.item(steps))
    lower[steps : 2 * steps] = -steering
    return lower, upper


@has_kernel("cav_mpc.kernels.constraints")
def furthest_outside(corridor: Corridor, states: Array, limits: Limits, checks: int) -> float:
    """By how many metres the states (N + 2, 4) leave the corridor in its first ``checks``. Negative within it."""
    offsets, _ = corridor.offsets(states, limits.ends)
    return largest(np.maximum(corridor.right - offsets, offsets - corridor.left)[:checks])


@has_kernel("cav_mpc.kernels.cost")
def free_solution(problem: Problem, limits: Limits, lower: Array, upper: Array) -> tuple[Array, Array] | None:
    """The inputs with the least cost, and their states. None if they break the QP's bounds, or leave the corridor."""
    model, close = problem.model, _too_close(problem, limits)
    pose_costs = pose_costs_of(model.steps, *close, model.settings.clearance_weight) if close else 0.0
    jerk = problem.actuation.change_weights[0], problem.actuation.last_accel
    return riccati_of(model).solve(
        problem.start, problem.inputs, problem.targets, pose_costs, jerk, (lower, upper), problem.corridor
    )


def _too_close(problem: Problem, limits: Limits) -> tuple[Array, Array, Array] | None:
    if problem.circles is None:
        return None
    return clearance_residuals(problem.states[1:-1], limits.circle_offsets, problem.circles)


def _linearised(problem: Problem) -> Linearised:
    return problem.model.linearise(problem.start, problem.actuation.effect(problem.inputs), problem.targets)
