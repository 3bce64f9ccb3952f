"""When humans will reach the merge, and when an automated vehicle can be there after them.

It rests on what is seen and on the vehicle's own settings, and is made anew in each exchange.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from cav_core.briefing import Briefing
from cav_core.messages import Plan
from cav_core.vehicle.abilities import gap_times
from cav_core.vehicle.following import SLOWEST_SHARE
from cav_planner.humans.census import Driver, Member
from cav_planner.humans.pacing import GENTLE, HURRY, STEADY_TIME, approach_time, paced_time
from cav_planner.humans.site import Site

FREE_SPEED = 0.9  # share of the limit that a human on a free road is expected to reach
LOOSE = 2.0  # s by which a human lags behind its leader's headway if it does not follow that leader
# These are added to the own time gap after a human, in s.
FOLLOWING = 0.05  # in the same lane
FALLING_IN = 0.25  # to merge behind one: the safety layer wants that gap before the lane change begins
LETTING_IN = 0.55  # for one who merges ahead, and takes only a gap that a human could follow in
JUDGED_BEFORE = 0.7  # s before P at which the gap for a lane change has to be there


class Forecast:
    """Times are in s on the run's clock, and are those at which a vehicle's centre reaches the site's zone."""

    def __init__(self, briefing: Briefing, site: Site) -> None:
        settings, abilities = briefing.planner, briefing.abilities
        self._site, self._comfort, self._limit = site, settings.comfort_accel, briefing.road.speed_limit
        self._standstill_gap, self._human_time_gap = settings.standstill_gap, settings.human_time_gap
        self._time_gap = gap_times(abilities, settings.time_gap, briefing.guard.brake).time_gap
        self._cruise, self._accel = abilities.cruise, min(self._comfort, abilities.engine_accel)

    def line_up(self, now: float, members: Iterable[Member], leader: Plan | None = None) -> None:
        """Set the ``arrival`` of a lane's members, from the front: as soon as each can, and a headway after the last.

        ``leader`` is ahead of them all. What rests on reports goes only into ``reported_arrival``, or a false one
        could make a vehicle believe that it has time to go first.
        """
        known = told = (leader.arrival, leader.length) if leader else (-math.inf, 0.0)
        for member in members:
            member.arrival = member.plan.arrival if member.plan else self._alone(now, member)
            if member.plan or member.s > self._site.zone:
                member.reported_arrival = member.arrival
            else:
                member.arrival = max(member.arrival, self._behind(known, member, member.driver is Driver.HUMAN))
                following = self._behind(told, member, member.may_be_human)
                member.reported_arrival = max(member.reported_arrival, member.arrival, following)
            known = known if member.is_hearsay else (member.arrival, member.length)
            told = member.reported_arrival, member.length

    def end_of_train(self, me: Plan, due: float, behind: Sequence[Member]) -> float:
        """When the last of the humans ``behind`` arrives who follow this vehicle closely. With none it is ``due``."""
        length = me.length
        for human in behind:
            alone, following = self._alone(me.time, human), due + self.human_headway(length, human.length)
            if alone > following + LOOSE:
                break
            due, length = max(alone, following), human.length
        return due

    def own_arrival(self, me: Plan, leaders: Iterable[Plan], pace: float) -> float:
        """The earliest at this pace, after the automated ``leaders``."""
        due = me.time + paced_time(self._site.zone - me.s, me.speed, self._accel, pace, self._cruise, self._comfort)
        for leader in leaders:
            speed = self._speed_at_zone(leader.s, leader.speed, self._comfort, pace)
            due = max(due, leader.arrival + self.own_headway(leader.length, me.length, speed))
        return due

    def after(self, me: Plan, human: Member, pace: float) -> float:
        """The earliest at this pace, after a human."""
        site, extra = self._site, FOLLOWING
        if human.route != me.route and human.route == site.ending:
            extra = LETTING_IN
        elif human.route != me.route:
            # A faster human is not as far ahead yet where the gap is judged.
            distance = site.zone - site.merge.start + JUDGED_BEFORE * pace
            extra = FALLING_IN + distance / (HURRY * pace) - distance / max(human.speed, HURRY * pace)
        speed = self._speed_at_zone(human.s, human.speed, GENTLE * self._comfort, pace)
        return human.reported_arrival + self.own_headway(human.length, me.length, speed) + extra

    def own_headway(self, leader_length: float, length: float, speed: float) -> float:
        """The time from a leader's centre to this vehicle's."""
        return self._headway(leader_length, length, self._time_gap, speed)

    def human_headway(self, leader_length: float, length: float) -> float:
        """The time from a leader's centre to a human's, at the site's pace."""
        return self._headway(leader_length, length, self._human_time_gap, self._site.pace)

    def _behind(self, leader: tuple[float, float], member: Member, is_human: bool) -> float:
        """A headway after a leader, which is given as its arrival and its length."""
        time_gap = self._human_time_gap if is_human else self._time_gap
        return leader[0] + self._headway(leader[1], member.length, time_gap, self._site.pace)

    def _headway(self, leader_length: float, length: float, time_gap: float, speed: float) -> float:
        return time_gap + ((leader_length + length) / 2 + self._standstill_gap) / speed

    def _speed_at_zone(self, s: float, speed: float, accel: float, pace: float) -> float:
        reached = math.sqrt(speed**2 + 2 * accel * max(self._site.zone - s, 0.0))
        return min(max(reached, SLOWEST_SHARE * self._cruise), pace)

    def _alone(self, now: float, member: Member) -> float:
        """A silent vehicle's arrival with nobody ahead of it. One whose lane ends slows down for that."""
        site, gentle = self._site, GENTLE * self._comfort
        distance = site.zone - member.s
        top = max(member.speed, HURRY * site.pace if distance < STEADY_TIME * site.pace else FREE_SPEED * self._limit)
        end = site.lane_end_pace if member.route == site.ending else top
        return now + approach_time(distance, member.speed, gentle, top, end, gentle)
