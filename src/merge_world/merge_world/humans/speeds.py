"""The speed that a driver wants at each place."""

from __future__ import annotations

import math

from cav_core.arrays import Array
from cav_core.road.lane import Lane, curve_speeds, posted_speeds
from cav_core.timing import STEP

SLOWING_TIME = 3 * STEP  # s in which a speed above a bound is shed
UNBOUNDED = 1e3  # m/s


class DesiredSpeed:
    """The least of its wish, the bends and the limits. Under a lower limit too, a slow driver is slow."""

    def __init__(self, wish: float, share: float, lateral_accel: float, brake: float) -> None:
        """``wish`` is in m/s, and ``share`` is the part of a limit that it wants. It slows down at ``brake`` m/s²."""
        self._wish, self._share, self._lateral_accel, self._brake = wish, share, lateral_accel, brake
        self._profiles: dict[Lane, tuple[Array | None, Array | None]] = {}

    def at(self, lane: Lane, s: float) -> float:
        """In m/s."""
        bends, posted = self._profile(lane)
        return min(self._wish, _sample(bends, lane, s), self._share * _sample(posted, lane, s))

    def for_limits(self, lane: Lane, s: float, speed: float) -> float:
        """The highest acceleration that reaches each lower limit in time, in m/s². IDM+ alone would be too late."""
        _, posted = self._profile(lane)
        return max((_sample(posted, lane, s + SLOWING_TIME * speed) - speed) / SLOWING_TIME, -self._brake)

    def _profile(self, lane: Lane) -> tuple[Array | None, Array | None]:
        if lane not in self._profiles:
            posted = posted_speeds(lane, self._brake)
            is_open = lane.is_straight and posted is None
            bends = None if is_open else curve_speeds(lane, UNBOUNDED, self._lateral_accel, self._brake)
            self._profiles[lane] = bends, posted
        return self._profiles[lane]


def _sample(values: Array | None, lane: Lane, s: float) -> float:
    return math.inf if values is None else lane.value_at(values, s)
