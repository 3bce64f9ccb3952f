"""Puts a route of several lanes, and all that join it, into the lane graph. Lanes that touch become neighbours."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from cav_core.road.graph import LaneGraph, Position
from cav_core.road.lane import Lane
from cav_core.road.route_lanes import Piece, part_of, pieces_of, refusal, side_of
from cav_core.settings import RouteSettings

BESIDE = 0.6  # times the sum of two lanes' widths: the furthest that their centres may be apart as neighbours,
ON_TOP = 0.3  # and the least
MERGE_TIME = 8.0  # s at the speed limit from P to Q, where a lane ends that does not join from outside
SHORTEST_LINE = 3  # lane widths for which two lanes must run side by side


class Carriageway:
    """``add`` each route that joins it, and then ``finish``."""

    def __init__(self, graph: LaneGraph, route: RouteSettings, axis: Lane, through: float, speed_limit: float) -> None:
        """Vehicles leave at the s ``through``. The road's ``speed_limit`` is in m/s."""
        self._graph, self._route, self._through, self._speed_limit = graph, route, through, speed_limit
        self.axis = axis
        self._routes: dict[str, RouteSettings] = {}  # by the lane's name
        self.add(route, axis)

    def add(self, route: RouteSettings, axis: Lane) -> None:
        """The ``axis`` of a route that joins has the carriageway's s already."""
        pieces = pieces_of(route, axis, self._speed_limit)
        if route.joins and not route.goes_on:
            pieces = self._staggered(route, axis, pieces)
        for name, number, lane in pieces:
            if name in self._graph.lanes:
                raise refusal(route, f" has a lane named {name!r}, which is taken; rename one of the two routes")
            self._graph.add_lane(name, lane, Position(route.name, number, side_of(self._route), bool(route.joins)))
            self._routes[name] = route

    def finish(self) -> None:
        """Draw the lane lines, and give each lane that ends its successor."""
        for first, second in combinations(self._routes, 2):
            self._draw_line(first, second)
        for name, route in self._routes.items():
            self._measure_across(name)
            if self._graph.lanes[name].end < self._through:
                self._end(name, route)
            elif not self._graph.neighbours(name) and len(self._routes) > 1:
                raise refusal(route, f": lane {self._graph.positions[name].number} lies beside no other lane")

    def _staggered(self, route: RouteSettings, axis: Lane, pieces: list[Piece]) -> list[Piece]:
        """Of the lanes that reach Q, the nearest to the road ends there, and the others evenly between P and Q."""
        assert route.join_from is not None
        longest = [piece for piece in pieces if piece.lane.end > axis.end - axis.spacing]
        longest.sort(key=lambda piece: min(_apart(piece.lane, lane, axis.end) for lane in self._lanes_at(axis.end)))
        step = (axis.end - route.join_from) / max(len(longest), 1)
        ends = {piece.name: axis.end - rank * step for rank, piece in enumerate(longest) if rank}
        return [
            piece._replace(lane=part_of(piece.lane, piece.lane.start, ends[piece.name]))
            if piece.name in ends
            else piece
            for piece in pieces
        ]

    def _lanes_at(self, s: float) -> list[Lane]:
        lanes = [self._graph.lanes[name] for name in self._routes]
        return [lane for lane in lanes if lane.start <= s <= lane.end] or [self.axis]

    def _draw_line(self, first: str, second: str) -> None:
        """It runs for as long as the two lie side by side without a break. Lanes of two routes meet only from P on."""
        lanes, routes = self._graph.lanes, (self._routes[first], self._routes[second])
        one, other = lanes[first], lanes[second]
        opens = [-math.inf if route.join_from is None or not route.joins else route.join_from for route in routes]
        start = max(one.start, other.start, *(opens if routes[0] is not routes[1] else ()))
        end, width = min(one.end, other.end), float(np.median(one.widths))
        if end - start < SHORTEST_LINE * width:
            return
        s = np.linspace(start, end, math.ceil((end - start) / width) + 1)
        shares = np.abs(one.at(s)[0] - other.at(s)[0]) / (one.widths_at(s) + other.widths_at(s))
        if np.median(shares) < ON_TOP:
            raise refusal(
                routes[1],
                f": lane {self._graph.positions[second].number} lies on top of lane "
                f"{self._graph.positions[first].number} of {routes[0].name!r}; check its points, lanes and side",
            )
        beside = np.flatnonzero(shares <= BESIDE)
        longest = max(np.split(beside, np.flatnonzero(np.diff(beside) > 1) + 1), key=len)
        if len(longest) > SHORTEST_LINE:
            self._graph.add_lane_line(first, second, float(s[longest[0]]), float(s[longest[-1]]))

    def _measure_across(self, name: str) -> None:
        lane, distances = self._graph.lanes[name], []
        for line in self._graph.neighbours(name):
            s = np.arange(line.start, line.end, lane.width(line.start))
            distances.append(float(np.abs(lane.at(s)[0] - self._graph.lanes[line.name].at(s)[0]).max()))
        lane.across = max(distances, default=math.inf)

    def _end(self, name: str, route: RouteSettings) -> None:
        graph, lane = self._graph, self._graph.lanes[name]
        if route.goes_on and not route.spans:
            raise refusal(route, f" goes on, so its points must reach s = {self._through:g}, where vehicles leave")
        onward = [each for each in graph.neighbours(name, lane.end) if graph.lanes[each.name].end > lane.end]
        if not onward:
            raise refusal(
                route, f": lane {graph.positions[name].number} ends at s = {lane.end:g}, beside no lane that goes on"
            )
        line = max(onward, key=lambda each: graph.lanes[each.name].end)
        is_own = self._routes[line.name] is route
        graph.add_merge(
            name, line.name, max(line.start, lane.end - MERGE_TIME * self._speed_limit) if is_own else line.start
        )


def _apart(one: Lane, other: Lane, s: float) -> float:
    return abs(one.pose(s)[0] - other.pose(s)[0])
