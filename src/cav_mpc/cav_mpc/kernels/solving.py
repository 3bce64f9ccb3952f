"""The kernels that solve a QP of ``cav_mpc.problem`` where no constraint binds, and check a solution."""

import cython
from cython.cimports.cav_core.kernels.arrays import dot, doubles, numbers, zeros
from cython.cimports.libc.math import fabs, sqrt


def free_minimum(qp):
    """As ``cav_mpc.control.free_minimum.free_minimum``."""
    size: cython.Py_ssize_t = len(qp.gradient)
    factor, slopes, solution = doubles(qp.hessian).copy(), doubles(qp.gradient), zeros(size)
    gradient, free = numbers(slopes, size), numbers(solution, size)
    for k in range(size):
        free[k] = -gradient[k]
    is_solved = _solve_in_place(numbers(factor, size * size), free, size)
    return solution if is_solved and is_feasible(solution, qp.rows, qp.lower, qp.upper) else None


def is_feasible(inputs, rows, lower, upper):
    """Whether  lower ≤ [inputs; rows · inputs] ≤ upper."""
    size: cython.Py_ssize_t = len(inputs)
    count: cython.Py_ssize_t = len(rows)
    rows, lower, upper = doubles(rows), doubles(lower), doubles(upper)
    free, factors = numbers(inputs, size), numbers(rows, count * size)
    lowest, highest = numbers(lower, size + count), numbers(upper, size + count)
    for k in range(size + count):
        value = free[k] if k < size else dot(factors + (k - size) * size, free, size)
        if value < lowest[k] or value > highest[k]:
            return False
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _solve_in_place(matrix: cython.p_double, vector: cython.p_double, size: cython.Py_ssize_t) -> cython.bint:
    """By Cholesky's factor R, with RᵀR = matrix, in the upper triangle. False unless it is positive definite."""
    for row in range(size):
        own = matrix + row * size
        for block in range(row // 4):  # four earlier rows at once, so that the own is read and written less often
            first, second = matrix + 4 * block * size, matrix + (4 * block + 1) * size
            third, fourth = second + size, second + 2 * size
            a, b, c, d = first[row], second[row], third[row], fourth[row]
            for column in range(row, size):
                own[column] -= (a * first[column] + b * second[column]) + (c * third[column] + d * fourth[column])
        for earlier in range(row - row % 4, row):
            _subtract(own + row, matrix[earlier * size + row], matrix + earlier * size + row, size - row)
        if not own[row] > 0:
            return False
        scale = 1 / sqrt(own[row])
        for column in range(row, size):
            own[column] *= scale
        vector[row] *= scale
        _subtract(vector + row + 1, vector[row], own + row + 1, size - row - 1)
    for row in range(size - 1, -1, -1):
        own = matrix + row * size
        vector[row] = (vector[row] - dot(own + row + 1, vector + row + 1, size - row - 1)) / own[row]
    return True


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _subtract(
    vector: cython.p_double, factor: cython.double, other: cython.p_double, size: cython.Py_ssize_t
) -> cython.void:
    for k in range(size):
        vector[k] -= factor * other[k]


def are_within(inputs, limits):
    """As ``cav_mpc.control.free_minimum.are_within``."""
    inputs = doubles(inputs)
    size: cython.Py_ssize_t = len(limits)
    values, bounds = numbers(inputs, size), numbers(limits, size)
    for k in range(size):  # noqa: SIM110, since a generator would be a Python object
        if not fabs(values[k]) <= bounds[k]:
            return False
    return True
