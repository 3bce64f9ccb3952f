"""The line that a vehicle means to drive (eq. 9), with the lane change where its route has one."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Odometry
from cav_core.road import Route
from cav_core.road.lane import Lane
from cav_core.settings import VehicleSettings
from cav_core.vehicle.bicycle import turning_radius, wheelbase_of

MARGIN, TIGHT_MARGIN = 0.25, 0.1  # body widths by which a body clears the end of its lane, and of a short one
STRAIGHTENING_TIME = 0.3  # s for which a vehicle that straightens out still drifts sideways


@dataclass(frozen=True, eq=False)
class Path:
    """A lane's centre, left for that of ``target`` over ``length`` metres from ``start``."""

    lane: Lane
    target: Lane | None = None
    start: float = 0.0
    length: float = 1.0
    smooth: bool = True  # half a cosine wave, or a straight taper
    aside: float = 0.0  # m to the left of the centre

    def at(self, s: Array) -> tuple[Array, Array]:
        """Points and unit tangents."""
        points, tangents = self.lane.at(s)
        if self.aside:
            points = points + 1j * self.aside * tangents
        if self.target is None or s[-1] <= self.start:
            return points, tangents
        target_points, target_tangents = self.target.at(s)
        share = np.minimum(np.maximum((s - self.start) / self.length, 0.0), 1.0)
        if self.smooth:
            share, slope = (1 - np.cos(np.pi * share)) / 2, np.sin(np.pi * share) * (np.pi / 2 / self.length)
        else:
            slope = ((share > 0) & (share < 1)) / self.length
        across = target_points - points
        tangents = tangents + share * (target_tangents - tangents) + slope * across
        return points + share * across, tangents / np.abs(tangents)

    def progress(self, s: float) -> float:
        """The share of the way across that the path has made at s."""
        share = min(max((s - self.start) / self.length, 0.0), 1.0)
        return (1 - math.cos(math.pi * share)) / 2 if self.smooth else share

    def lanes_at(self, s: float) -> list[Lane]:
        """The lanes in which a vehicle that makes this change must heed those ahead of it."""
        if self.target is None:
            return [self.lane]
        return [self.target, self.lane] if s < self.start + 0.7 * self.length else [self.target]

    def steer(self, state: Odometry, s: float, body: VehicleSettings) -> float:
        """A steering angle that follows the path without any solver: its curvature, and feedback on the error."""
        reach = max(0.6 * body.length, 0.5 * state.speed)
        points, tangents = self.at(s + np.array([0.0, 0.15 * state.speed, 0.15 * state.speed + 0.2 * reach]))
        wheelbase = wheelbase_of(body)
        bend = cmath.phase(tangents[2] / tangents[1]) / (0.2 * reach)
        aside = ((state.point - points[0]) / tangents[0]).imag
        course = cmath.phase(tangents[0] / cmath.rect(1, state.heading)) - math.atan(aside / (2 * reach))
        # The centre moves at the slip angle to the heading, so part of the course needs no turning.
        slip = (bend + 2 * course / reach) / (2 / wheelbase + 2 / reach)
        return math.atan(2 * math.tan(min(max(slip, -1.0), 1.0)))


class LaneChanges:
    """The lane changes that one body can make on one route. Each is as late and as long as it can be."""

    def __init__(
        self, route: Route, body: VehicleSettings, speed: float, lateral_accel: float, exact: bool = True
    ) -> None:
        """``speed`` is the one wanted, in m/s. A driver who is not ``exact`` keeps wide margins on a short lane too."""
        assert route.merge
        self._lane, self._merge, self._body = route.lane, route.merge, body
        merge = route.merge
        middle = (merge.start + merge.end) / 2
        self.offset = merge.target.locate(route.lane.pose(middle)[0], middle)[1]  # of the own lane, to the left
        apart, room = abs(self.offset), max(merge.target.width(merge.end) - body.width, 0.1 * body.width) / 2
        self._crossing = _phase(1 - (merge.target.width(middle) + body.width) / 2 / apart)
        self._inside = _phase(1 - max(room - MARGIN * body.width, 0.4 * room) / apart)
        self.duration = math.pi * math.sqrt(apart / (2 * lateral_accel))
        # A long body's nose swings out on a tight curve.
        radius = max(1.5 * turning_radius(body), wheelbase_of(body) * body.length / 4 / room)
        shortest = math.pi * math.sqrt(apart * radius / 2)
        fits = (merge.end - merge.start - body.length / 2) / (self._inside - self._crossing)
        self._longest = max(min(speed * self.duration, fits), shortest)
        self._inside_at_speed = self._inside
        self.last_stop = merge.end - body.length / 2 - 0.05 * body.width
        self.waiting_line = min(merge.end - self._inside * shortest, self.last_stop)
        if exact and self._longest < speed * self.duration:  # the lane is short, so give up what margins it takes
            tight = _phase(1 - max(room - TIGHT_MARGIN * body.width, 0.4 * room) / apart)
            span = merge.end - merge.start
            self._longest = max(min(speed * self.duration, span / (tight - self._crossing)), self._longest)
            self._inside_at_speed = min(self._crossing + span / self._longest, self._inside)
        self.inward, half = -math.copysign(1, self.offset), route.lane.width(merge.end) / 2
        self.last_start = min(merge.end - _pull_out(body, half), self.last_stop)
        centre, tangent = route.lane.pose(merge.end)
        self._corner = centre + 1j * self.inward * half * tangent  # where the lane line ends

    def planned(self) -> Path:
        return self.starting(-math.inf, 0.0)

    def taper(self) -> Path:
        """The paper's straight line from P to Q."""
        return Path(self._lane, self._merge.target, self._merge.start, self._merge.end - self._merge.start, False)

    def starting(self, s: float, progress: float) -> Path:
        """The change for a vehicle at s that has made ``progress`` (0 to 1) towards the other lane's centre."""
        done, left = min(_phase(progress), 0.9 * self._inside), max(self._merge.end - s, 0.1 * self._body.length)
        length = min(left / (self._inside - done), self._longest)
        inside = self._inside
        if inside > self._inside_at_speed:  # the body must not cross before P
            inside = max(
                min(inside, self._crossing + (self._merge.end - self._merge.start) / length), self._inside_at_speed
            )
        return Path(self._lane, self._merge.target, self._merge.end - inside * length, length)

    def straightening(self, state: Odometry, s: float) -> Path:
        """The line to hold after giving up a change too late to steer back, and then out again."""
        centre, tangent = self._lane.pose(s)
        drifted = state.point + cmath.rect(STRAIGHTENING_TIME * state.speed, state.heading)
        widest = 0.35 * (self._lane.width(s) - self._body.width)
        inside = max(min(self.inward * ((drifted - centre) / tangent).imag, widest), 0.0)
        return Path(self._lane, aside=self.inward * inside)

    def room_to_pull_out(self, state: Odometry) -> float:
        """How far a body near the lane's end can go straight on, and still clear that end at full lock."""
        corner = (self._corner - state.point) / cmath.rect(1, state.heading)
        aside = self.inward * corner.imag
        return math.inf if aside < -0.6 * self._body.width else corner.real - _pull_out(self._body, aside)

    def crossing(self, change: Path) -> float:
        """s of the centre when the body's nose reaches the lane line."""
        return max(change.start + self._crossing * change.length - self._body.length / 2, change.start)

    def progress(self, point: complex, s: float) -> float:
        own, target = self._lane.pose(s)[0], self._merge.target.pose(s)[0]
        return ((point - own) / (target - own)).real

    def reach(self, state: Odometry, s: float) -> tuple[float, float]:
        """How far the body's two sides lie inside the target lane's near edge: positive once they are across."""
        centre, tangent = self._merge.target.pose(s)
        depth = self.inward * ((state.point - centre) / tangent).imag + self._merge.target.width(s) / 2
        angle = cmath.rect(1, state.heading) / tangent
        extent = (self._body.width * abs(angle.real) + self._body.length * abs(angle.imag)) / 2
        return depth + extent, depth - extent


def curve_speeds(lane: Lane, limit: float, lateral_accel: float, brake: float) -> Array:
    """The highest speed at each of the lane's samples that leaves time to slow down for its curves."""
    squares = np.minimum(lateral_accel / np.maximum(np.abs(lane.curvature), 1e-9), limit**2) + 2 * brake * lane.s
    return np.sqrt(np.minimum.accumulate(squares[::-1])[::-1] - 2 * brake * lane.s)


def _phase(progress: float) -> float:
    """The share of a smooth change's length at which it has made this progress."""
    return math.acos(1 - 2 * min(max(progress, 0.0), 1.0)) / math.pi


def _pull_out(body: VehicleSettings, aside: float) -> float:
    """How far ahead of the centre a wall that reaches ``aside`` into the turn must be, to be cleared at full lock."""
    half_base = wheelbase_of(body) / 2
    radius = wheelbase_of(body) / math.tan(body.max_steer)
    corner = math.hypot(half_base + body.length / 2, radius + body.width / 2)
    return math.sqrt(corner**2 - max(radius - aside, 0.0) ** 2) - half_base
