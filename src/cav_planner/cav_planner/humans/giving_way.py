"""Which humans in the other lane go first. A human is never expected to yield, so the choice is this vehicle's."""

from __future__ import annotations

import math
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.messages import Plan
from cav_core.vehicle.following import opening_accel, stopping_brake
from cav_planner.humans.census import UNSEEN, Driver, Member, last_of
from cav_planner.humans.forecast import Forecast
from cav_planner.humans.site import Site
from cav_planner.order.tickets import SLOW, STANDING

CUTTING_IN = 0.8  # s, besides a human's headway, by which to be ahead of a human to merge in front of it
STICKING_TIME = 0.6  # s more, once the vehicle has begun to give way
STICKING_EFFORT = 1.7  # times planner.comfort_accel, with which it then keeps giving way
OPEN_BEFORE = 2.6  # s before P from which the gap for a human has to be there
QUEUED = 4.0  # body lengths within which a vehicle ahead explains why a human stands


class Turn(NamedTuple):
    """A vehicle's place among the humans of the other lane."""

    due: float  # s, the arrival after them
    humans: list[Member]  # those who go first, from the front
    last: list[Member]  # ``last_of`` those that no automated vehicle of that lane follows before this one


class GivingWay:
    """It remembers to whom it gave way last time, and who has been standing for no reason."""

    def __init__(self, briefing: Briefing, site: Site, forecast: Forecast) -> None:
        self._site, self._forecast, self._settings = site, forecast, briefing.planner
        self._limit = briefing.road.speed_limit
        self._given: set[int] = set()
        self._standing_since: dict[int, float] = {}
        self._stalled: set[int] = set()
        self.open_from = site.merge.start - OPEN_BEFORE * site.pace  # the s from which a gap has to be there

    def turn(self, me: Plan, due: float, pace: float, train: list[Member], line: list[Member]) -> Turn:
        """Go through the other ``line`` from its front, up to the first vehicle that goes after this one.

        ``due`` is the arrival at this ``pace``, apart from that line's humans. The ``train`` of humans straight behind
        this vehicle cannot be told to wait, so it must get through too.
        """
        humans: list[Member] = []
        since, stalled = 0, self._stalled
        for member in line:
            if member.plan:
                if (member.plan.ticket, member.plan.sender) > (me.ticket, me.sender):
                    break
                since = len(humans)
            elif not member.may_be_human:
                if member.s < me.s:
                    break
            elif member.track not in stalled and self._goes_first(me, member, due, pace, train):
                humans.append(member)
                due = max(due, self._forecast.after(me, member, pace))
            elif member.driver is Driver.HUMAN or member.track in stalled:
                break
        return Turn(due, humans, last_of(humans[since:]))

    def take(self, turn: Turn) -> None:
        """Settle on a turn."""
        self._given = {human.track for human in turn.humans}

    def _goes_first(self, me: Plan, human: Member, due: float, pace: float, train: list[Member]) -> bool:
        """Whether there is no room before the human, and this vehicle can let it pass."""
        comfort, was_given = self._settings.comfort_accel, human.track in self._given
        room, merges = self._forecast.human_headway(me.length, human.length), me.route == self._site.ending
        if merges:
            slowing = max(human.speed - pace, 0.0) ** 2 / (2 * comfort * self._limit)
            room += slowing + CUTTING_IN * self._site.pace / pace
        if human.arrival > self._forecast.end_of_train(me, due, train) + room + (STICKING_TIME if was_given else 0.0):
            return False
        return merges or self._effort(me, human) < comfort * (STICKING_EFFORT if was_given else 1.0)

    def _effort(self, me: Plan, human: Member) -> float:
        """The least braking that falls in behind a human in time, or that stops behind it, in m/s²."""
        behind = human.s - (human.length + me.length) / 2 - self._settings.standstill_gap / 2
        deadline = max(self.open_from - me.s, 0.0) / max(me.speed, STANDING * self._limit)
        falling_in = opening_accel(behind - me.s, me.speed - human.speed, deadline)
        room = max(self.open_from, behind) - me.s
        return min(falling_in, stopping_brake(me.speed, room) if room > 0 else math.inf)

    def note_stalled(self, me: Plan, line: list[Member]) -> None:
        """Find those that have stood for planner.patience with nothing in their way, and block only their own lane."""
        before, self._standing_since, ahead = self._standing_since, {}, math.inf
        site, is_waiting = self._site, me.speed < SLOW * self._limit
        for member in line:
            is_free, ahead = ahead - member.s > QUEUED * member.length, member.s
            if member.driver is Driver.AUTOMATED or member.track == UNSEEN or member.speed > STANDING * self._limit:
                continue
            # At the end of its lane it may be waiting for a gap, until this vehicle has left it one.
            if is_free and (member.s < site.merge.start or (member.route == site.ending and is_waiting)):
                self._standing_since[member.track] = before.get(member.track, me.time)
            elif me.time - before.get(member.track, math.inf) > self._settings.patience:
                self._standing_since[member.track] = before[member.track]
        patience = self._settings.patience
        self._stalled = {track for track, since in self._standing_since.items() if me.time - since > patience}
