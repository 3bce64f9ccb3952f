"""Where and how one body can change lane. Automated vehicles and human drivers use the same geometry."""

from __future__ import annotations

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

from cav_core.messages import Odometry
from cav_core.road.graph import Merge
from cav_core.road.path import Path
from cav_core.settings import VehicleSettings
from cav_core.vehicle.bicycle import turning_radius, wheelbase_of

MARGIN, TIGHT_MARGIN = 0.25, 0.1  # body widths by which a body clears the end of its lane, and of a short one
LEAST_PLAY = 0.1  # body widths by which a lane is taken to be wider than the body, even if it is not
PLAY_USED = 0.4  # share of the play on one side that is used however little is left for the margin
LOCK_RESERVE = 1.5  # times the turning radius: the tightest curve of a lane change
STOP_MARGIN = 0.05  # body widths from the nose to the lane's end at the last stop
MOST_DONE = 0.9  # share of the way to the lane's end that a change which is laid out anew counts as done, at most
LEAST_LEFT = 0.1  # body lengths that it counts as left until the lane's end, at least
STRAIGHTENING_TIME = 0.3  # s for which a vehicle that straightens out still drifts sideways
WIDEST_LINE = 0.35  # share of its lane's spare width by which it may then drive off the centre
PAST_THE_CORNER = 0.6  # body widths by which its centre must be across the lane line to be clear of the lane's end

GENTLE = 1.4  # times as long as a brisk change is one that has room, and so has half the lateral acceleration
LEAD_TIME = 0.3  # s from the decision to the beginning of such a change
OFF_CENTRE = 0.04  # share of the way across from which a change counts as begun
SPEEDING_UP = 0.05  # share of the wanted speed that a vehicle is allowed to gain during such a change
HALFWAY = 0.5  # share of the way across up to which a change can be taken back
TOO_LONG = 1.5  # times the length that suits the present speed, from which a change is laid out anew
PASSING_ROOM = 0.6  # share of the shortest change that a body needs behind a standing one, to steer round it


class Overlap(NamedTuple):
    """How far each side of a body is across the lane line, in m. It is negative while that side has not crossed."""

    near_side: float
    far_side: float


class MergeGeometry:
    """The lane changes that one body can make at one merge: as late and as long as can be, or ``from_here``.

    A change is half a cosine wave across the distance d between the lanes' centres. At the lateral acceleration a
    it takes ``duration`` = π √(d / 2a) seconds. The other attributes are values of s for the body's centre:
    ``waiting_line`` is the last from which it still pulls out in comfort, ``last_start`` the last from which it does
    so at full lock, and ``last_stop`` the last at which it is on the road at all.
    """

    def __init__(
        self, merge: Merge, body: VehicleSettings, speed: float, lateral_accel: float, may_cut_margins: bool = True
    ) -> None:
        """``speed`` is the one wanted, in m/s. Unless it ``may_cut_margins``, it keeps them on a short lane too."""
        self.merge, self.body = merge, body
        source, target = merge.source, merge.target
        _, offset = target.locate(source.pose(merge.middle)[0], merge.middle)
        self.apart = abs(offset)  # m between the lanes' centres
        self.inward = -math.copysign(1, offset)  # 1 if the target lies to the left, or else -1
        self._play = max(target.width(merge.end) - body.width, LEAST_PLAY * body.width) / 2  # m to spare on each side

        # The shares of a change's length at which the body reaches the lane line, and at which it is all across.
        self.share_at_line = share_of_length(1 - (target.width(merge.middle) + body.width) / 2 / self.apart)
        self.share_inside = self._share_inside_at_speed = self._share_when_inside(MARGIN)

        self.duration = math.pi * math.sqrt(self.apart / (2 * lateral_accel))
        shortest, comfortable = shortest_change(body, self.apart, self._play), speed * self.duration
        self.shortest, self._speeding_up = shortest, SPEEDING_UP * speed
        fitting = (merge.end - merge.start - body.length / 2) / (self.share_inside - self.share_at_line)
        self._longest = max(min(comfortable, fitting), shortest)
        if may_cut_margins and self._longest < comfortable:
            self._cut_margins(comfortable)

        half_lane = source.width(merge.end) / 2
        self.last_stop = merge.end - body.length / 2 - STOP_MARGIN * body.width
        self.waiting_line = min(merge.end - self.share_inside * shortest, self.last_stop)
        self.last_start = min(merge.end - _pull_out(body, half_lane), self.last_stop)
        centre, tangent = source.pose(merge.end)
        self._corner = centre + 1j * self.inward * half_lane * tangent  # where the lane line ends

    def planned(self) -> Path:
        """The change of a vehicle that comes from far away at the speed that it wants."""
        return self.starting(-math.inf, 0.0)

    def taper(self) -> Path:
        """The paper's straight line from P to Q."""
        merge = self.merge
        return Path(merge.source, merge.target, merge.start, merge.end - merge.start, smooth=False)

    def starting(self, s: float, progress: float) -> Path:
        """The change for a vehicle at s that has made ``progress`` (0 to 1) towards the other lane's centre."""
        merge, inside = self.merge, self.share_inside
        done = min(share_of_length(progress), MOST_DONE * inside)
        length = min(max(merge.end - s, LEAST_LEFT * self.body.length) / (inside - done), self._longest)
        if inside > self._share_inside_at_speed:  # the body must not cross before P
            inside = max(
                min(inside, self.share_at_line + (merge.end - merge.start) / length), self._share_inside_at_speed
            )
        return Path(merge.source, merge.target, merge.end - inside * length, length)

    def from_here(self, s: float, progress: float, speed: float) -> Path | None:
        """A change that begins at s, or as soon after as the lane line may be crossed. None if none ends by Q."""
        merge, done = self.merge, min(share_of_length(progress), MOST_DONE) if progress > OFF_CENTRE else 0.0
        for length in (self.gentle_length(speed), max(self.duration * speed, self.shortest)):
            earliest = merge.start + self.body.length / 2 - self.share_at_line * length
            start = s - done * length if done else max(s + LEAD_TIME * speed, earliest)
            if start + self.share_inside * length + self.body.length / 2 <= merge.end:
                return Path(merge.source, merge.target, start, length)
        return None

    def gentle_length(self, speed: float) -> float:
        """That of a change which has all the room that it wants, in m."""
        return max(GENTLE * self.duration * (speed + self._speeding_up), self.shortest)

    def returning(self, state: Odometry, s: float) -> Path:
        """The way back to the own lane's centre, from as far across as the body will have drifted."""
        merge, length = self.merge, self.body.length
        drifted = state.point + cmath.rect(2 * STRAIGHTENING_TIME * state.speed, state.heading)
        _, aside = merge.target.locate(drifted, s)
        way = max(self.duration * state.speed, self.shortest) + length
        return Path(merge.target, merge.source, s - length, way, aside=aside)

    def straightening(self, state: Odometry, s: float) -> Path:
        """A line parallel to the lane, for a vehicle that aborts a change too late to steer back and out again."""
        source = self.merge.source
        centre, tangent = source.pose(s)
        drifted = state.point + cmath.rect(STRAIGHTENING_TIME * state.speed, state.heading)
        widest = WIDEST_LINE * (source.width(s) - self.body.width)
        inside = max(min(self.inward * ((drifted - centre) / tangent).imag, widest), 0.0)
        return Path(source, aside=self.inward * inside)

    def room_to_pull_out(self, state: Odometry) -> float:
        """How many metres a body near the lane's end can go straight on, and still clear that end at full lock."""
        corner = (self._corner - state.point) / cmath.rect(1, state.heading)
        aside = self.inward * corner.imag
        return math.inf if aside < -PAST_THE_CORNER * self.body.width else corner.real - _pull_out(self.body, aside)

    def at_lane_line(self, change: Path) -> float:
        """The s of the centre when the body's nose reaches the lane line."""
        return max(change.start + self.share_at_line * change.length - self.body.length / 2, change.start)

    def progress(self, point: complex, s: float) -> float:
        """The share of the way from the one lane's centre to the other's that a point at s has made."""
        own, target = self.merge.source.pose(s)[0], self.merge.target.pose(s)[0]
        return ((point - own) / (target - own)).real

    def overlap(self, state: Odometry, s: float) -> Overlap:
        """How far the body at s reaches into the target lane."""
        target = self.merge.target
        centre, tangent = target.pose(s)
        depth = self.inward * ((state.point - centre) / tangent).imag + target.width(s) / 2
        angle = cmath.rect(1, state.heading) / tangent
        extent = (self.body.width * abs(angle.real) + self.body.length * abs(angle.imag)) / 2
        return Overlap(depth + extent, depth - extent)

    def _share_when_inside(self, margin: float) -> float:
        """The share of a change's length at which the body is ``margin`` body widths inside the target lane."""
        return share_of_length(1 - max(self._play - margin * self.body.width, PLAY_USED * self._play) / self.apart)

    def _cut_margins(self, comfortable: float) -> None:
        """On a short lane: give up what margins it takes to come nearer to the ``comfortable`` length."""
        span = self.merge.end - self.merge.start
        tight = span / (self._share_when_inside(TIGHT_MARGIN) - self.share_at_line)
        self._longest = max(min(comfortable, tight), self._longest)
        self._share_inside_at_speed = min(self.share_at_line + span / self._longest, self.share_inside)


def shortest_change(body: VehicleSettings, apart: float, play: float) -> float:
    """Its length in m, by the steering's lock and by how far a long body's nose swings out.

    The lanes' centres are ``apart``, and the target has ``play`` to spare on each side of the body, both in m.
    """
    nose_radius = (wheelbase_of(body) / 2) * (body.length / 2) / play
    return math.pi * math.sqrt(apart * max(LOCK_RESERVE * turning_radius(body), nose_radius) / 2)


def passing_room(body: VehicleSettings, lane_width: float) -> float:
    """The gap to leave behind a standing vehicle, in m, in order to be able to steer round it."""
    return PASSING_ROOM * shortest_change(body, lane_width, max(lane_width - body.width, LEAST_PLAY * body.width) / 2)


def share_of_length(progress: float) -> float:
    """The share of a smooth change's length at which it has made this progress."""
    return math.acos(1 - 2 * min(max(progress, 0.0), 1.0)) / math.pi


def _pull_out(body: VehicleSettings, aside: float) -> float:
    """How far ahead of the centre a wall that reaches ``aside`` into the turn must be, to be cleared at full lock."""
    half_base = wheelbase_of(body) / 2
    radius = wheelbase_of(body) / math.tan(body.max_steer)
    corner = math.hypot(half_base + body.length / 2, radius + body.width / 2)
    return math.sqrt(corner**2 - max(radius - aside, 0.0) ** 2) - half_base


@lru_cache(maxsize=256)  # vehicles of one kind share the answer
def waiting_line_of(merge: Merge, body: VehicleSettings, speed_limit: float, lateral_accel: float) -> float:
    """``MergeGeometry.waiting_line``, for those who need no more than that."""
    return MergeGeometry(merge, body, speed_limit, lateral_accel).waiting_line
