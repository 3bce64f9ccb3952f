"""The rollout and its condensed Jacobian (eq. 45 to 48), as CasADi functions that write into NumPy arrays.

Inputs U are one vector: N accelerations, then N steering angles.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from cav_core.arrays import Array
from cav_core.bicycle import advance
from cav_core.settings import MpcSettings, VehicleSettings
from cav_mpc.terms import Horizon, terms_of

TARGET_FIELDS = 5


class Buffered:
    """A CasADi function called without any conversion: fill ``inputs``, call it, read ``outputs``."""

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        function: Any = ca.Function("buffered", list(inputs), list(outputs), {"cse": True})
        self._buffer, self.evaluate = function.buffer()
        self.inputs = [np.zeros(symbol.nnz()) for symbol in inputs]
        self.outputs = [np.zeros(expression.nnz()) for expression in outputs]
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self.outputs):
            self._buffer.set_res(index, array.data)


class Linearisation:
    """Shared by vehicles of one kind in a process, so a result lasts only until the next call."""

    def __init__(self, body: VehicleSettings, settings: MpcSettings) -> None:
        self.body, self.settings = body, settings
        self.steps = steps = settings.horizon
        start, inputs, targets = (
            ca.SX.sym("start", 4),
            ca.SX.sym("inputs", 2 * steps),
            ca.SX.sym("targets", TARGET_FIELDS * steps),
        )
        states = [ca.vertsplit(start)]
        for k in [*range(steps), steps - 1]:  # one step more on the last input, which is next step's last state
            states.append(advance(states[-1], inputs[k], inputs[steps + k], body, maths=ca))
        table = ca.horzcat(*(ca.vertcat(*state) for state in states))
        self._rollout = Buffered([start, inputs], [table])
        residuals = self.residuals(table[:, :-1], inputs, targets)
        poses = ca.vec(table[:3, 1:-1])
        jacobian = ca.jacobian(ca.vertcat(poses, residuals), inputs)
        # Rows that never change go into the Hessian once.
        cost_rows = range(3 * steps, jacobian.size1())
        fixed = [row for row in cost_rows if jacobian[row, :].is_constant()]
        constant = np.array(ca.evalf(jacobian[fixed, :]))
        self._fixed_hessian = constant.T @ constant
        varying = jacobian[[*range(3 * steps), *sorted(set(cost_rows) - set(fixed))], :]
        gradient = ca.densify(ca.gradient(ca.sumsqr(residuals) / 2, inputs))
        self._linearise = Buffered([start, inputs, targets], [gradient, varying])
        rows, columns = varying.sparsity().get_triplet()
        self._places = np.array(rows) * 2 * steps + columns
        self._jacobian = np.zeros(varying.shape)
        self._flat, self._cost_rows = self._jacobian.reshape(-1), self._jacobian[3 * steps :]
        self._pose_rows = self._jacobian[: 3 * steps].reshape(steps, 3, -1)

    def residuals(self, states: ca.SX, inputs: ca.SX, targets: ca.SX) -> ca.SX:
        """Every cost term, from states (4, N + 1), U, and targets as the last fields of ``Horizon`` for each step."""
        by_step = ca.reshape(targets, TARGET_FIELDS, self.steps)
        columns = [*(row.T for row in ca.vertsplit(states)), *ca.vertsplit(inputs, self.steps)]
        horizon = Horizon(self.settings, *columns, *(row.T for row in ca.vertsplit(by_step)))
        return ca.vertcat(*(term(horizon) for term in terms_of(self.settings)))

    def rollout(self, start: Sequence[float], inputs: Array) -> Array:
        """States (N + 2, 4) under the inputs, the present first. A new array."""
        call = self._rollout
        call.inputs[0][:], call.inputs[1][:] = start, inputs
        call.evaluate()
        return call.outputs[0].reshape(-1, 4).copy()

    def cost(self, start: Sequence[float], inputs: Array, targets: Array) -> tuple[Array, Array, Array]:
        """Half the cost's Gauss-Newton Hessian and half its gradient, and ∂(x, y, heading)/∂U as (N, 3, 2N)."""
        call = self._linearise
        call.inputs[0][:], call.inputs[1][:], call.inputs[2][:] = start, inputs, targets.ravel()
        call.evaluate()
        self._flat[self._places] = call.outputs[1]
        hessian = self._cost_rows.T @ self._cost_rows
        hessian += self._fixed_hessian
        return hessian, call.outputs[0], self._pose_rows


linearisation = lru_cache(maxsize=16)(Linearisation)
