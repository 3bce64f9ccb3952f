"""The lane graph cut into SUMO's edges. An edge is a stretch of lanes that lie side by side and do not change."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cav_core.errors import InputError
from cav_core.names import listed
from cav_core.road import Road
from cav_core.road.graph import Side
from cav_core.road.lane import Lane

SHORTEST_EDGE = 1.0  # m; changes of the road that are closer together happen at one place
BEND_TIME = 1.0  # s at the road's limit for which a bend has one speed
SLOWED = 0.99  # share of that limit, below which a bend counts


class Strip(NamedTuple):
    """One lane of an edge."""

    name: str  # in the lane graph
    speed_limit: float  # m/s, or the speed of its bend if that is lower
    is_open: bool  # the line on its fast side may be crossed


@dataclass(eq=False)
class Edge:
    """It runs from s = ``start`` to ``end``, in m. Its ``strips`` begin on the slow side, as SUMO's lanes do."""

    strips: tuple[Strip, ...]
    start: float
    end: float
    name: str = ""
    following: Edge | None = field(default=None, repr=False)

    @property
    def lanes(self) -> list[str]:
        """The names of its lanes in the lane graph."""
        return [strip.name for strip in self.strips]

    def onward(self) -> list[Edge]:
        """This one, and all that follow it."""
        edges = [self]
        while edges[-1].following:
            edges.append(edges[-1].following)
        return edges


class Layout:
    """SUMO's drivers keep to the right, so they get the mirror image of a road whose ``fast_side`` is the right."""

    def __init__(self, road: Road, end: float, lateral_accel: float) -> None:
        """The last edge runs to s = ``end``. A road that SUMO cannot be given is refused.

        SUMO's drivers see no bends, so a bend becomes the limit that allows ``lateral_accel``, in m/s².
        """
        self.road, graph = road, road.graph
        self._bends = {name: _bend_limits(lane, road.speed_limit, lateral_accel) for name, lane in graph.lanes.items()}
        mains = list(dict.fromkeys(each.route for each in graph.positions.values() if not each.is_joining))
        if len(mains) > 1:
            raise InputError(
                f"road: the comparison allows no two routes of which neither joins another, as {listed(mains)} do"
            )
        self.main = road.routes[mains[0]]
        self.fast_side = graph.positions[road.first_lanes(mains[0])[0]].fast_side
        if not road.has_lanes and (ramps := graph.neighbours(mains[0])):
            self.fast_side = Side(-ramps[0].side)
        self.edges = self._cut()
        self.edges[-1].end = end
        self._name_edges()
        self.lane_names = {  # of the lane graph, by SUMO's
            f"{edge.name}_{index}": lane for edge in self.edges for index, lane in enumerate(edge.lanes)
        }

    def place(self, lane: str, s: float) -> tuple[Edge, int]:
        """The edge that has a lane at s, or else nearest to it, and the lane's index in that edge."""
        edges = (edge for edge in self.edges if lane in edge.lanes)
        edge = min(edges, key=lambda edge: max(edge.start - s, s - edge.end, 0.0))
        return edge, edge.lanes.index(lane)

    def is_ramp(self, edge: Edge) -> bool:
        """Whether an edge has no lane of the main route, and has yet to reach it."""
        return all(self.road.graph.positions[lane].is_joining for lane in edge.lanes) and edge.following is not None

    def _cut(self) -> list[Edge]:
        edges: list[Edge] = []
        before: dict[str, Edge] = {}  # by the names of their lanes
        for start, end in pairwise(self._changes()):
            now: dict[str, Edge] = {}
            for strips in self._side_by_side((start + end) / 2):
                new = Edge(strips, start, end)
                earlier = list(dict.fromkeys(before[lane] for lane in new.lanes if lane in before))
                if earlier and earlier[0].strips == strips:
                    new, earlier[0].end = earlier[0], end
                else:
                    self._link(earlier, new)
                    edges.append(new)
                now |= dict.fromkeys(new.lanes, new)
            before = now
        loose = [edge for edge in edges if not edge.following]
        if len(loose) > 1:
            raise _parting(loose[0])
        return sorted(edges, key=lambda edge: edge.end)

    def _link(self, earlier: list[Edge], new: Edge) -> None:
        for edge in earlier:
            if edge.following or edge.end > new.start:
                raise _parting(edge)
            edge.following = new
        if not earlier:
            new.start = min(self.road.graph.lanes[lane].start for lane in new.lanes)

    def _changes(self) -> list[float]:
        """Each s at which a lane, a lane line or a speed limit begins or ends."""
        graph, through, places = self.road.graph, self.main.through, set[float]()
        for name, lane in graph.lanes.items():
            places |= {lane.start, lane.end, *(s for s, _ in (*lane.limits, *self._bends[name]) if s > lane.start)}
            places |= {s for line in graph.neighbours(name) for s in (line.start, line.end)}
        kept = [min(places)]
        for s in sorted(places):
            if kept[-1] + SHORTEST_EDGE <= s < through:
                kept.append(s)
        return [*kept, through]

    def _side_by_side(self, s: float) -> list[tuple[Strip, ...]]:
        """The lanes at s, in groups. Two lanes stay in one group after the line between them has closed."""
        graph = self.road.graph
        present = [name for name, lane in graph.lanes.items() if lane.start <= s <= lane.end]
        strips, faster = {}, {}
        for name in present:
            lines = [line for line in graph.neighbours(name) if line.name in present and line.start <= s]
            if len({line.side for line in lines}) < len(lines):
                others = listed([line.name for line in lines])
                raise InputError(f"road: SUMO allows one lane on each side of {name!r}, but s = {s:.0f} has {others}")
            line = next((line for line in lines if line.side is self.fast_side), None)
            faster[name] = line.name if line else None
            bend = [self.road.speed_limit, *(speed for start, speed in self._bends[name] if start <= s)][-1]
            limit = min(graph.lanes[name].limit(s), bend)
            strips[name] = Strip(name, limit, line is not None and s <= line.end)
        groups = []
        for slowest in (name for name in present if name not in faster.values()):
            group = [strips[slowest]]
            while beside := faster[group[-1].name]:
                group.append(strips[beside])
            groups.append(tuple(group))
        return groups

    def _name_edges(self) -> None:
        """Such as main, ramp, beside, out, ramp2 and beside2. SUMO allows fewer names than a scenario does."""
        counts, positions = Counter[str](), self.road.graph.positions
        for edge in self.edges:
            if self.is_ramp(edge):
                kind = "ramp"
            elif any(positions[lane].is_joining for lane in edge.lanes):
                kind = "beside"
            else:
                kind = "main" if edge.following else "out"
            counts[kind] += 1
            edge.name = f"{kind}{counts[kind]}" if counts[kind] > 1 else kind


def _bend_limits(lane: Lane, limit: float, lateral_accel: float) -> list[tuple[float, float]]:
    """Pairs of an s and the speed from there on, in m/s.

    Each piece takes as long as it would at  min(limit, √(lateral_accel / |κ|)).
    """
    length = BEND_TIME * limit
    paces = np.maximum(np.sqrt(np.abs(lane.curvature) / lateral_accel), 1 / limit)
    pieces, numbers = np.unique(lane.s // length, return_inverse=True)
    speeds = np.bincount(numbers) / np.bincount(numbers, paces)
    speeds = np.where(speeds > SLOWED * limit, limit, speeds.round(2))
    changes = np.diff(speeds, prepend=limit) != 0
    return list(zip((length * pieces[changes]).tolist(), speeds[changes].tolist(), strict=True))


def _parting(edge: Edge) -> InputError:
    return InputError(
        f"road: the lanes {listed(edge.lanes)} part at s = {edge.end:.0f}; SUMO's drivers cannot choose a branch"
    )
