"""A human's lane change. It takes a fixed time, but no less way than the body needs, and no more than is left."""

from __future__ import annotations

import math
from functools import lru_cache

from cav_core.messages import Odometry
from cav_core.road import Road
from cav_core.road.graph import Merge, Neighbour
from cav_core.road.lane_rules import lane_line
from cav_core.road.merge_geometry import GENTLE, MergeGeometry
from cav_core.road.path import Path
from cav_core.settings import VehicleSettings

TRAILING = 0.25  # body lengths by which the tail trails the path, and so must leave a lane sooner


class LaneChange:
    """Half a cosine wave, whose length follows the speed. ``path`` has it as it is laid out now."""

    def __init__(self, geometry: MergeGeometry, path: Path, longest: float) -> None:
        """It is never longer than ``longest`` metres."""
        self.geometry, self.path, self._longest = geometry, path, longest
        self.is_returning = path.target is geometry.merge.source
        self.inward = -geometry.inward if self.is_returning else geometry.inward  # 1 to the left, -1 to the right

    @property
    def top_speed(self) -> float:
        """The speed at which it takes all of world_model.lateral_accel, in m/s."""
        return self._longest / self.geometry.duration

    def advance(self, s: float, speed: float) -> bool:
        """Lay the rest out for this speed. Return whether any is left."""
        path = self.path
        done, length = (s - path.start) / path.length, min(_gentle_length(self.geometry, speed), self._longest)
        # While the body is in its own lane, a shorter way would take it over the line before that begins.
        earliest = _earliest_start(self.geometry, length)
        if self.is_returning or s - done * length >= earliest:
            self.path = Path(path.lane, path.target, s - done * length, length, aside=path.aside)
        return done < 1

    def returning(self, state: Odometry, s: float) -> LaneChange:
        """The way back into the lane that it began in."""
        return LaneChange(self.geometry, self.geometry.returning(state, s), math.inf)


def lane_change_at(geometry: MergeGeometry, s: float, speed: float, late: float, must: bool) -> LaneChange | None:
    """The change that begins at s, or as soon after as it may. None if it does not fit at this speed.

    One that it ``must`` make, since it can no longer stop, may take more than world_model.lateral_accel.
    If it should have begun ``late`` metres ago to get round a leader, its path does. The driver then steers at full
    lock to catch up with it.
    """
    merge, shortest = geometry.merge, geometry.shortest
    if s >= geometry.last_start:
        return None
    whole_line = (merge.end - _earliest_start(geometry, 0.0)) / (geometry.share_inside - geometry.share_at_line)
    longest = min((merge.end - s) / geometry.share_inside, max(whole_line, shortest))
    if speed * geometry.duration > max(longest, shortest) and not must:
        return None
    length = min(_gentle_length(geometry, speed), longest)
    start = max(s - late, min(_earliest_start(geometry, length), merge.end - geometry.share_inside * length))
    return LaneChange(geometry, Path(merge.source, merge.target, start, length), longest)


@lru_cache(maxsize=256)  # vehicles of one kind share the answer
def geometry_of(road: Road, name: str, line: Neighbour, body: VehicleSettings, lateral_accel: float) -> MergeGeometry:
    """For one body, and the lane line of the lane ``name``."""
    merge = lane_line(road, name, line)
    sooner = Merge(merge.into, merge.target, merge.start, merge.end - TRAILING * body.length, merge.source)
    return MergeGeometry(sooner, body, road.speed_limit, lateral_accel, may_cut_margins=False)


def _gentle_length(geometry: MergeGeometry, speed: float) -> float:
    return max(GENTLE * geometry.duration * speed, geometry.shortest)


def _earliest_start(geometry: MergeGeometry, length: float) -> float:
    """The s from which a change of this length has the nose at the lane line where that begins."""
    return geometry.merge.start + geometry.body.length / 2 - geometry.share_at_line * length
