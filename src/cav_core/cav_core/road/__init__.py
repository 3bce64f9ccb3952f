"""Routes, where they meet, and the paved area."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.errors import InputError
from cav_core.road.junction import junction_road
from cav_core.road.lane import Lane
from cav_core.settings import JunctionSettings, RoadSettings, RouteSettings, Scenario

if TYPE_CHECKING:
    from shapely import Geometry

ASKEW = 0.5  # lane widths by which a body that crosses at an angle reaches further than its centre line
NEAR = 0.85  # centre lines closer than this many lane widths leave no room for two bodies


@dataclass(frozen=True, eq=False)
class Merge:
    """The stretch from P to Q in which a route's vehicles change into the ``target`` lane. Both share s there."""

    into: str
    target: Lane
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Route:
    name: str
    lane: Lane
    through: float
    merge: Merge | None = None

    def locate(self, point: complex, near: float | None = None) -> float:
        """s of a point, on the route's own lane up to P and on the lane that it joins from there.

        ``near`` is a guess of s, which saves a search.
        """
        merge = self.merge
        if merge is None:
            return self.lane.locate(point, near)[0]
        beside, offset = merge.target.locate(point, near)
        if beside >= merge.start and near is not None and near >= merge.start:
            return beside
        own = self.lane.locate(point, near)[0]
        # A loop passes the merge at a distance long before it gets there.
        on_the_way = own < merge.start - self.lane.width(own) and abs(point - self.lane.pose(own)[0]) < abs(offset)
        return own if beside < merge.start or on_the_way else beside

    def lane_at(self, s: float) -> Lane:
        """The lane of a vehicle that starts at s."""
        return self.merge.target if self.merge and s > self.merge.end else self.lane


class Conflict(NamedTuple):
    """Where a follower's route meets a leader's.

    From when the follower's front passes ``entry`` until the leader's rear passes ``exit``, each in its own s,
    the gap between them is ``leader's rear - follower's front - shift``.
    """

    entry: float
    exit: float
    shift: float

    @property
    def same_lane(self) -> bool:
        """Whether the two begin in one lane, so that their positions settle who leads."""
        return self.entry == -math.inf


class Road:
    def __init__(self, settings: RoadSettings) -> None:
        self._paved = settings.paved
        self._conflicts: dict[tuple[str, str], Conflict | None] = {}
        self._meeting_points: dict[str, float | None] = {}
        self._tolerated: dict[float, Geometry] = {}
        self.routes: dict[str, Route] = {}
        if not settings.routes:
            raise InputError("road.routes: there is no road; give routes, or start from one with 'base: ramp'")
        for route in sorted(settings.routes, key=lambda route: route.joins is not None):
            if route.name in self.routes:
                raise InputError(f"road.routes: two routes are named {route.name!r}")
            self.routes[route.name] = self._build(route)

    @cached_property
    def drivable(self) -> Geometry:
        import shapely  # a car's own nodes do without it

        rings = [route.lane.outline() for route in self.routes.values()]
        areas = [shapely.Polygon(np.c_[ring.real, ring.imag]) for ring in rings]
        areas += [shapely.Polygon(ring) for ring in self._paved]
        # Growing and shrinking again closes the hairline cracks between lanes that lie side by side.
        crack = min(route.lane.spacing for route in self.routes.values()) / 10
        grown = shapely.buffer(shapely.make_valid(areas), crack, join_style="mitre")
        return shapely.union_all(grown).buffer(-crack, join_style="mitre").simplify(crack / 50)

    def tolerated(self, lane_widths: float) -> Geometry:
        """The paved area, grown by this share of the narrowest route's width."""
        import shapely

        if lane_widths not in self._tolerated:
            width = min(float(np.median(route.lane.widths)) for route in self.routes.values())
            self._tolerated[lane_widths] = self.drivable.buffer(lane_widths * width)
            shapely.prepare(self._tolerated[lane_widths])
        return self._tolerated[lane_widths]

    def conflict(self, follower: str, leader: str) -> Conflict | None:
        """How the two routes meet, or None if they never do or the leader's route is not on this map."""
        key = follower, leader
        if key not in self._conflicts:
            if leader not in self.routes:
                return None
            self._conflicts[key] = _find_conflict(self.routes[follower], self.routes[leader])
        return self._conflicts[key]

    def meeting_point(self, name: str) -> float | None:
        """The s at which a route first meets one that began in another lane."""
        if name not in self._meeting_points:
            conflicts = (self.conflict(name, other) for other in self.routes)
            self._meeting_points[name] = min((c.entry for c in conflicts if c and not c.same_lane), default=None)
        return self._meeting_points[name]

    def _build(self, route: RouteSettings) -> Route:
        key = f"road.routes: route {route.name!r}"
        table = np.array(route.points).reshape(-1, 3)
        points, widths = table[:, 0] + 1j * table[:, 1], table[:, 2]
        if len(points) < 2 or not np.diff(points).all():
            raise InputError(f"{key} needs at least two points, and none twice in a row")
        if not 1 <= np.abs(np.diff(points)).sum() / np.median(widths) <= 10_000:
            raise InputError(f"{key} must be 1 to 10,000 times as long as it is wide")
        lane = Lane.through(points, widths, route.start)
        if route.joins is None:
            through = lane.end - 2 * float(widths[-1]) if route.through is None else route.through
            if not lane.start < through <= lane.end:
                raise InputError(f"{key}: through must lie between {lane.start:g} and {lane.end:g}")
            return Route(route.name, lane, through)
        main = self.routes.get(route.joins)
        if main is None or main.merge:
            names = ", ".join(name for name, other in self.routes.items() if not other.merge)
            raise InputError(f"{key} joins {route.joins!r}; it can join: {names}")
        end, offset = main.lane.locate(complex(points[-1]))
        if abs(offset) > 0.6 * (main.lane.width(end) + widths[-1]) or not main.lane.start < end < main.through:
            raise InputError(f"{key} must end beside {main.name!r}, before that route's end")
        start = route.join_from
        if start is None or not main.lane.locate_all(lane.points)[0].min() - lane.spacing <= start < end:
            raise InputError(f"{key}: join_from must lie on the route, before its end at s = {end:g}")
        merge = Merge(main.name, main.lane, start, end)
        return Route(route.name, _aligned(lane, merge), main.through if route.through is None else route.through, merge)


_latest: tuple[Scenario, Road] | None = None


def road_of(scenario: Scenario) -> Road:
    """The scenario's map. Vehicles in one process share it, and nobody changes it."""
    global _latest
    if _latest is None or _latest[0] is not scenario:  # hashing the settings takes too long for a control step
        _latest = scenario, _road(scenario.road, scenario.junction)
    return _latest[1]


@lru_cache(maxsize=8)
def _road(road: RoadSettings, junction: JunctionSettings) -> Road:
    return Road(junction_road(junction) if junction.layout else road)


def _aligned(lane: Lane, merge: Merge) -> Lane:
    """The same lane with the target's s from P on, and its own length before that."""
    own_start = lane.locate(merge.target.pose(merge.start)[0])[0]
    beside = merge.target.locate_all(lane.points)[0]
    old = np.maximum.accumulate(np.where(lane.s > own_start, beside, lane.s - own_start + merge.start))
    s = np.linspace(old[0], merge.end, len(old))
    return Lane(s, np.interp(s, old, lane.points), np.interp(s, old, lane.widths))


def _find_conflict(follower: Route, leader: Route) -> Conflict | None:
    if follower is leader:
        return Conflict(-math.inf, math.inf, 0.0)
    for ramp, other in ((follower, leader), (leader, follower)):
        if ramp.merge and ramp.merge.into == other.name:
            return Conflict((ramp.merge.start + ramp.merge.end) / 2, math.inf, 0.0)
    if follower.merge or leader.merge:
        if follower.merge and leader.merge and follower.merge.into == leader.merge.into:
            return Conflict(max(follower.merge.start, leader.merge.start), math.inf, 0.0)
        return None
    (own, beside_own), (other_s, beside_other) = _near(follower.lane, leader.lane), _near(leader.lane, follower.lane)
    follower_s, leader_s = np.r_[own, beside_other], np.r_[beside_own, other_s]
    if not len(follower_s):
        return None
    askew = ASKEW * float(np.median(leader.lane.widths))
    return Conflict(
        -math.inf if follower_s.min() <= follower.lane.start else float(follower_s.min()),
        math.inf if leader_s.max() >= leader.lane.end else float(leader_s.max()) + askew,
        float((leader_s - follower_s).max()) + askew,
    )


def _near(lane: Lane, other: Lane) -> tuple[Array, Array]:
    """The s on both lanes at which the first comes near the second."""
    s, offset, _ = other.locate_all(lane.points)
    near = (np.abs(offset) < NEAR * lane.widths) & (s > other.start - other.spacing) & (s < other.end + other.spacing)
    return lane.s[near], s[near]
