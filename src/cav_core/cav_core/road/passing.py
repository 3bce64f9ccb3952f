"""Getting round a vehicle that stands, and the room that a follower keeps for it."""

from __future__ import annotations

import cmath
import math

from cav_core.arrays import Array
from cav_core.messages import Odometry
from cav_core.road.graph import Merge
from cav_core.road.merge_geometry import MergeGeometry
from cav_core.road.occupancy import Occupant
from cav_core.settings import VehicleSettings

STANDING = 0.02  # share of the speed limit
CREEPING = 0.25  # share of it below which a vehicle may steer closely round one that stands
SIDE_MARGIN = 0.1  # body widths
NEAR = 1.5  # shortest changes, within which a standing vehicle is steered round and not just overtaken
FADING = 0.1  # share of the speed limit: behind a leader that fast, no room is kept for steering round it
SOON = 4.0  # s after which that speed counts
LEEWAY = 0.5  # m by which a leader in another lane may be too near, for each metre that is left until it counts


def clear_run(state: Odometry, body: VehicleSettings, other: Array) -> float:
    """How far a body can go straight on, in m, before it comes too near another. ``other`` is a row of ``Objects``."""
    x, y, heading, _, _, length, width = other.tolist()
    forward, turned = cmath.rect(1, state.heading), cmath.rect(1, heading)
    outline = [complex(length, width), complex(-length, width), complex(-length, -width), complex(length, -width)]
    corners = [(complex(x, y) + turned * corner / 2 - state.point) / forward for corner in outline]
    half = body.width * (0.5 + SIDE_MARGIN)
    in_the_way = [corner.real for corner in corners if abs(corner.imag) <= half]
    for first, second in zip(corners, [*corners[1:], corners[0]], strict=True):
        for edge in (-half, half):
            if (first.imag - edge) * (second.imag - edge) < 0:
                in_the_way.append(first.real + (second - first).real * (edge - first.imag) / (second - first).imag)
    return min(in_the_way) - body.length / 2 if in_the_way and max(in_the_way) > 0 else math.inf


def way_round(geometry: MergeGeometry, s: float, leader: Occupant | None, speed_limit: float) -> Merge | None:
    """If the leader stands close ahead of s: the lane change of ``geometry``, as if the lane ended at its rear."""
    if leader is None or leader.speed > STANDING * speed_limit:
        return None
    merge, rear, reach = geometry.merge, leader.s - leader.length / 2, NEAR * geometry.shortest
    if rear - s > reach or not merge.start + geometry.shortest < rear < merge.end:
        return None
    return Merge(merge.into, merge.target, max(merge.start, rear - 2 * reach), rear, merge.source)


def room_share(speed: float, accel: float, speed_limit: float) -> float:
    """The share of the room for steering round a leader that is kept behind one which moves like this."""
    return min(max(1 - (speed + SOON * accel) / (FADING * speed_limit), 0.0), 1.0)


def room_kept(leader: Occupant, speed_limit: float, full: float, spare: float) -> float:
    """The metres that a follower keeps for steering round a leader: its share of ``full``, if it has them ``spare``."""
    return max(min(room_share(leader.speed, leader.accel, speed_limit) * full, spare), 0.0)


def leeway(line: float, s: float) -> float:
    """By how many metres a vehicle at s may be too near to one in another lane that it must follow from ``line`` on."""
    return LEEWAY * max(line - s, 0.0)
