"""The rollout and its condensed Jacobian (eq. 45 to 48), as CasADi functions that write into NumPy arrays.

Inputs U are one vector: N accelerations, then N steering angles.

Eq. 48 is never formed block by block. With Φₖ = ∂Xₖ/∂X₀, the input of step m acts on all later states as a change of
the start by Gₘ = Φₘ₊₁⁻¹ Bₘ would. So a row of the Jacobian is its derivative by the start times G, up to the first
step that the row reads, and CasADi's work grows with N and not with N².
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy.linalg.blas import dgemm

from cav_core import compiled
from cav_core.arrays import Array
from cav_core.columns import POSE_COLUMNS, STATE_COLUMNS
from cav_core.plugins import Part
from cav_core.settings import MpcSettings, VehicleSettings
from cav_core.vehicle.bicycle import advance
from cav_mpc.terms import Horizon, terms_of
from cav_mpc.terms.checked import checked_residuals

TARGET_FIELDS = 5  # the last ones of ``Horizon``


class Sensitivity(NamedTuple):
    """How the poses along one nominal trajectory change with U."""

    by_start: Array  # (N, 3, 4) the rows of each Φ for x, y and the heading
    shifts: Array  # (4, 2N) G
    causal: Array  # (N, 2N) 1 where an input acts on the pose after a step

    def pose_rows(self, steps: Array, slopes: Array) -> Array:
        """∂/∂U (n, 2N) of the slopes (n, 3) times x, y and the heading after the steps (n,)."""
        rows = np.einsum("ij,ijk->ik", slopes, self.by_start.take(steps, axis=0)).dot(self.shifts)
        rows *= self.causal.take(steps, axis=0)
        return rows


class Linearised(NamedTuple):
    """The cost terms around one nominal trajectory, with their residuals r and the Jacobian J of those."""

    hessian: Array  # (2N, 2N) JᵀJ, half of the Gauss-Newton Hessian
    gradient: Array  # (2N,) Jᵀr, half of the gradient
    sensitivity: Sensitivity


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
    """Vehicles of one kind in a process share it. Every result is a new array, so none sees another's."""

    def __init__(self, body: VehicleSettings, settings: MpcSettings, terms: tuple[Part, ...] = ()) -> None:
        """``terms`` are the plug-ins that mpc.terms names."""
        self.body, self.settings, self._terms = body, settings, terms
        self.steps, self.has_plug_ins, self._is_built = settings.horizon, bool(terms), False
        if terms or not compiled.IS_ON:  # or else the kernels do without it; and it takes too long for a control step
            self._build()

    def _build(self) -> None:
        body, steps = self.body, self.steps
        start, inputs = ca.SX.sym("start", STATE_COLUMNS), ca.SX.sym("inputs", 2 * steps)
        targets = ca.SX.sym("targets", TARGET_FIELDS * steps)
        states = [ca.vertsplit(start)]
        for k in [*range(steps), steps - 1]:  # one step more on the last input, which is next step's last state
            states.append(advance(states[-1], inputs[k], inputs[steps + k], body, maths=ca))
        table = ca.horzcat(*(ca.vertcat(*state) for state in states))
        self._rollout = Buffered([start, inputs], [table])
        self._build_jacobian(start, inputs, targets, table)
        self._is_built = True

    def _build_jacobian(self, start: ca.SX, inputs: ca.SX, targets: ca.SX, table: ca.SX) -> None:
        """``table`` (4, N + 2) has the states, as expressions in the start and the inputs."""
        steps, body = self.steps, self.body
        residuals = self.residuals(table[:, :-1], inputs, targets)
        jacobian = ca.jacobian(residuals, inputs)
        # Rows that never change go last, and into the Hessian once.
        fixed = [row for row in range(jacobian.size1()) if jacobian[row, :].is_constant()]
        varying = sorted(set(range(jacobian.size1())) - set(fixed))
        self._jacobian = np.vstack([np.zeros((len(varying), 2 * steps)), np.array(ca.evalf(jacobian[fixed, :]))])
        self._varying, self._fixed_hessian = self._jacobian[: len(varying)], self._jacobian.T @ self._jacobian
        self._input_steps = np.tile(np.arange(steps), 2)
        self._earlier = self._before_first_read(targets)[varying]
        self._causal = (self._input_steps <= np.arange(steps)[:, None]).astype(float)
        # The entries that are not a derivative by the start times G come from CasADi one by one.
        rows, columns = np.nonzero(np.array(ca.DM.ones(jacobian.sparsity()))[varying] > self._earlier)
        self._flat, self._places = self._varying.reshape(-1), rows * 2 * steps + columns
        rest = ca.vertcat(*(jacobian[varying[row], int(column)] for row, column in zip(rows, columns, strict=True)))
        by_start = ca.vertsplit(ca.jacobian(ca.vec(table[:, 1:-1]), start), STATE_COLUMNS)
        outputs = [
            residuals[varying + fixed],
            ca.jacobian(residuals[varying], start).T,
            _as_changes_of_start(table, inputs, by_start, body).T,
            ca.vertcat(*(block[:POSE_COLUMNS, :] for block in by_start)).T,
            rest,
        ]
        self._linearise = Buffered([start, inputs, targets], [ca.densify(output) for output in outputs])
        self._residuals, rows_by_start, shifts, poses_by_start, self._rest = self._linearise.outputs
        self._rows_by_start, self._shifts = rows_by_start.reshape(-1, STATE_COLUMNS), shifts.reshape(STATE_COLUMNS, -1)
        self._poses_by_start = poses_by_start.reshape(steps, POSE_COLUMNS, STATE_COLUMNS)

    def residuals(self, states: ca.SX, inputs: ca.SX, targets: ca.SX) -> ca.SX:
        """Every cost term, from states (4, N + 1), U, and targets as the last fields of ``Horizon`` for each step."""
        by_step = ca.reshape(targets, TARGET_FIELDS, self.steps)
        columns = [*(row.T for row in ca.vertsplit(states)), *ca.vertsplit(inputs, self.steps)]
        horizon = Horizon(self.settings, *columns, *(row.T for row in ca.vertsplit(by_step)))
        built_in = [term(horizon) for term in terms_of(self.settings)]
        return ca.vertcat(*built_in, *(checked_residuals(term, horizon) for term in self._terms))

    def rollout(self, start: Sequence[float], inputs: Array) -> Array:
        """States (N + 2, 4) under the inputs, the present first. A new array."""
        if not self._is_built:
            self._build()
        call = self._rollout
        start_buffer, inputs_buffer = call.inputs
        start_buffer[:], inputs_buffer[:] = start, inputs
        call.evaluate()
        return call.outputs[0].reshape(-1, STATE_COLUMNS).copy()

    def linearise(self, start: Sequence[float], inputs: Array, targets: Array) -> Linearised:
        """Around the rollout of the inputs (2N,) from the state ``start``, for the targets (N, 5)."""
        if not self._is_built:
            self._build()
        call, varying = self._linearise, self._varying
        start_buffer, inputs_buffer, targets_buffer = call.inputs
        start_buffer[:], inputs_buffer[:], targets_buffer[:] = start, inputs, targets.ravel()
        call.evaluate()
        np.dot(self._rows_by_start, self._shifts, varying)
        varying *= self._earlier
        self._flat[self._places] = self._rest
        hessian = dgemm(1.0, varying.T, varying.T, 1.0, self._fixed_hessian.T, 0, 1).T  # JᵀJ + the fixed rows' part
        sensitivity = Sensitivity(self._poses_by_start.copy(), self._shifts.copy(), self._causal)
        return Linearised(hessian, self._residuals.dot(self._jacobian), sensitivity)

    def _before_first_read(self, targets: ca.SX) -> Array:
        """For each residual and input: 1 if that acts only through the states, and before the first one read."""
        states, inputs = ca.SX.sym("states", STATE_COLUMNS, self.steps + 1), ca.SX.sym("inputs", 2 * self.steps)
        jacobian = ca.jacobian(self.residuals(states, inputs, targets), ca.vertcat(inputs, ca.vec(states)))
        direct, reads = np.hsplit(np.array(ca.DM.ones(jacobian.sparsity())), [2 * self.steps])
        return (self._input_steps < reads.argmax(axis=1)[:, None] // STATE_COLUMNS) * (1 - direct)


def _as_changes_of_start(table: ca.SX, inputs: ca.SX, by_start: list[ca.SX], body: VehicleSettings) -> ca.SX:
    """G (4, 2N), from the states and each Φ. That is triangular with ones on its diagonal, so it inverts exactly."""
    state, step, count = ca.SX.sym("state", STATE_COLUMNS), ca.SX.sym("input", 2), len(by_start)
    moved = ca.vertcat(*advance(ca.vertsplit(state), step[0], step[1], body, maths=ca))
    by_input = ca.Function("by_input", [state, step], [ca.jacobian(moved, step)])
    shifts = [ca.solve(phi, by_input(table[:, m], inputs[m::count])) for m, phi in enumerate(by_start)]
    return ca.horzcat(*(shift[:, kind] for kind in (0, 1) for shift in shifts))


linearisation = lru_cache(maxsize=16)(Linearisation)
