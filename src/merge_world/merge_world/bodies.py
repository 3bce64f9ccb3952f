"""Vehicles as rectangles: how far apart they are, and whether they are on the road."""

from __future__ import annotations

import numpy as np
import shapely

from cav_core.arrays import Array
from cav_core.road import Road

OFF_ROAD_TOLERANCE = 0.01  # lane widths: 4.5 cm on the built-in ramp
_CORNERS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) / 2


class Bodies:
    def __init__(self, table: Array) -> None:
        """``table`` has the columns of ``Objects``."""
        self._table = table
        self._centres = table[:, 0] + 1j * table[:, 1]
        outline = table[:, 5:6] * _CORNERS[:, 0] + 1j * table[:, 6:7] * _CORNERS[:, 1]
        self.corners = self._centres[:, None] + np.exp(1j * table[:, 2:3]) * outline

    def gaps(self, within: float) -> list[tuple[int, int, float]]:
        """Each pair that may be this near, with the gap between its bodies."""
        radii = np.hypot(self._table[:, 5], self._table[:, 6]) / 2
        near = np.abs(self._centres[:, None] - self._centres) - radii[:, None] - radii <= within
        first, second = np.nonzero(np.triu(near, 1))
        if not len(first):
            return []
        gaps = shapely.distance(self._polygons(first), self._polygons(second))
        return list(zip(first.tolist(), second.tolist(), gaps.tolist(), strict=True))

    def off_road(self, road: Road) -> Array:
        return ~shapely.covers(road.tolerated(OFF_ROAD_TOLERANCE), self._polygons(slice(None)))

    def _polygons(self, rows: Array | slice) -> Array:
        corners = np.ascontiguousarray(self.corners[rows])
        return np.asarray(shapely.polygons(corners.view(float).reshape(-1, 4, 2)))
