"""Which lanes an automated vehicle may choose on a road with several, and on which side the faster ones lie."""

from __future__ import annotations

import math

from cav_core.road.graph import Merge, Neighbour
from cav_core.road.road import Road

FORESIGHT = 20.0  # s at the speed limit before a lane's end, or before a merge, from which that sways the choice
LEAST_LINE = 4.0  # s of driving for which a lane line must go on


def open_lanes(road: Road, name: str, s: float, speed: float) -> list[Neighbour]:
    """The neighbours worth changing into at s. One that ends soon or joins is not, unless it is the successor."""
    graph, found = road.graph, []
    for each in graph.neighbours(name, s):
        merge = graph.merge_of(each.name)
        is_kept = merge is None or not (graph.positions[each.name].is_joining or ends_soon(road, each.name, s))
        if (is_kept or each.name == graph.successor(name)) and each.end - s > LEAST_LINE * speed:
            found.append(each)
    return found


def ends_soon(road: Road, name: str, s: float) -> bool:
    """Whether it is time to leave a lane."""
    merge = road.graph.merge_of(name)
    return merge is not None and merge.end - s < FORESIGHT * road.speed_limit


def is_faster(road: Road, name: str, neighbour: Neighbour) -> bool:
    """Whether a lane's neighbour lies on its fast side."""
    return neighbour.side is road.graph.positions[name].fast_side


def next_merge_into(road: Road, name: str, s: float) -> Merge | None:
    """The nearest merge into a lane that a vehicle at s is coming up to, or is in."""
    lane, found, nearest = road.graph.lanes[name], None, math.inf
    for merge in road.merges:
        if merge.target is lane and merge.start - FORESIGHT * road.speed_limit < s < merge.end < nearest:
            found, nearest = merge, merge.end
    return found


def lane_line(road: Road, name: str, neighbour: Neighbour) -> Merge:
    """A lane line as the merge of a vehicle that chooses to cross it."""
    lanes = road.graph.lanes
    return Merge(neighbour.name, lanes[neighbour.name], neighbour.start, neighbour.end, lanes[name])
