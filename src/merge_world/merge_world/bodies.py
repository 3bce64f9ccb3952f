"""Vehicles as rectangles: how far apart they are, and whether they are on the road."""

from __future__ import annotations

import numpy as np
import shapely

from cav_core.arrays import Array, points_of
from cav_core.columns import HEADING, LENGTH, WIDTH
from cav_core.road import Road

OFF_ROAD_TOLERANCE = 0.01  # lane widths: 4.5 cm on the built-in ramp
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2


class Bodies:
    """The rectangles of a table's rows. ``corners`` is (n, 4)."""

    def __init__(self, table: Array) -> None:
        """``table`` has the columns of ``Objects``."""
        self._table = table
        self._centres = points_of(table)
        outline = table[:, LENGTH, None] * _CORNERS.real + 1j * table[:, WIDTH, None] * _CORNERS.imag
        self.corners = self._centres[:, None] + np.exp(1j * table[:, HEADING, None]) * outline

    def gaps(self, within: float) -> list[tuple[int, int, float]]:
        """Each pair that may be this near, with the gap between its bodies."""
        radii = np.hypot(self._table[:, LENGTH], self._table[:, WIDTH]) / 2
        near = np.abs(self._centres[:, None] - self._centres) - radii[:, None] - radii <= within
        first, second = np.nonzero(np.triu(near, 1))
        if not len(first):
            return []
        gaps = shapely.distance(self.polygons(first), self.polygons(second))
        return list(zip(first.tolist(), second.tolist(), gaps.tolist(), strict=True))

    def off_road(self, road: Road) -> Array:
        """For each body, whether any part of it is off the paved area."""
        return np.asarray(~shapely.covers(road.tolerated(OFF_ROAD_TOLERANCE), self.polygons()))

    def polygons(self, rows: Array | slice = slice(None)) -> Array:
        """The bodies of these rows, for Shapely."""
        corners = np.ascontiguousarray(self.corners[rows])
        return np.asarray(shapely.polygons(corners.view(float).reshape(-1, len(_CORNERS), 2)))
