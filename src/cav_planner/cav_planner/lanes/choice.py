"""Whether another lane is better than the own one. The measure is the distance that all lose, in m."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.messages import Need, Plan
from cav_core.road.graph import Merge, Neighbour
from cav_core.road.lane_rules import ends_soon, is_faster, next_merge_into, open_lanes
from cav_core.road.passing import STANDING
from cav_core.vehicle.following import opening_accel
from cav_planner.lanes.traffic import ANTICIPATION, Member, Survey, stranger_gap

# These are in s at the speed limit.
WORTH_IT = 0.5  # the least gain for which a vehicle changes lane
INSIDE = 1.5  # what it takes on top, to pass on the slow side
ENDING = 3.0  # the loss in a lane that ends soon, and that of a truck outside the slow lane
LOAD = 0.25  # the loss for each vehicle in sight in a lane that a merge will fill further

import os

MOST_CROWDING = float(os.environ.get("CAP", 0.8))
LOAD = float(os.environ.get("LOAD", 0.25))
EXPECTED = float(
    os.environ.get("EXPECTED", 0.5)
)  # vehicles that are expected to merge for each in the lane, before any is seen
PASSED_ON = 0.5  # share of the merging vehicles that the next lane but one will have to make room for
CATCHING_UP = 10.0  # s within which a vehicle that is not heard must not reach this one from behind
GENTLE = 0.25  # share of planner.comfort_accel that a follower may need for its speed alone


class Wish(NamedTuple):
    """A lane to ask for."""

    lane: str
    need: Need
    crowding: float  # m by which vehicles must fall back for it


class Chooser:
    """It keeps nothing from one choice to the next."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._road, self._limit = briefing, briefing.road, briefing.road.speed_limit
        self._is_truck = briefing.body.length >= briefing.road.truck_length

    def choose(self, me: Plan, name: str, survey: Survey, barred: Collection[str]) -> Wish | None:
        """The best neighbour of the lane ``name``, if one is better. One that is ``barred`` is only for the blocked."""
        road, own = self._road, survey.members(name)
        in_the_way = survey.members(name, with_askers=False)
        own_speed = survey.expected_speed(in_the_way, self._top(name, me.s))
        is_blocked = any(member.s > me.s and member.speed < STANDING * self._limit for member in in_the_way)
        best, most = None, WORTH_IT * self._limit
        for line in open_lanes(road, name, me.s, me.speed):
            others = survey.members(line.name)
            gain = ANTICIPATION * (survey.expected_speed(others, self._top(line.name, me.s)) - own_speed)
            if is_blocked:
                wish = Wish(line.name, Need.MUST, 0.0)
                gain += is_faster(road, name, line) * WORTH_IT * self._limit / 2
            elif line.name in barred or not self.has_room(me, others):
                continue
            else:
                wish = Wish(line.name, Need.CHOICE, survey.joining(others, in_the_way))
                if wish.crowding > MOST_CROWDING * me.speed:
                    continue
                staying, joined = ([each for each in lane if not each.is_leaving] for lane in (own, others))
                gain = self._gain_by_choice(me, name, line, survey, staying, joined, gain) - wish.crowding
            if gain > most:
                best, most = wish, gain
        return best

    def _gain_by_choice(
        self, me: Plan, name: str, line: Neighbour, survey: Survey, own: list[Member], others: list[Member], gain: float
    ) -> float:
        """``gain`` is that in speed."""
        road, limit = self._road, self._limit
        if ends_soon(road, name, me.s):
            return gain + ENDING * limit
        if self._is_truck:
            return -math.inf if is_faster(road, name, line) else ENDING * limit
        if next_merge_into(road, line.name, me.s) and not next_merge_into(road, name, me.s):
            return -math.inf  # it would only be in the way
        merge, share = self._pressing_merge(me, name, line)
        if merge:
            # Those that are heard ask for the lane that they merge into, and are among its members already.
            silent, merging = survey.silent_in(merge.source), survey.count_in(merge.source)
            staying = len(own) - (merging - len(silent) if share == 1 else 0)
            load = staying + share * max(merging, EXPECTED * staying) - len(others)
            crowded = sorted([*own, *silent], reverse=True) if share == 1 else own
            return gain + survey.crowding(crowded) + LOAD * limit * load
        if is_faster(road, name, line):
            return gain
        is_free = all(
            member.speed >= me.speed - WORTH_IT * limit / ANTICIPATION for member in others if member.s > me.s
        )
        if is_free and gain >= 0 and len(others) <= len(own):
            return gain + 1.1 * WORTH_IT * limit  # back to the slow side, if that costs next to nothing
        return gain - INSIDE * limit

    def _pressing_merge(self, me: Plan, name: str, line: Neighbour) -> tuple[Merge | None, float]:
        """The next merge on the side away from ``line``, and the share of its vehicles that presses on this lane."""
        if merge := next_merge_into(self._road, name, me.s):
            return merge, 1.0
        far = next((each for each in self._road.graph.neighbours(name, me.s) if each.side is not line.side), None)
        return next_merge_into(self._road, far.name, me.s) if far else None, PASSED_ON

    def _top(self, name: str, s: float) -> float:
        return min(self._briefing.abilities.cruise, self._road.graph.lanes[name].limit(s))

    def has_room(self, me: Plan, others: list[Member], lenience: float = 1.0) -> bool:
        """Whether nobody would have to slow down much for it, and those that cannot be asked leave a gap as it is."""
        briefing = self._briefing
        for other in others:
            gap = abs(other.s - me.s) - (other.length + me.length) / 2
            closing = me.speed - other.speed if other.s > me.s else other.speed - me.speed
            if (
                opening_accel(max(gap, me.length), max(closing, 0.0))
                > lenience * GENTLE * briefing.planner.comfort_accel
            ):
                return False
            if not other.is_heard:
                needed = stranger_gap(briefing, me.speed, other.speed, other.s > me.s)
                if lenience * gap < needed + (0.0 if other.s > me.s else CATCHING_UP * max(closing, 0.0)):
                    return False
        return True
