"""The solution of an iteration's QP where no constraint binds, without forming that QP.

Each built-in term reads the variables w of one step only: the state z before it, and its two inputs u. So the
minimum follows from Riccati's recursion, whose work grows with N. With F = ∂(next z)/∂w, from the last step back:

    T = FᵀPF + the step's own terms,   K = -T_uu⁻¹ T_uz,   P ← T_zz + T_zu K

Here w ends with a 1, so that T and P hold the gradients too. z is the bicycle's state, the distance driven, and the
last acceleration, from which the jerk is counted. The actuators must be instant.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from cav_core.arrays import Array
from cav_core.columns import HEADING, POSE_COLUMNS, SPEED, STATE_COLUMNS, X, Y
from cav_core.timing import STEP
from cav_core.vehicle.bicycle import advance
from cav_mpc.control.limits import EDGE_STRIDE, limits_of
from cav_mpc.control.linearisation import TARGET_FIELDS, Buffered, Linearisation

DRIVEN, LAST_ACCEL, ACCEL, STEER, ONE = range(STATE_COLUMNS, STATE_COLUMNS + 5)  # the rest of w
STATE, INPUTS, POSE = [*range(ACCEL), ONE], [ACCEL, STEER], [X, Y, HEADING, ONE]
POSE_COSTS = (POSE_COLUMNS + 1) ** 2  # numbers for each step
ENDS = 2  # the rear and the nose


class Riccati:
    """One CasADi function for the whole of it, with the rollout and the checks. Vehicles of one kind share it."""

    def __init__(self, model: Linearisation) -> None:
        self._model, steps, limits = model, model.steps, limits_of(model)
        start, nominal = ca.SX.sym("start", STATE_COLUMNS), ca.SX.sym("nominal", 2 * steps)
        targets, pose_costs = ca.SX.sym("targets", TARGET_FIELDS, steps), ca.SX.sym("poses", POSE_COSTS, steps)
        jerk, edges = ca.SX.sym("jerk", 2), steps // EDGE_STRIDE * ENDS
        bounds = [ca.SX.sym(name, len(limits.lower)) for name in ("lower", "upper")]
        corridor = [ca.SX.sym("points", 2, edges), ca.SX.sym("normals", 2, edges)]
        corridor += [ca.SX.sym(name, edges) for name in ("right", "left")]
        inputs = nominal + self._improvement(start, nominal, targets, pose_costs, jerk)
        states = [ca.vertsplit(start)]
        for k in [*range(steps), steps - 1]:
            states.append(advance(states[-1], inputs[k], inputs[steps + k], model.body, maths=ca))
        values = ca.vertcat(inputs, ca.sparsify(ca.DM(limits.rows)) @ inputs) if len(limits.rows) else inputs
        is_bounded = ca.logic_all(ca.vertcat(bounds[0] <= values, values <= bounds[1]))
        table = ca.horzcat(*(ca.vertcat(*state) for state in states))
        self._call = Buffered(
            [start, nominal, targets, pose_costs, jerk, *bounds, *corridor],
            [inputs, table, ca.vertcat(is_bounded, _is_inside(table, corridor, limits.ends))],
        )
        self._start, self._nominal, by_step, self._pose_costs, self._jerk, *buffers = self._call.inputs
        self._lower, self._upper, points, normals, right, left = buffers
        self._targets, self._right, self._left = (
            by_step.reshape(steps, -1),
            right.reshape(-1, ENDS),
            left.reshape(-1, ENDS),
        )
        self._points, self._normals = points.view(complex).reshape(-1, ENDS), normals.view(complex).reshape(-1, ENDS)

    def solve(
        self,
        start: Sequence[float],
        nominal: Array,
        targets: Array,
        pose_costs: Array | float,
        jerk: tuple[float, float],
        bounds: tuple[Array, Array],
        corridor: tuple[Array, Array, Array, Array] | None,
    ) -> tuple[Array, Array] | None:
        """The inputs (2N,) and their states (N + 2, 4), or None if they break the bounds or leave the corridor.

        ``pose_costs`` (N, 16) are further costs after each step, each a T for x, y, the heading and 1. ``jerk`` has
        the weight on the changes of the acceleration, and the acceleration before the first.
        """
        inputs, states, verdicts = self._call.outputs
        self._start[:], self._nominal[:], self._targets[:], self._pose_costs[:] = start, nominal, targets, pose_costs
        self._jerk[:], self._lower[:], self._upper[:] = jerk, *bounds
        if corridor is not None:
            points, normals, right, left = corridor
            self._points[:], self._normals[:], self._right[:], self._left[:] = points, normals, right, left
        self._call.evaluate()
        is_bounded, is_inside = verdicts.tolist()
        if is_bounded and (is_inside or corridor is None):
            return inputs.copy(), states.reshape(-1, STATE_COLUMNS).copy()
        return None

    def _improvement(self, start: ca.SX, nominal: ca.SX, targets: ca.SX, pose_costs: ca.SX, jerk: ca.SX) -> ca.SX:
        """What the minimum adds to the nominal inputs."""
        steps, state, stages = self._model.steps, ca.vertcat(start, 0, jerk[1]), []
        for k in range(steps):
            stage = self._stage(is_first=k == 0, is_last=k == steps - 1)
            state, *matrices = stage(ca.vertcat(state, nominal[k], nominal[steps + k]), targets[:, k], jerk[0])
            stages.append(matrices)
        later, gains = ca.SX(len(STATE), len(STATE)), []
        for k in reversed(range(steps)):
            transition, on_outcome, on_inputs = stages[k]
            pose = [STATE.index(variable) for variable in POSE]
            later += on_outcome
            later[pose, pose] += ca.reshape(pose_costs[:, k], len(POSE), len(POSE))
            total = _symmetric(transition.T @ (_symmetric(later) @ transition) + on_inputs)
            gains.append(-ca.inv(total[INPUTS, INPUTS]) @ total[INPUTS, STATE])
            later = total[STATE, STATE] + total[STATE, INPUTS] @ gains[-1]
        change, changes = ca.vertcat(ca.SX(ACCEL, 1), 1), []
        for (transition, _, _), gain in zip(stages, reversed(gains), strict=True):
            changes.append(gain @ change)
            change = transition @ ca.vertcat(change[:ACCEL], changes[-1], 1)
        return ca.vec(ca.horzcat(*changes).T)

    def _stage(self, is_first: bool, is_last: bool) -> ca.Function:
        """From a step's nominal w, its target and the jerk's weight: the next z, F, and the costs on that z and on w.

        The residuals are those of ``cav_mpc.terms``.
        """
        settings, scale = self._model.settings, self._model.settings.final_weight if is_last else 1.0
        w, z, target = ca.SX.sym("w", ONE), ca.SX.sym("z", ACCEL), ca.SX.sym("target", TARGET_FIELDS)
        jerk_weight, (x, y, along_x, along_y, distance) = ca.SX.sym("weight"), ca.vertsplit(target)
        moved = advance(ca.vertsplit(w[:STATE_COLUMNS]), w[ACCEL], w[STEER], self._model.body, maths=ca)
        outcome = ca.vertcat(*moved, w[DRIVEN] + (w[SPEED] + moved[SPEED]) * (STEP / 2), w[ACCEL])
        errors = [z[X] - x, z[Y] - y]
        if settings.follow_path:
            errors = [z[DRIVEN] - distance, errors[1] * along_x - errors[0] * along_y]
        tracking = _cost(
            [(scale * weight, error) for weight, error in zip(settings.position_weight, errors, strict=True)], z
        )
        turn, (on_turn, on_speed) = moved[HEADING] - w[HEADING], (0.0, 0.0) if is_first else settings.change_weight
        terms = [
            (scale * settings.input_weight[0] + (on_speed * STEP) ** 2, w[ACCEL]),
            (scale * settings.input_weight[1], w[STEER]),
            (on_turn**2, turn),
            (settings.lateral_weight / STEP**2, w[SPEED] * turn),
            (jerk_weight, w[ACCEL] - w[LAST_ACCEL]),
        ]
        transition = ca.diagcat(ca.jacobian(outcome, w), 1)
        return ca.Function(
            "stage",
            [w, target, jerk_weight],
            [outcome, transition, ca.substitute(tracking, z, outcome), _cost(terms, w)],
        )


def _cost(terms: Sequence[tuple[Any, ca.SX]], variables: ca.SX) -> ca.SX:
    """Σ weight · jᵀj for each weight and residual r, with j = (∂r/∂variables, r)."""
    rows = [(weight, ca.horzcat(ca.jacobian(residual, variables), residual)) for weight, residual in terms]
    return sum(((weight * row).T @ row for weight, row in rows), ca.SX(variables.numel() + 1, variables.numel() + 1))


def _symmetric(matrix: ca.SX) -> ca.SX:
    """From its upper triangle, so that CasADi leaves the other one's work out."""
    return ca.triu2symm(ca.triu(matrix))


def _is_inside(states: ca.SX, corridor: list[ca.SX], ends: Array) -> ca.SX:
    """Whether the body's ends on the states (4, N + 2) are in the corridor."""
    points, normals, right, left = corridor
    verdicts = []
    for edge in range(right.numel()):
        state, end = states[:, (edge // ENDS + 1) * EDGE_STRIDE], float(ends[edge % ENDS])
        dx = state[X] + end * ca.cos(state[HEADING]) - points[0, edge]
        dy = state[Y] + end * ca.sin(state[HEADING]) - points[1, edge]
        offset = dx * normals[0, edge] - dy * normals[1, edge]
        verdicts += [right[edge] <= offset, offset <= left[edge]]
    return ca.logic_all(ca.vertcat(*verdicts))


def pose_costs_of(steps: int, after: Array, residuals: Array, slopes: Array, weight: float) -> Array:
    """``pose_costs`` for residuals (n,) ``after`` these steps, with their slopes (n, 3) by x, y and the heading."""
    rows = np.column_stack([slopes, residuals])
    products = (rows[:, :, None] * rows[:, None]).reshape(-1, POSE_COSTS)
    return weight * (after == np.arange(steps)[:, None]).dot(products).ravel()


riccati_of = lru_cache(maxsize=16)(Riccati)
