"""The solution of a QP where no constraint binds, which is most of them, and the check of any solution."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dposv

from cav_core.arrays import Array
from cav_core.compiled import has_kernel
from cav_mpc.problem import Qp


@has_kernel("cav_mpc.kernels.solving")
def free_minimum(qp: Qp) -> Array | None:
    """U = -H⁻¹g, by one Cholesky solve. None if that breaks a constraint, or H is not positive definite."""
    _, free, failed = dposv(qp.hessian.T, -qp.gradient, lower=True)
    values = np.concatenate([free, qp.rows.dot(free)]) if len(qp.rows) else free
    return None if failed or np.count_nonzero(values < qp.lower) or np.count_nonzero(values > qp.upper) else free


@has_kernel("cav_mpc.kernels.solving")
def are_within(inputs: Array, limits: Array) -> bool:
    """Whether each of the inputs (2N,) is a number, and within ± its limit."""
    return bool(np.count_nonzero(np.abs(inputs) <= limits) == len(inputs))
