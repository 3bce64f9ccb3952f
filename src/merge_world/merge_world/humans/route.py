"""The lanes that a driver has to leave. The end of a lane and a blockage are one thing: leave this lane by s."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cav_core.columns import WIDTH
from cav_core.road import Road
from cav_core.road.graph import Neighbour
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant
from merge_world.humans.scene import Scene

# LMRS gives its distances for a motorway. Here they are seconds at the speed limit, so that they suit any road.
LOOK_AHEAD = 9.8  # x0, which is 295 m at 30 m/s
NOTICE = 3.3  # before a lane line begins, from which drivers on either side of it heed each other
ROUTE_TIME = 43.0  # t0. At the own speed, as in LMRS, a queue would merge only at the very end, one by one from rest.

COOPERATE = 0.788  # d_coop, the desire from which others let a driver in
WAY_BACK = 4.0  # own lengths by which a lane must get beyond a blockage, to be a way round it
SIDE_MARGIN = 0.2  # own widths that a driver keeps from a vehicle which stands beside its way


@dataclass(slots=True)
class Reach:
    """How far a lane gets a vehicle: it has to be out of it by ``until``, and the cause ends at ``beyond``."""

    until: float
    beyond: float


@dataclass(slots=True)
class Need:
    """The next lane change of a vehicle that has to make this many."""

    line: Neighbour
    changes: int
    desire: float


@dataclass(slots=True)
class Request:
    """A vehicle that badly needs to get into a lane."""

    vehicle: Occupant
    desire: float


class Routes:
    """The needs of all vehicles, which any driver can tell from where they are."""

    def __init__(self, road: Road, scene: Scene) -> None:
        self._graph, self._scene = road.graph, scene
        self.look_ahead, self._notice = LOOK_AHEAD * road.speed_limit, NOTICE * road.speed_limit  # m
        self._foresight = ROUTE_TIME * road.speed_limit
        self._lines = {name: road.graph.neighbours(name) for name in road.graph.lanes}
        self._requests: dict[str, list[Request]] = {}
        self._table = scene.table  # of which they are

    def lines(self, name: str, s: float) -> list[Neighbour]:
        """The lanes beside a lane at s, or a little further on."""
        return [line for line in self._lines[name] if line.start - self._notice <= s <= line.end]

    def need(self, name: str, me: Occupant) -> Need | None:
        """The way to the nearest lane that gets a vehicle further than the lane ``name`` does."""
        own = self.reach(name, me)
        if own.until == math.inf:
            return None
        best: Need | None = None
        for line in self.lines(name, me.s):
            changes = self._changes_to_get_further(line, me, own) if line.start < own.until else 0
            if changes and (best is None or changes < best.changes):
                best = Need(line, changes, self.desire_to_leave(own.until - me.s, changes))
        return best

    def desire_to_leave(self, distance: float, changes: int = 1) -> float:
        """1 - t / (n t0) within 0 to 1, for n changes in a distance that takes the time t at the speed limit."""
        return min(max(1 - distance / (changes * self._foresight), 0.0), 1.0)

    def reach(self, name: str, me: Occupant) -> Reach:
        """Up to the first blockage in sight, or else to the lane's end."""
        lane = self._graph.lanes[name]
        for blockage in reversed(self._scene.blockages(lane)):
            head = blockage.head
            if head.s > me.s and blockage.tail - me.s < self.look_ahead and self.is_in_the_way(lane, head, me):
                return Reach(max(blockage.tail, me.s), head.s + head.length / 2 + WAY_BACK * me.length)
        end = lane.end if lane.successor else math.inf
        return Reach(end, end)

    def is_in_the_way(self, lane: Lane, other: Occupant, me: Occupant) -> bool:
        """Whether a body that stands leaves too little room for a vehicle on the lane's centre."""
        span, width = self._scene.span(lane, other.row, other.s), self._scene.table.item(me.row, WIDTH)
        overhang = abs(lane.value_at(lane.curvature, other.s)) * max(me.length, other.length) ** 2 / 2
        return bool(abs(span.offset) - span.extent < (0.5 + SIDE_MARGIN) * width + overhang)

    def requests(self, name: str) -> list[Request]:
        """Those who want to be let into a lane, from back to front."""
        if self._table is not self._scene.table:
            self._table, self._requests = self._scene.table, {}
        found = self._requests.get(name)
        if found is None:
            found = [request for line in self._lines[name] for request in self._requests_from(line.name, name)]
            found = self._requests[name] = sorted(found, key=lambda request: request.vehicle.s)
        return found

    def _requests_from(self, name: str, into: str) -> list[Request]:
        lane, target, scene = self._graph.lanes[name], self._graph.lanes[into], self._scene
        has_to_be_left, found = bool(lane.successor or scene.blockages(lane)), []
        for other in scene.in_lane(lane):
            desire = scene.asked(other.row, target)
            if not desire and has_to_be_left and (need := self.need(name, other)) and need.line.name == into:
                desire = need.desire
            if desire >= COOPERATE and not scene.has_hazard(other.row):
                found.append(Request(other, desire))
        return found

    def _changes_to_get_further(self, line: Neighbour, me: Occupant, own: Reach) -> int:
        """On the side of one lane line. It is 0 if no lane there does, or one between stops the vehicle sooner."""
        reach = self.reach(line.name, me)
        if reach.beyond > own.beyond and (reach.until > own.beyond or own.until == own.beyond):
            return 1
        if reach.beyond < own.until:
            return 0
        for onward in self.lines(line.name, me.s):
            if onward.side is line.side and (changes := self._changes_to_get_further(onward, me, own)):
                return changes + 1
        return 0
