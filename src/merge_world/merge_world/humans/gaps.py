"""What a driver's speed owes to the next lane: it matches that lane to find a gap, opens one, or does not pass."""

from __future__ import annotations

import math

from cav_core.road.occupancy import Occupant
from cav_core.timing import STEP
from cav_core.vehicle.following import opening_accel
from merge_world.humans.following import Following
from merge_world.humans.route import Request
from merge_world.humans.scene import gap_between

# These are shares of the speed limit.
SLOW = 1 / 6  # below which a vehicle needs a gap that is there, since it cannot fall back into one
CRAWL = 0.05  # below which a driver does not slow down to match a lane
DRIFT = 0.025  # by which it is slower than one on the fast side, at most, to drop behind it

# These are in s.
FORESIGHT = 2.0  # a vehicle that pulls away counts as far off as it will be by then
OPENING_TIME = 4.0  # in which a driver must be able to get behind one that is abreast, or else it drives on
SETTLING_TIME = 1.0  # in which it slows down to a crawl
PATIENCE = 5.0  # for which it stands for one who does not pull in

# These are shares of the comfortable braking.
IN_EARNEST = 0.5  # from which it brakes as much as a slow vehicle needs, which IDM+ would put off until too late
EASING_OFF = 0.25  # with which it drops behind a slower vehicle on the fast side


class Gaps:
    """Accelerations are in m/s², and infinite where there is nothing to do. None is below -humans.comfort_brake."""

    def __init__(self, following: Following, speed_limit: float, standing: float) -> None:
        """Below ``standing`` m/s, a vehicle stands."""
        self._following, self._standing = following, standing
        self._slow, self._crawl, self._drift = SLOW * speed_limit, CRAWL * speed_limit, DRIFT * speed_limit
        self._waited = 0.0  # s

    def synchronise(self, me: Occupant, leader: Occupant, desire: float) -> float:
        """Fall in behind the leader in the lane that it wants."""
        return max(self._fall_in(me, leader, desire), (self._crawl - me.speed) / SETTLING_TIME)

    def let_in(self, me: Occupant, requests: list[Request]) -> float:
        """Fall in behind all whom it can make room for in comfort, until it has run out of patience."""
        if not requests or me.speed > self._slow:
            self._waited = 0.0
        if self._waited > PATIENCE:
            return math.inf
        accel, brake = math.inf, self._following.brake
        for request in requests:
            braking = self._braking_to_get_behind(me, request.vehicle)
            if braking <= brake:
                accel = min(accel, self._fall_in(me, request.vehicle, request.desire))
                if braking > IN_EARNEST * brake and request.vehicle.speed < self._slow:
                    accel = min(accel, -braking)
        is_held = me.speed < self._standing and accel * SETTLING_TIME < self._standing
        self._waited = self._waited + STEP if is_held else 0.0
        return accel

    def not_passing(self, me: Occupant, other: Occupant) -> float:
        """Stay behind a slower vehicle on the fast side, far enough for it to move over."""
        gap, closing, following = gap_between(me, other), me.speed - other.speed, self._following
        if closing <= -self._drift:
            return math.inf
        room = gap - following.standstill_gap - following.time_gap * other.speed
        needed = opening_accel(room if room > 0 else other.s - me.s, closing)
        braking = min(max(needed, EASING_OFF * following.brake), following.brake)
        return max(following.behind(gap, me.speed, other.speed), -braking)

    def _braking_to_get_behind(self, me: Occupant, other: Occupant) -> float:
        """Nobody waits for a slow vehicle that is abreast, or too near to pull in."""
        gap, closing = gap_between(me, other), me.speed - other.speed
        if other.speed > self._slow:
            return opening_accel(gap, closing, OPENING_TIME) if other.s > me.s else math.inf
        room = gap - self._following.least_gap
        return opening_accel(room, closing) if room > 0 else math.inf

    def _fall_in(self, me: Occupant, leader: Occupant, desire: float) -> float:
        """It brakes only for the short gap that the desire allows, but does not speed up before it has its own."""
        following, gap = self._following, gap_between(me, leader) + FORESIGHT * max(leader.speed - me.speed, 0.0)
        short, own = (
            following.behind(gap, me.speed, leader.speed, desire),
            following.behind(gap, me.speed, leader.speed),
        )
        return max(min(short, max(own, 0.0)), -following.brake)
