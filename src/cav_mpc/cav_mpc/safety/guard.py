"""The guard: the most that a vehicle may accelerate and still stop before a line.

Brakes with a lag τ obey a' = (u - a) / τ. Then z = s + τ v and w = v + τ a obey z' = w and w' = u, as a car with
no lag would, and s never passes z. So the guard stops z.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.timing import STEP
from cav_core.vehicle.abilities import LAG_TOLERANCE
from cav_core.vehicle.following import opening_accel, stopping_brake

ESTIMATE_TOLERANCE = 1.15  # times an estimated lag, which is one of a few candidates
EAGER = 1.1  # times the least braking that would do, which would soon be all there is and leave none for an error
URGENT = 0.5  # share of the guard's braking from which falling back no longer minds the jerk


@dataclass(slots=True)
class Motion:
    """The vehicle along its route, at the moment when its next command begins to act."""

    s: float
    speed: float
    accel: float
    lag: float  # s, that of the brakes as it is estimated
    command: float  # m/s², the acceleration that was commanded last


@dataclass(slots=True)
class Leader:
    """A vehicle to stay behind. Places are given as the s of this vehicle's centre."""

    key: Hashable  # the same from step to step
    rule: str
    touching: float  # where the bumpers would touch now, if the leader has kept its speed since it was seen
    gap: float  # m from here to there; negative while one in another lane is still alongside
    speed: float
    accel: float
    brake: float  # m/s², the hardest that is expected of it
    age: float  # s since it was seen
    free_until: float = -math.inf  # the lanes are apart up to here, so this far may be driven anyway
    strict: bool = False  # True: the full limit applies at once, even if it is too near when first met
    row: int | None = None  # among the surroundings


@dataclass(slots=True)
class Limit:
    """The highest acceleration that a rule allows, or for the rule follower the hardest braking, in m/s²."""

    accel: float
    rule: str
    row: int | None = None  # of the vehicle that is the reason for it


NO_LIMIT = Limit(math.inf, "")


def lowest_of(*limits: Limit) -> Limit:
    """The rules' names settle a tie."""
    lowest = limits[0]
    for limit in limits:
        if limit.accel < lowest.accel or (limit.accel == lowest.accel and limit.rule < lowest.rule):
            lowest = limit
    return lowest


class AccelLimits(NamedTuple):
    """The highest acceleration, in m/s², that still lets a vehicle stop at a line, in each of two bad cases."""

    late_command: float  # the next command comes only after guard.reaction
    slow_brakes: float  # it comes in time, and the brakes lag by more than they should


class TooNear(NamedTuple):
    """For each case of ``AccelLimits``: whether a leader has been too near ever since it was first met."""

    late_command: bool
    slow_brakes: bool


CLEAR, ASSUMED_TOO_NEAR = TooNear(False, False), TooNear(True, True)


class Guard:
    """It remembers only which leaders are being fallen back from."""

    def __init__(self, briefing: Briefing) -> None:
        self.brake = briefing.abilities.brake  # m/s²
        self._briefing, self._body = briefing, briefing.body
        self._reaction, self._margin = briefing.guard.reaction, briefing.guard.margin
        self._whole_reaction = briefing.guard.reaction_of(briefing.body, briefing.sensors)
        self._too_near: dict[Hashable, TooNear] = {}

    def farthest_stop(self, me: Motion, accel: float) -> float:
        """A bound on the s at which the vehicle stops after this acceleration. Lines beyond it need no check."""
        lag, accel = self._longest_lag(me), max(accel, 0.0)
        speed = max(me.speed, 0.0) + lag * max(me.accel, 0.0) + self._reaction * accel
        return me.s + (lag + self._reaction) * speed + speed**2 / (2 * self.brake)

    def behind(self, me: Motion, leaders: Iterable[Leader], farthest_stop: float) -> Limit:
        """The highest safe acceleration behind all the leaders, and the rule that sets it. Call it once in a step."""
        lowest, before, self._too_near = NO_LIMIT, self._too_near, {}
        for leader in leaders:
            key, doubt = (leader.key, leader.rule, leader.strict), self._doubt(leader)
            line = self.line_behind(leader) - doubt
            # The second doubt matches the wary line in ``_behind_one``, so that one lucky measurement clears nobody.
            if line - doubt > farthest_stop:
                self._too_near[key] = CLEAR
                continue
            was = before.get(key, CLEAR if leader.strict else ASSUMED_TOO_NEAR)
            limit, self._too_near[key] = self._behind_one(me, leader, line, was)
            lowest = lowest_of(lowest, Limit(limit, leader.rule, leader.row))
        return lowest

    def line_behind(self, leader: Leader) -> float:
        """The s that is guard.margin behind where the leader stops, if it has braked ever since it was seen."""
        braking = leader.speed**2 / (2 * max(leader.brake, -leader.accel))
        return leader.touching - leader.speed * leader.age + braking - self._margin

    def limits(self, me: Motion, line: float, age: float = 0.0) -> AccelLimits:
        """For a stop at ``line``, which was measured ``age`` seconds ago. Overdue news uses up the reaction time."""
        time = max(self._reaction - max(age - self._briefing.sensors.delay, 0.0), STEP)
        return AccelLimits(self._limit(me, line, time, me.lag), self._limit(me, line, STEP, self._longest_lag(me)))

    def _behind_one(self, me: Motion, leader: Leader, line: float, was: TooNear) -> tuple[float, TooNear]:
        """A case in which the leader was too near at first is enforced only once gentle braking has made it good."""
        limits = self.limits(me, max(line, leader.free_until), leader.age)
        if was == CLEAR:
            return min(limits), CLEAR
        gentle, doubt = self._to_fall_back(me, leader), self._doubt(leader)
        # One lucky measurement must not end the falling back.
        wary = self.limits(me, max(line - doubt, leader.free_until), leader.age) if doubt else limits
        near = TooNear(was.late_command and wary.late_command < gentle, was.slow_brakes and wary.slow_brakes < gentle)
        return min(max(limit, gentle) if eased else limit for limit, eased in zip(limits, near, strict=True)), near

    def _longest_lag(self, me: Motion) -> float:
        return max(LAG_TOLERANCE * self._body.accel_lag, ESTIMATE_TOLERANCE * me.lag)

    def _limit(self, me: Motion, line: float, time: float, lag: float) -> float:
        """In z and w. Braking that is under way is counted on for no longer than the estimated lag lets it last."""
        speed_after_lag = me.speed + me.accel * (lag if me.accel > 0 else me.lag)
        accel = self._to_stop_within(speed_after_lag, line - me.s - lag * me.speed, time)
        return max(EAGER * accel, -self.brake) if -self.brake < accel < 0 else accel

    def _to_stop_within(self, speed: float, room: float, time: float) -> float:
        """The u with  w · time + u · time² / 2 + (w + u · time)² / (2 brake) = room,  where w is ``speed``."""
        speed, lost = max(speed, 0.0), self.brake * time
        square = (lost / 2) ** 2 + 2 * self.brake * room - lost * speed
        if square < (lost / 2) ** 2:  # it must be standing before that time is over
            return -stopping_brake(speed, room) if room > 0 else -math.inf
        return (math.sqrt(square) - lost / 2 - speed) / time

    def _doubt(self, leader: Leader) -> float:
        """By how many metres noise may have moved the line behind a leader."""
        return self._briefing.sensors.noise * (1 + leader.speed / leader.brake) / 2

    def _to_fall_back(self, me: Motion, leader: Leader) -> float:
        """Brake somewhat more than the leader does, and as much more as keeps clear of it if it goes on like that."""
        closing, braking = me.speed - leader.speed, max(-leader.accel, 0.0)
        gap = leader.gap - self._margin / 2 - max(closing, 0.0) * self._whole_reaction
        deadline = (leader.free_until - me.s) / me.speed if leader.free_until > me.s and me.speed > 0 else 0.0
        needed = opening_accel(gap, closing, deadline) if gap > 0 or closing > 0 or deadline else 0.0
        accel, max_jerk = -braking - max(needed, self._briefing.planner.comfort_accel / 2), self._briefing.mpc.max_jerk
        if max_jerk and braking + needed < URGENT * self.brake:
            return max(accel, me.command - max_jerk * STEP)
        return accel
