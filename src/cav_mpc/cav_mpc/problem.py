"""One iteration's problem (eq. 49), and the QP that it becomes around the nominal trajectory (eq. 61)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, largest, points_view
from cav_core.columns import HEADING, SPEED
from cav_core.timing import STEP
from cav_core.vehicle.bicycle import wheelbase_of
from cav_mpc.control.actuation import Actuation
from cav_mpc.control.clearance import Circles, clearance_rows
from cav_mpc.control.estimator import Actuator
from cav_mpc.control.limits import EDGE_STRIDE, limits_of
from cav_mpc.control.linearisation import Linearisation, Linearised, Sensitivity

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
        model, limits, actuation = self.model, limits_of(self.model), self.actuation
        hessian, gradient, sensitivity = self._linearised()
        self._sensitivity = sensitivity
        close = self.circles and clearance_rows(self.states[1:-1], sensitivity, limits.circle_offsets, self.circles)
        if close:
            residuals, rows = close
            weighted = model.settings.clearance_weight * rows.T
            hessian += weighted.dot(rows)
            gradient += weighted.dot(residuals)
        if actuation.matrix is not None:
            hessian, gradient = actuation.matrix.T.dot(hessian).dot(actuation.matrix), gradient.dot(actuation.matrix)
        gradient -= hessian.dot(self.inputs)
        accel_weight, steer_weight = actuation.change_weights
        if accel_weight or steer_weight:  # weight · Σ (uₖ - uₖ₋₁)² for each kind, from the last command on
            hessian += limits.accel_changes(accel_weight)
            gradient[0] -= accel_weight * actuation.last_accel
        if steer_weight:
            hessian[model.steps :, model.steps :] += steer_weight * limits.changes_squared
            gradient[model.steps] -= steer_weight * self.steer
        return Qp(hessian, gradient, limits.rows, *self.bounds())

    def bounds(self) -> tuple[Array, Array]:
        """``lower`` and ``upper`` of the QP without the edges."""
        limits, body, steps = limits_of(self.model), self.model.body, self.model.steps
        if not len(limits.rows) and not self.grip:
            return limits.lower, limits.upper
        lower, upper = limits.lower.copy(), limits.upper.copy()
        right, left = -body.max_steer, body.max_steer  # for the first steering command
        if self.grip:
            steering = self.grip * wheelbase_of(body) / (self.states[:steps, SPEED] ** 2 + TINY)
            if abs(self.steer) > limits.first_unwinding:  # the wheels need time to come back within that
                steering = np.maximum(steering, abs(self.steer) - limits.unwinding)
            upper[steps : 2 * steps] = steering = np.minimum(steering, left)
            lower[steps : 2 * steps] = -steering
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

    def with_edges(self, qp: Qp) -> Qp:
        """This problem's ``qp``, with the rows that keep the body in the corridor."""
        if self.corridor is None:
            return qp
        limits, (_, normals, right, left) = limits_of(self.model), self.corridor
        offsets, levers = self.corridor.offsets(self.states, limits.ends)
        slopes = np.array([normals.real.ravel(), -normals.imag.ravel(), -levers.imag.ravel()]).T
        edges = (self._sensitivity or self._linearised().sensitivity).pose_rows(limits.edge_steps, slopes)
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
            self._rolled = inputs, self.model.rollout(self.start, self.actuation.effect(inputs))
        return self._rolled[1]

    def crosses_edge(self, inputs: Array, tolerance: float = 0.0, within: int | None = None) -> bool:
        """Whether the inputs leave the corridor by more than ``tolerance`` body widths, ``within`` so many steps."""
        if self.corridor is None:
            return False
        offsets, _ = self.corridor.offsets(self.rollout(inputs), limits_of(self.model).ends)
        outside = np.maximum(self.corridor.right - offsets, offsets - self.corridor.left)
        return largest(outside[: within and within // EDGE_STRIDE]) > tolerance * self.model.body.width

    def _linearised(self) -> Linearised:
        return self.model.linearise(self.start, self.actuation.effect(self.inputs), self.targets)
