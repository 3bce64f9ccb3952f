"""A small dense QP whose matrices stay the same from round to round."""

from __future__ import annotations

import math

import daqp
import numpy as np

from cav_core.arrays import Array, largest
from cav_core.compiled import has_kernel

UNBOUNDED = 1e30  # what DAQP takes for no bound
TOLERANCE = 1e-9  # by which the free minimum may break a constraint


class ActiveSet:
    """DAQP, which keeps its factors and its active set. Bounds beyond those of the rows come first, and are on x."""

    def __init__(self, hessian: Array, rows: Array) -> None:
        self._hessian, self._rows = hessian, rows
        self._solver: daqp.Model | None = None

    def solve(self, gradient: Array, lower: Array, upper: Array) -> Array | None:
        """The minimum, or None if there is none."""
        for _ in range(2):  # a warm start can run into a degenerate active set
            if self._solver is None:
                self._solver = daqp.Model()
                flag = self._solver.setup(self._hessian, gradient, self._rows, upper, lower)[0]
            else:
                flag = self._solver.update(f=gradient, bupper=upper, blower=lower)
            if flag >= 0:
                solution, _, flag, _ = self._solver.solve()
                if flag > 0 and math.isfinite(solution.dot(solution)):
                    return np.array(solution)
            self._solver = None
        return None


class Matrices:
    """H and the rows of a ``RepeatedQp``. Vehicles of one kind share them, so they stay in the processor's cache."""

    def __init__(self, hessian: Array, rows: Array) -> None:
        self.hessian, self.rows = hessian, np.ascontiguousarray(rows, float)
        self.descent = np.ascontiguousarray(-np.linalg.inv(hessian))
        self.all_rows = np.vstack([np.eye(len(hessian)), rows])


class RepeatedQp:
    """min ½ xᵀHx + gᵀx with lower ≤ [x; rows·x] ≤ upper. The solver is asked only where a constraint binds."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices, self._solver = matrices, ActiveSet(matrices.hessian, matrices.rows)

    def solve(self, gradient: Array, lower: Array, upper: Array) -> Array | None:
        """The minimum, or None if there is none."""
        free = free_minimum(self._matrices, gradient, lower, upper, TOLERANCE)
        return self._solver.solve(gradient, lower, upper) if free is None else free


@has_kernel("cav_planner.kernels.rounds")
def free_minimum(matrices: Matrices, gradient: Array, lower: Array, upper: Array, tolerance: float) -> Array | None:
    """x = -H⁻¹g, or None if that breaks a constraint by more than the tolerance."""
    free = matrices.descent.dot(gradient)
    values = matrices.all_rows.dot(free)
    return free if largest(np.maximum(lower - values, values - upper)) <= tolerance else None
