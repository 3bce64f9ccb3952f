"""How kernels reach the numbers of NumPy's arrays.

A kernel asks for a pointer, and says how many items it will touch. That check is the only one, and costs a tenth of
what a Cython memoryview does. The pointer is good for as long as the kernel holds on to the array.
"""

import cython
from cython.cimports import numpy as cnp

from cav_core import columns

cnp.import_array()

STATE_COLUMNS = cython.declare(cython.int, columns.STATE_COLUMNS)
OBJECT_COLUMNS = cython.declare(cython.int, columns.OBJECT_COLUMNS)


def doubles(values):
    """Any array or list as a contiguous array of float64. It is copied only if it is none already."""
    if (
        isinstance(values, cnp.ndarray)
        and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(values)
    ):
        return values
    return cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST)


def numbers(array, count):
    """The first ``count`` numbers of an array of float64, row by row."""
    return cython.cast(cython.p_double, contents(array, cnp.NPY_DOUBLE, count))


def points(array, count):
    """The same for complex numbers."""
    return cython.cast(cython.pointer[cython.doublecomplex], contents(array, cnp.NPY_CDOUBLE, count))


def states_in(array, count):
    """The first ``count`` rows of a table of states."""
    return cython.cast(cython.pointer[State], numbers(array, count * STATE_COLUMNS))


def bodies_in(array, count):
    """The first ``count`` rows of a table of ``Objects``."""
    return cython.cast(cython.pointer[Body], numbers(array, count * OBJECT_COLUMNS))


def contents(array, kind, count):
    """Raises ``ValueError`` unless the array is contiguous, and has so many items of NumPy's type number ``kind``."""
    checked: cnp.ndarray = array
    if checked is None or cnp.PyArray_TYPE(checked) != kind or not cnp.PyArray_ISCARRAY_RO(checked):
        raise ValueError("a kernel needs a contiguous array of its own type")
    size: cython.Py_ssize_t = 1
    for axis in range(checked.ndim):
        size *= checked.shape[axis]
    if not 0 <= count <= size:
        raise ValueError(f"a kernel needs {count} items, and the array has {size}")
    return cnp.PyArray_DATA(checked)


def singles_or_doubles(values):
    """As ``doubles``, but a contiguous array of float32 stays what it is."""
    if (
        isinstance(values, cnp.ndarray)
        and cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT
        and cnp.PyArray_ISCARRAY_RO(values)
    ):
        return values
    return doubles(values)


def rows_of(states):
    """Those of a trajectory, which has one at least, from ``singles_or_doubles``."""
    count: cython.Py_ssize_t = max(len(states), 1)
    if cnp.PyArray_TYPE(states) != cnp.NPY_FLOAT:
        return Rows(cython.NULL, states_in(states, count), count)
    return Rows(cython.cast(cython.p_float, contents(states, cnp.NPY_FLOAT, count * STATE_COLUMNS)), cython.NULL, count)


def zeros(rows, columns=-1, kind=cnp.NPY_DOUBLE):
    """A new array (rows, columns), or with no columns (rows,)."""
    shape = cython.declare(cnp.npy_intp[2], [rows, columns])
    return cnp.PyArray_ZEROS(1 if columns < 0 else 2, shape, kind, 0)
