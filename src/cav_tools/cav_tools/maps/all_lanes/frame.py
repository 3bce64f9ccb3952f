"""The coordinates in which the road is measured: metres along a smooth line, and metres to its left."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from cav_core.arrays import Array
from cav_core.road.lane import Lane
from cav_tools.maps.all_lanes.spine import Spine
from cav_tools.maps.centre_line import TOLERANCE, smoothed
from cav_tools.maps.chain import SPACING
from cav_tools.maps.network import arc_length, pairs
from cav_tools.maps.ramps import Stretch
from cav_tools.maps.shifts import spreading

KINK_ACCEL = 2.0  # m/s² sideways at the speed limit, from which a kink is smoothed more
KINK_TOLERANCE = 0.35  # m by which the line may leave the map's there,
KINK_REACH = 50  # and for this many metres around


class Frame:
    """The spine without its kinks and sideways shifts. Its samples lie a metre apart, so an index is also an s.

    The map's lanes are measured from the map's own spine, and laid out from the smooth one. So they all move together.
    """

    def __init__(self, spine: Spine, first: float, last: float, speed: float) -> None:
        """From s = ``first`` to ``last`` on the spine's chain. Shifts are spread to suit ``speed`` in m/s."""
        chain = spine.chain
        kept = (chain.s >= first) & (chain.s <= last)
        spread = (chain.points + spreading(Stretch(chain, first, first, last, last), speed))[kept]
        along = arc_length(spread)
        line = _drivable(np.interp(np.linspace(0, along[-1], len(along)), along, spread), speed)
        along = arc_length(line)
        s = np.arange(0, along[-1], SPACING)
        self.speed, self.count = speed, len(s)
        self.lane = Lane(s, np.interp(s, along, line), np.interp(s, along, chain.widths[kept]))
        self._tree = cKDTree(pairs(self.lane.points))
        mapped_s, mapped_offsets, _ = self.locate(chain.points[kept])
        mapped_s = np.maximum.accumulate(mapped_s)
        self._mapped_offsets = np.interp(s, mapped_s, mapped_offsets)
        numbers = np.searchsorted(chain.joints[:-1], np.interp(s, mapped_s, chain.s[kept]))
        self.guides = [spine.guides[number] for number in numbers]  # for each sample

    def locate(self, points: Array) -> tuple[Array, Array, Array]:
        """As ``Lane.locate_all``, and exact also where the road comes near itself."""
        nearest = self._tree.query(pairs(points))[1]
        tangents = self.lane.tangents[nearest]
        local = (points - self.lane.points[nearest]) / tangents
        return self.lane.s[nearest] + local.real, local.imag, tangents

    def measure(self, points: Array) -> tuple[Array, Array, Array]:
        """For points of the map: their s, their offsets to the left of the map's spine, and the road's directions."""
        s, offsets, tangents = self.locate(points)
        return s, offsets - np.interp(s, self.lane.s, self._mapped_offsets), tangents

    def place(self, offsets: Array) -> Array:
        """The points that lie this far to the left of each sample."""
        return np.asarray(self.lane.points + 1j * self.lane.tangents * offsets)

    def index(self, s: Array) -> Array:
        """The nearest samples."""
        return np.asarray(self.lane.index(s).clip(0, self.count - 1))


def _drivable(points: Array, speed: float) -> Array:
    """The smooth line, which keeps less close to the map where it would slow traffic at ``speed`` in m/s."""
    line = smoothed(points)
    is_tight = np.abs(np.gradient(np.unwrap(np.angle(np.gradient(line))))) / SPACING * speed**2 > KINK_ACCEL
    if not is_tight.any():
        return line
    is_near = ndimage.binary_dilation(is_tight, iterations=KINK_REACH)
    return smoothed(points, np.where(is_near, KINK_TOLERANCE, TOLERANCE))
