"""The array type. Points in the plane are complex numbers, x + iy, so that a rotation is a product."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
