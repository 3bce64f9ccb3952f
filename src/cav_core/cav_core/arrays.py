"""The array type. Points in the plane are complex numbers, x + iy, so that a rotation is a product."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def largest(values: Array) -> float:
    """``values.max()``, in a third of the time on a short array. It is NaN if any value is."""
    return values.item(values.argmax())


def points_of(table: Array) -> Array:
    """The first two columns, x and y, as complex numbers. They may share the table's memory."""
    if table.dtype.char == "d" and table.size and table.flags.c_contiguous:
        return np.ndarray((len(table),), complex, table, 0, table.strides[:1])
    return table[:, :2].astype(float, order="C").view(complex)[:, 0]


def points_view(states: Array) -> Array:
    """``points_of`` with no copy, for a contiguous table of float64 with an even number of columns."""
    return states.view(complex)[:, 0]
