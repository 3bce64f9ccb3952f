"""The vehicles that a planner on a road with several lanes sees and does not hear. They never yield."""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Need, Plan
from cav_core.road.graph import Merge
from cav_core.road.lane_rules import next_merge_into
from cav_core.road.occupancy import Occupant, occupants
from cav_core.road.zones import SAME_LANE
from cav_planner.humans.giving_way import OPEN_BEFORE
from cav_planner.humans.placement import PADDING
from cav_planner.lanes.asking import TRYING
from cav_planner.lanes.order import FIRM, KEPT_UP_TO, LOOKING_AHEAD, is_stuck, is_too_fast, yielding_effort
from cav_planner.lanes.traffic import earshot, silent_rows, stranger_gap
from cav_planner.method import Situation
from cav_planner.order.tickets import SLOW
from cav_planner.pairwise.gap_rule import PlannedLeader

NEAREST = 2  # ahead in the own lane, that a plan stays behind
NOTICE_TIME = 12.0  # s before P from which a merge has to reckon with those that are not heard
FALLING_BACK = 0.5  # share of planner.comfort_accel with which it gets behind one in a lane that it has chosen
PASSING_BY = 4.0  # s at planner.comfort_accel by which it gets slower than such a vehicle, at most
MOST_PASSED = 2  # vehicles behind it that it lets go first
LEAST_TIME = 1.0  # s that a merge is taken to be away


class Strangers:
    """It remembers to whom it gives way, and for how long it has been waiting for such vehicles."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._road, self._comfort = briefing, briefing.road, briefing.planner.comfort_accel
        self._slow, self._passing_room = SLOW * briefing.road.speed_limit, briefing.passing_room()
        self._given_way: int | None = None  # a track
        self._waiting_since, self._passes_until = math.inf, -math.inf

    def leaders(self, situation: Situation, anchor: float) -> list[PlannedLeader]:
        """Those to stay behind, with their states at ``anchor``, when the plan begins."""
        me, own, objects, lanes = situation.me, situation.me.lanes, situation.objects, self._road.graph.lanes
        assert own
        rows = silent_rows(situation.heard.values(), objects) if objects else []
        if not (objects and rows):
            return []
        table, ago = objects.table.take(rows, axis=0), me.time - anchor
        # A leader that is heard plans behind what is ahead of it, and so hides that.
        heard = {plan.lanes.lane: plan.s for plan in situation.leaders if plan.lanes}
        hidden_from = heard.get(own.lane, math.inf)
        ahead = [other for other in occupants(lanes[own.lane], table) if me.s < other.s < hidden_from]
        found = [_leader(other, ago) for other in ahead[:NEAREST]]
        reach = earshot(self._briefing, me, situation.heard.values())
        if own.target:
            others = [each for each in occupants(lanes[own.target], table) if each.s < heard.get(own.target, math.inf)]
            if other := self._to_follow(me, own, others, me.s - reach):
                most_brake = (FALLING_BACK if own.need is Need.CHOICE else 1.0) * self._comfort
                line = _waiting_line(me, next_merge_into(self._road, own.target, me.s))
                found.append(_leader(other, ago, most_brake, line))
        within, merge = me.s + reach, next_merge_into(self._road, own.lane, me.s)
        waiting = self._wanting_in(me, own, merge, table, min(ahead[0].s if ahead else hidden_from, within), within)
        for other in self._let_in(me, merge, waiting, objects.tracks.take(rows).tolist()):
            leader = _leader(other, ago, FIRM * self._comfort, _waiting_line(me, merge))
            found.append(leader._replace(length=_padded(other)))
        return found

    def _to_follow(self, me: Plan, own: LaneUse, others: list[Occupant], since: float) -> Occupant | None:
        """Of those in the lane that it asks for: the one ahead of the first gap that it can take.

        All are taken to keep their speeds. Those behind the s ``since`` may have radios, and a fast one passes anyway.
        """
        briefing, limit, merge = self._briefing, self._road.speed_limit, self._road.graph.merge_of(own.lane)
        time = LOOKING_AHEAD if own.need is not Need.CROSSING else 0.0
        if merge and own.need is Need.MUST:
            if merge.start - me.s > NOTICE_TIME * me.speed:
                return None
            time = max((merge.start - me.s) / max(me.speed, self._slow), LEAST_TIME)
        s, leader, passed = me.s + time * me.speed, None, 0
        for other in reversed(others):
            then, lengths = other.s + time * other.speed, (me.length + other.length) / 2
            room = lengths + stranger_gap(briefing, other.speed, other.speed, False) if own.need is Need.MUST else 0.0
            if then + room < s or other.s < since or passed == MOST_PASSED:
                break
            if not is_stuck(own, other.speed, limit):
                leader, passed = other, passed + (other.s < me.s)
                s = min(s, then - lengths - stranger_gap(briefing, other.speed, other.speed, True))
        return leader if leader and leader.speed < me.speed + PASSING_BY * self._comfort else None

    def _wanting_in(
        self, me: Plan, own: LaneUse, merge: Merge | None, table: Array, hidden_from: float, within: float
    ) -> list[Occupant]:
        """Those ahead whose lane ends, or who queue in a blocked one with the room to pull out. The nearest first.

        Moving ones count up to ``hidden_from``. Those of a queue count up to ``within``, as the others may have radios.
        """
        road, blockage, found = self._road, own.blockage, list[Occupant]()
        if merge:
            for other in occupants(merge.source, table):
                if other.s > merge.start - NOTICE_TIME * other.speed and (
                    other.s < hidden_from or other.speed < self._slow
                ):
                    found.append(other)
        if blockage and any(line.name == blockage.lane for line in road.graph.neighbours(own.lane, me.s)):
            queue = [other for other in occupants(road.graph.lanes[blockage.lane], table) if other.s < blockage.s]
            rears = [*(other.s - other.length / 2 for other in queue[1:]), blockage.s - me.length / 2]
            for other, rear in zip(queue, rears, strict=False):
                has_room = rear - other.s - other.length / 2 > self._passing_room / 2
                if has_room and other.speed < self._slow and other.s < within:
                    found.append(other)
        return sorted([other for other in found if other.s > me.s], key=lambda other: other.s)

    def _let_in(self, me: Plan, merge: Merge | None, waiting: list[Occupant], tracks: list[int]) -> list[Occupant]:
        """The first that it can yield to, and before that those it eases off for. After a long wait it goes itself."""
        briefing, longest = self._briefing, TRYING * self._briefing.planner.patience
        given_way, since, found = self._given_way, self._waiting_since, list[Occupant]()
        self._given_way, self._waiting_since = None, math.inf
        if me.time - since > longest:
            self._passes_until = me.time + longest
        for other in waiting if me.time > self._passes_until else ():
            entry = max(merge.start, other.s) if merge else other.s
            effort = yielding_effort(briefing, me, other.s, other.speed, _padded(other), entry)
            effort += max(-other.accel, 0.0) if other.speed > self._slow else 0.0
            if effort <= FIRM * self._comfort * (KEPT_UP_TO if tracks[other.row] == given_way else 1.0):
                self._given_way = tracks[other.row]
                self._waiting_since = min(since, me.time) if me.speed < self._slow else math.inf
                return [*found, other]
            if is_too_fast(me.speed, other.speed, self._road.speed_limit):
                found.append(other)
        return found


def _waiting_line(me: Plan, merge: Merge | None) -> float | None:
    """The s up to which a vehicle may drive beside another before a merge. None once that is near."""
    line = merge.start - OPEN_BEFORE * me.speed / 2 if merge else -math.inf
    return line if line - me.s > LOOKING_AHEAD * me.speed else None


def _padded(other: Occupant) -> float:
    """A length that stands for the longer gap which one without a radio wants behind it."""
    return other.length + 2 * PADDING * other.speed


def _leader(
    other: Occupant, seconds_ago: float, most_brake: float = math.inf, waiting_line: float | None = None
) -> PlannedLeader:
    start = np.array([other.s - seconds_ago * other.speed, other.speed, other.accel])
    return PlannedLeader(start, other.length, SAME_LANE, heard=False, waiting_line=waiting_line, most_brake=most_brake)
