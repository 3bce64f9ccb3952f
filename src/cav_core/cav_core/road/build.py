"""Makes the road that a scenario describes, or says what is wrong with the description."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from cav_core.arrays import points_of
from cav_core.errors import InputError
from cav_core.road.graph import LaneGraph
from cav_core.road.junction import junction_road
from cav_core.road.lane import Lane
from cav_core.road.road import Road
from cav_core.settings import JunctionSettings, RoadSettings, RouteSettings, Scenario

POINT_COLUMNS, LANE_WIDTH = 3, 2  # a route's points are x, y and the lane's width
FEWEST_POINTS = 2
LONGEST_LANE = 10_000  # lane widths
RUN_OUT = 2  # lane widths before a lane's end at which vehicles leave, unless the route says otherwise
BESIDE = 0.6  # times the sum of two lanes' widths: the furthest that their centres may be apart at a merge


def road_of(scenario: Scenario) -> Road:
    """The scenario's map. Scenarios with the same road get the same object."""
    return _road(scenario.road, scenario.junction)


@lru_cache(maxsize=8)
def _road(settings: RoadSettings, junction: JunctionSettings) -> Road:
    drawn = junction_road(junction) if junction.layout else settings
    if not drawn.routes:
        raise InputError("road.routes: there is no road; give routes, or start from one with 'base: ramp'")
    graph, through = LaneGraph(), dict[str, float]()
    for route in sorted(drawn.routes, key=lambda route: route.joins is not None):
        if route.name in graph.lanes:
            raise InputError(f"road.routes: two routes are named {route.name!r}")
        lane = _lane_of(route)
        if route.joins is None:
            graph.add_lane(route.name, lane)
            through[route.name] = _through(route, lane)
        else:
            graph.add_ending_lane(route.name, lane, route.joins, _checked_start(route, lane, graph, through))
            through[route.name] = through[route.joins] if route.through is None else route.through
    return Road(graph, through, settings.speed_limit, drawn.paved)


def _refusal(route: RouteSettings, cause: str) -> InputError:
    return InputError(f"road.routes: route {route.name!r}{cause}")


def _lane_of(route: RouteSettings) -> Lane:
    table = np.array(route.points).reshape(-1, POINT_COLUMNS)
    points, widths = points_of(table), table[:, LANE_WIDTH]
    if len(points) < FEWEST_POINTS or not np.diff(points).all():
        raise _refusal(route, " needs at least two points, and none twice in a row")
    if not 1 <= np.abs(np.diff(points)).sum() / np.median(widths) <= LONGEST_LANE:
        raise _refusal(route, f" must be 1 to {LONGEST_LANE:,} times as long as it is wide")
    return Lane.from_points(points, widths, route.start)


def _through(route: RouteSettings, lane: Lane) -> float:
    through = lane.end - RUN_OUT * route.points[-1][LANE_WIDTH] if route.through is None else route.through
    if not lane.start < through <= lane.end:
        raise _refusal(route, f": through must lie between {lane.start:g} and {lane.end:g}")
    return through


def _checked_start(route: RouteSettings, lane: Lane, graph: LaneGraph, through: dict[str, float]) -> float:
    """P of a route that joins another, once it is clear that the two lanes fit together."""
    joinable = [name for name in graph.lanes if graph.successor(name) is None]
    if route.joins is None or route.joins not in joinable:
        raise _refusal(route, f" joins {route.joins!r}; it can join: {', '.join(joinable)}")
    target, (x, y, width) = graph.lanes[route.joins], route.points[-1]
    end, offset = target.locate(complex(x, y))
    if abs(offset) > BESIDE * (target.width(end) + width) or not target.start < end < through[route.joins]:
        raise _refusal(route, f" must end beside {route.joins!r}, before that route's end")
    start = route.join_from
    if start is None or not target.locate_all(lane.points)[0].min() - lane.spacing <= start < end:
        raise _refusal(route, f": join_from must lie on the route, before its end at s = {end:g}")
    return start
