"""The lanes of one route, from its settings. They all have the s of its points, which make its axis."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.errors import InputError
from cav_core.road.graph import Side
from cav_core.road.lane import EXTRA_SAMPLES, SAMPLES_PER_WIDTH, Lane
from cav_core.settings import LaneSpan, RouteSettings
from cav_core.settings.road import Points, SpeedLimits

POINT_COLUMNS, LANE_WIDTH = 3, 2  # a route's points are x, y and the lane's width
FEWEST_POINTS = 2
LONGEST_LANE = 10_000  # lane widths
SHORTEST_SPAN = 4  # lane widths
LEAST_STRETCH = 0.5  # m of a lane for each metre of the axis, on the inside of a bend,
LEAST_AT_A_KINK = 0.2  # and at a kink of the spline,
KINK_SAMPLES = 2 * SAMPLES_PER_WIDTH  # which is shorter than this


class Piece(NamedTuple):
    """A lane from where it begins to where it ends."""

    name: str  # in the lane graph
    number: int
    lane: Lane


def refusal(route: RouteSettings, cause: str) -> InputError:
    """The error to raise for a route. ``cause`` follows its name."""
    return InputError(f"road.routes: route {route.name!r}{cause}")


def side_of(route: RouteSettings) -> Side:
    """The side on which its faster lanes lie."""
    return Side[route.side.upper()]


def axis_of(route: RouteSettings, speed_limit: float) -> Lane:
    """The line through a route's points, with its speed limits. ``speed_limit`` is the road's, in m/s."""
    line = _line(route, route.points, "")
    return Lane(line.s, line.points, line.widths, _limits(route, route.speed_limits, speed_limit))


def pieces_of(route: RouteSettings, axis: Lane, speed_limit: float) -> list[Piece]:
    """By their numbers, and then in driving order."""
    for span in route.spans:
        if span.lane >= route.lanes:
            raise refusal(route, f" has a span of lane {span.lane}; allowed with its lanes: 0 to {route.lanes - 1}")
    pieces: list[Piece] = []
    for number in range(route.lanes):
        spans = [span for span in route.spans if span.lane == number] or [LaneSpan(lane=number)]
        lanes = sorted((_spanned(route, axis, span, speed_limit) for span in spans), key=lambda lane: lane.start)
        if any(later.start < earlier.end for earlier, later in pairwise(lanes)):
            raise refusal(route, f": the spans of lane {number} overlap")
        for count, lane in enumerate(lanes):
            name = f"{route.name}/{number}.{count}" if count else f"{route.name}/{number}" if number else route.name
            pieces.append(Piece(name, number, lane))
    return pieces


def part_of(lane: Lane, start: float, end: float) -> Lane:
    """The same lane from one s to another."""
    return _sampled(lane.s, lane.points, lane.widths, start, end, lane.spacing, lane.limits)


def _line(route: RouteSettings, rows: Points, which: str) -> Lane:
    table = np.array(rows).reshape(-1, POINT_COLUMNS)
    points, widths = points_of(table), table[:, LANE_WIDTH]
    if len(points) < FEWEST_POINTS or not np.diff(points).all():
        raise refusal(route, f"{which} needs at least two points, and none twice in a row")
    if not 1 <= np.abs(np.diff(points)).sum() / np.median(widths) <= LONGEST_LANE:
        raise refusal(route, f"{which} must be 1 to {LONGEST_LANE:,} times as long as it is wide")
    return Lane.from_points(points, widths, route.start)


def _limits(route: RouteSettings, limits: SpeedLimits, speed_limit: float) -> SpeedLimits:
    if any(later <= earlier for (earlier, _), (later, _) in pairwise(limits)):
        raise refusal(route, ": speed_limits must be pairs of [s, limit] with a rising s")
    for s, limit in limits:
        if limit > speed_limit:
            raise refusal(
                route, f" has a limit of {limit:g} m/s at s = {s:g}; allowed: up to road.speed_limit, {speed_limit:g}"
            )
    found = tuple((s, limit if limit < speed_limit else math.inf) for s, limit in limits)
    return found if any(limit < math.inf for _, limit in found) else ()


def _spanned(route: RouteSettings, axis: Lane, span: LaneSpan, speed_limit: float) -> Lane:
    which = f": lane {span.lane}"
    if span.points:
        line = _line(route, span.points, which)
        s, points, widths = axis.locate_all(line.points)[0], line.points, line.widths
        if not (np.diff(s) > 0).all():
            raise refusal(route, f"{which} must have points that run along the route's own, in the same direction")
    else:
        offsets = side_of(route) * span.lane * axis.widths
        s, points, widths = axis.s, axis.points + 1j * offsets * axis.tangents, axis.widths
        stretch, window = 1 - offsets * axis.curvature, min(KINK_SAMPLES, len(s))
        mean_stretch = np.convolve(stretch, np.full(window, 1 / window), "valid")
        if stretch.min() < LEAST_AT_A_KINK or mean_stretch.min() < LEAST_STRETCH:
            raise refusal(route, f"{which} has no room on the inside of the bend at s = {s[stretch.argmin()]:.0f}")
    first, last = max(float(s[0]), axis.start), min(float(s[-1]), axis.end)
    start, end = first if span.start is None else span.start, last if span.end is None else span.end
    shortest = min(SHORTEST_SPAN * float(np.median(widths)), axis.end - axis.start)
    if start < first - axis.spacing or end > last + axis.spacing or end - start < shortest:
        raise refusal(
            route,
            f"{which} runs from s = {start:g} to {end:g}; allowed: at least {shortest:g} m from {first:g} to {last:g}",
        )
    limits = axis.limits if span.speed_limits is None else _limits(route, span.speed_limits, speed_limit)
    return _sampled(s, points, widths, max(start, first), min(end, last), axis.spacing, limits)


def _sampled(
    s: Array, points: Array, widths: Array, start: float, end: float, spacing: float, limits: SpeedLimits
) -> Lane:
    even = np.linspace(start, end, max(round((end - start) / spacing) + 1, EXTRA_SAMPLES))
    return Lane(even, np.interp(even, s, points), np.interp(even, s, widths), limits)
