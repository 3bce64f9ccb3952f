"""Whether the gap in the target lane will be safe when the body reaches the lane line."""

from __future__ import annotations

import math
from collections.abc import Collection, Container
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.messages import Abilities, Reference
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant
from cav_core.road.passing import STANDING
from cav_core.timing import STEP
from cav_core.vehicle.following import opening_accel
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.safety.leaders import MAX_LEADERS, LeaderFinder

STRANGER_BRAKE = 0.4  # share of guard.brake that one who has promised nothing may be asked for
DESPERATE_BRAKE = 0.8  # share of its brakes that the follower may need, where no better gap is to be had
SPARE_TIME = 0.07  # s at its speed that a wary vehicle wants on top
SPARE_TIME_FORCED = 0.03  # the same if its lane ends
QUICK = 0.4  # share of its reaction time that a follower must have left, for a change to go on over the lane line
SLACK, SLACK_ONCE_BEGUN = 0.25, 0.75  # shares of guard.margin; more once begun, or the verdict would flicker


class GapVerdict(IntEnum):
    """The worse verdict is the greater."""

    SAFE = 0
    OPENING = 1  # only vehicles under a promise are in the way, and the gap is being opened
    BLOCKED = 2


class Gap(NamedTuple):
    """The gap in the target lane, as it will be when the body reaches the lane line."""

    verdict: GapVerdict
    ahead: list[Occupant]  # those who will be ahead by then
    blocker: int | None = None  # the row of the vehicle that is the reason for a verdict other than SAFE


@dataclass(slots=True)
class Promises:
    """The agreements that hold now, by the other vehicle's name."""

    leaders: Collection[str]  # go first by agreement
    followers: Collection[str]  # have promised to yield, and not too long ago

    @classmethod
    def in_force(cls, reference: Reference | None, time: float, duration: float) -> Promises:
        """A promise lasts for ``duration`` seconds even if the planner dies, since the other side relies on it."""
        if reference is None or time > reference.time + duration:
            return Promises((), ())
        ends = reference.followers_until
        return Promises(reference.leaders, [name for k, name in enumerate(reference.followers) if ends[k] > time])


class Approach(NamedTuple):
    """The merging vehicle now, and ``steps`` later when its body reaches the lane line."""

    s: float
    speed: float
    steps: int
    s_then: float
    speed_then: float
    begun: bool  # it steers over already
    desperate: bool  # it can no longer stop in its lane, so any gap will do in which braking avoids contact
    is_wary: bool = False  # it has the time to wait, so it wants the gap to be there now, and with some to spare
    is_forced: bool = True  # its lane ends, so with no sensors it goes by the radio alone


class GapAcceptance:
    """Whoever will follow must be able to stop behind whoever will lead, by the follower's own brakes and reaction."""

    def __init__(self, briefing: Briefing, surroundings: Surroundings, leaders: LeaderFinder) -> None:
        self._guard, self._length, self._own = briefing.guard, briefing.body.length, briefing.abilities
        self._surroundings, self._leaders, self._noise = surroundings, leaders, briefing.sensors.noise
        self._has_lanes, self._standing = briefing.road.has_lanes, STANDING * briefing.road.speed_limit
        self._unannounced = self._own._replace(
            brake=min(self._own.brake, self._guard.follower_brake),
            reaction=self._own.reaction + self._guard.follower_reaction,
        )

    def judge(self, me: Approach, lane: Lane, promises: Promises, in_line: Container[int] = ()) -> Gap:
        """The verdict on the vehicles in the target lane. The rows ``in_line`` are in the own lane too."""
        verdict, ahead, blocker = GapVerdict.SAFE, [], None
        slack = (self._guard.margin + self._noise) * (SLACK_ONCE_BEGUN if me.begun else SLACK)
        slack -= (SPARE_TIME_FORCED if me.is_forced else SPARE_TIME) * me.speed if me.is_wary else 0.0
        shield = self._shield(lane, me.s, promises)
        for other in self._around(lane, me.s):
            name = self._surroundings.names.get(other.row)
            least_helpful = min(other.accel, 0.0) if other.s > me.s else max(other.accel, 0.0)
            travelled, speeds = self._surroundings.motion(other, 0.0, me.steps, least_helpful)
            then = other.moved(travelled[-1], speeds[-1])
            if then.s > me.s_then:
                ahead.append(other)
                agreed = name in promises.leaders or other.row in in_line
                safe = self._can_fall_in(me, other, then, slack, agreed and not me.is_wary)
            elif other.row in in_line and self._stands_behind(me, other):
                safe = True
            elif other.s < shield:
                gap = me.s_then - then.s - (self._length + other.length) / 2
                safe = self._can_follow(self._own, then.speed, gap + slack, me.speed_then, self._guard.brake)
            else:
                promised = name in promises.followers or other.row in in_line
                safe = self._can_cut_in(me, other, then, slack, promised) and (
                    not me.is_wary
                    or self._can_cut_in(me._replace(s_then=me.s, speed_then=me.speed), other, other, slack, promised)
                )
            if not safe:
                has_promise = name in promises.leaders or name in promises.followers or other.row in in_line
                if (own := GapVerdict.OPENING if has_promise else GapVerdict.BLOCKED) > verdict:
                    verdict, blocker = own, other.row
        return Gap(verdict, ahead, blocker)

    def holds(self, s: float, speed: float, lane: Lane) -> bool:
        """For a change under way: whether each follower could still stop behind its leader, if it were quick."""
        for other in self._around(lane, s):
            gap = abs(other.s - s) - (self._length + other.length) / 2 + self._guard.margin * SLACK_ONCE_BEGUN
            follower = self._own if other.s > s else self.abilities_of(other.row, is_alert=True)
            behind, ahead = (speed, other.speed) if other.s > s else (other.speed, speed)
            quick = follower._replace(reaction=QUICK * follower.reaction, brake=self._guard.brake)
            if not self._can_follow(quick, behind, gap, ahead, self._guard.brake):
                return False
        return True

    def abilities_of(self, row: int, is_alert: bool) -> Abilities:
        """What is expected of a follower. Unless it ``is_alert`` to this vehicle, it gets more time."""
        heard = self._surroundings.last_heard(row)
        if not (heard and heard.abilities):
            return self._unannounced
        extra = 0.0 if is_alert else self._guard.follower_reaction
        brake, reaction = min(heard.abilities.brake, self._guard.brake), heard.abilities.reaction + extra
        return heard.abilities._replace(brake=brake, reaction=reaction)

    def _stands_behind(self, me: Approach, other: Occupant) -> bool:
        """Such a follower may have squeezed in too near while it steered out, and can go on only after this vehicle."""
        return other.speed < self._standing and me.s - other.s > (self._length + other.length) / 2

    def _shield(self, lane: Lane, s: float, promises: Promises) -> float:
        """Among several lanes: the s of the nearest follower that has promised to yield, or -inf.

        Those behind it must be able to stop behind it, so they need no time to notice a vehicle ahead of it.
        """
        if not (self._has_lanes and promises.followers):
            return -math.inf
        names, others = self._surroundings.names, self._surroundings.in_lane(lane)
        promised = [other.s for other in others if other.s < s and names.get(other.row) in promises.followers]
        return max(promised, default=-math.inf)

    def _around(self, lane: Lane, s: float) -> list[Occupant]:
        """The nearest behind and ahead of s, from back to front."""
        others = self._surroundings.bound_for(lane, s)
        behind = [other for other in others if other.s <= s]
        return [*behind[-2 * MAX_LEADERS :], *others[len(behind) : len(behind) + MAX_LEADERS]]

    def _can_fall_in(self, me: Approach, now: Occupant, then: Occupant, slack: float, agreed: bool) -> bool:
        """Behind a vehicle. Nothing is expected of one that has not ``agreed``, so that gap must be there already."""
        leader = self._leaders.leader(now, me.s)
        gap = then.s - me.s_then - (self._length + then.length) / 2
        if me.desperate:
            return _avoids_contact(self._own, gap, me.speed_then - then.speed)
        return self._can_follow(self._own, me.speed_then, gap + slack, then.speed, leader.brake) and (
            agreed or self._can_follow(self._own, me.speed, leader.gap + slack, now.speed, leader.brake)
        )

    def _can_cut_in(self, me: Approach, now: Occupant, then: Occupant, slack: float, promised: bool) -> bool:
        """Ahead of a vehicle. One that has not ``promised`` to yield gets more time, and is spared hard braking."""
        follower, lengths = self.abilities_of(now.row, promised), (self._length + now.length) / 2
        gap, closing = me.s_then - then.s - lengths, then.speed - me.speed_then
        if me.desperate:
            return _avoids_contact(follower._replace(reaction=self._own.reaction), gap, closing)
        if not promised:
            if me.s - now.s <= lengths:
                return False
            gap -= max(closing, 0.0) ** 2 / (2 * STRANGER_BRAKE * self._guard.brake)
        return self._can_follow(follower, then.speed, gap + slack, me.speed_then, self._guard.brake)

    def _can_follow(self, follower: Abilities, speed: float, gap: float, leader_speed: float, brake: float) -> bool:
        """gap + leader_speed² / 2 brake - margin ≥ the follower's stopping distance."""
        room = gap - self._guard.margin
        return room >= 0 and room + leader_speed**2 / (2 * brake) >= follower.stopping_distance(speed)


def _avoids_contact(follower: Abilities, gap: float, closing: float) -> bool:
    needed = opening_accel(gap - max(closing, 0.0) * follower.reaction, closing, 2 * STEP)
    return needed < DESPERATE_BRAKE * follower.brake
