"""What a picture of the road shows besides the paved area: lane lines, merges and speed limits."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.road import Lane, Road
from cav_core.road.graph import Merge

DASH = 1.3  # lane widths: the length of a dash, and of the space after it
ACROSS = 0.5  # lane widths within which two lanes' limits change at one place


class Sign(NamedTuple):
    """A change of the speed limit."""

    text: str
    bars: list[Array]  # a line across each lane that it holds for
    post: complex  # at the road's edge beside them
    outward: complex  # the unit vector from there away from the road


def is_wide(road: Road) -> bool:
    """Whether a road has too much on it for one close view of one merge."""
    return road.has_lanes or len(road.merges) > 1


def lane_name(road: Road, name: str) -> str:
    """Such as "main, lane 1". The only lane of a route has that route's name."""
    positions = road.graph.positions
    route, number = positions[name].route, positions[name].number
    return (
        f"{route}, lane {number}" if any(each.route == route and each.number for each in positions.values()) else route
    )


def merges_by_name(road: Road) -> dict[str, Merge]:
    """Each merge by the name of the lane that ends, in driving order."""
    merges = {name: merge for name in road.graph.lanes if (merge := road.graph.merge_of(name))}
    return dict(sorted(merges.items(), key=lambda pair: pair[1].start))


def lane_lines(road: Road) -> list[Array]:
    """Each line that may be crossed, once, with a point for each dash."""
    lines, graph = [], road.graph
    for name, lane in graph.lanes.items():
        for line in (line for line in graph.neighbours(name) if name < line.name):
            s, other = _samples(lane, line.start, line.end), graph.lanes[line.name]
            share = lane.widths_at(s) / (lane.widths_at(s) + other.widths_at(s))
            lines.append(lane.at(s)[0] + share * (other.at(s)[0] - lane.at(s)[0]))
    return lines


def dashes(line: Array) -> Array:
    """(n, 2): the ends of each dash of a lane line."""
    return line[: len(line) // 2 * 2].reshape(-1, 2)


def merge_area(merge: Merge) -> Array:
    """The lane that ends, from P to Q, as a ring of points."""
    s = _samples(merge.source, merge.start, merge.end)
    centres, tangents = merge.source.at(s)
    half = 0.5j * merge.source.widths_at(s) * tangents
    return np.concatenate([centres - half, (centres + half)[::-1]])


def signs(road: Road) -> list[Sign]:
    """One for each place at which the limit changes in any lanes of a route. Most roads have none."""
    changes: defaultdict[tuple[str, float], dict[str, float]] = defaultdict(dict)
    for name, lane in road.graph.lanes.items():
        before = road.speed_limit
        for s in (lane.start, *(s for s, _ in lane.limits if lane.start < s < lane.end)):
            limit, route = min(lane.limit(s), road.speed_limit), road.graph.positions[name].route
            if limit != before:
                near = (key for key in changes if key[0] == route and abs(key[1] - s) < ACROSS * lane.width(s))
                changes[next(near, (route, s))][name], before = limit, limit
    return [_sign(road, route, s, limits) for (route, s), limits in changes.items()]


def _sign(road: Road, route: str, s: float, limits: dict[str, float]) -> Sign:
    """It stands on a ramp's outer side, or on the main route's fast side, where ramps are rare."""
    graph, present = road.graph, road.lanes_at(route, s) or list(limits)
    if len(set(limits.values())) == 1 and limits.keys() >= set(present):
        text = f"{max(limits.values()):.3g} m/s"
    else:
        text = ", ".join(f"lane {graph.positions[name].number}: {limit:.3g} m/s" for name, limit in limits.items())
    inward = (line.side for name in present for line in graph.neighbours(name) if line.name not in present)
    position = graph.positions[present[0]]
    side = -next(inward, position.fast_side) if position.is_joining else position.fast_side
    outward = 1j * side * graph.lanes[present[0]].pose(s)[1]
    edges = np.concatenate([_bar(graph.lanes[name], s) for name in present])
    post = complex(edges[(edges * outward.conjugate()).real.argmax()])
    return Sign(text, [_bar(graph.lanes[name], s) for name in limits], post, outward)


def _bar(lane: Lane, s: float) -> Array:
    centre, tangent = lane.pose(s)
    return centre + 0.5j * lane.width(s) * tangent * np.array([-1, 1])


def _samples(lane: Lane, start: float, end: float) -> Array:
    """An even number of them, about a dash apart."""
    return np.linspace(start, end, 2 * math.ceil((end - start) / (2 * DASH * lane.width(start))))
