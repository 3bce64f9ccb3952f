"""The vehicles that a planner on a road with several lanes sees and does not hear. They never yield."""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Need, Plan
from cav_core.road.lane_rules import next_merge_into
from cav_core.road.merge_geometry import passing_room
from cav_core.road.occupancy import Occupant, occupants
from cav_core.road.zones import SAME_LANE
from cav_planner.humans.placement import PADDING
from cav_planner.lanes.order import FIRM, LOOKING_AHEAD, is_stuck, is_too_fast, yielding_effort
from cav_planner.lanes.traffic import earshot, silent_rows, stranger_gap
from cav_planner.method import Situation
from cav_planner.order.tickets import HARD, SLOW
from cav_planner.pairwise.gap_rule import PlannedLeader

NEAREST = 2  # ahead in the own lane, that a plan stays behind
NOTICE_TIME = 8.0  # s before P from which a merge has to reckon with those that are not heard
FALLING_BACK = 0.5  # share of planner.comfort_accel with which it lets one pass in the lane that it asks for,
PASSING_BY = 1.0  # until it is slower by so many s at planner.comfort_accel


class Strangers:
    """It remembers to whom it gives way, and since when it has stood for that vehicle."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._road, self._comfort = briefing, briefing.road, briefing.planner.comfort_accel
        lane = briefing.route.lane
        self._passing_room = passing_room(briefing.body, lane.width(lane.start))
        self._given_way: dict[int, float] = {}  # by the track; infinite while either of the two moves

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
        if own.target:
            others = [each for each in occupants(lanes[own.target], table) if each.s < heard.get(own.target, math.inf)]
            most_brake = self._comfort if own.need is Need.CROSSING else FALLING_BACK * self._comfort
            found += [_leader(other, ago, most_brake) for other in self._to_follow(me, own, others)]
        hidden_from = min(
            ahead[0].s if ahead else hidden_from, me.s + earshot(self._briefing, me, situation.heard.values())
        )
        waiting = [other for other in self._wanting_in(me, own, table) if me.s < other.s < hidden_from]
        for other in self._let_in(me, waiting, objects.tracks.take(rows).tolist()):
            padded = _leader(other, ago, FIRM * self._comfort)
            found.append(padded._replace(length=_padded(other)))
        return found

    def _to_follow(self, me: Plan, own: LaneUse, others: list[Occupant]) -> list[Occupant]:
        """Of those in the lane that it asks for: the last that it cannot get ahead of, and that is not passing anyway."""
        merge, limit = self._road.graph.merge_of(own.lane), self._road.speed_limit
        if merge and merge.start - me.s > NOTICE_TIME * me.speed and own.need is Need.MUST:
            return []
        for other in others:
            ahead = other.s - me.s + LOOKING_AHEAD * (other.speed - me.speed)
            room = (me.length + other.length) / 2 + stranger_gap(self._briefing, me.speed, other.speed, False)
            is_in_the_way = other.s > me.s if own.need is Need.CROSSING else ahead > -room * (own.need is Need.MUST)
            if (
                is_in_the_way
                and other.speed < me.speed + PASSING_BY * self._comfort
                and not is_stuck(own, other.speed, limit)
            ):
                return [other]
        return []

    def _wanting_in(self, me: Plan, own: LaneUse, table: Array) -> list[Occupant]:
        """Those beside the own lane whose lane ends, or who queue in a blocked one with the room to pull out."""
        road, found = self._road, []
        if merge := next_merge_into(road, own.lane, me.s):
            for other in occupants(merge.source, table):
                if other.s > merge.start - NOTICE_TIME * other.speed:
                    found.append(other)
        blockage = own.blockage
        if blockage and any(line.name == blockage.lane for line in road.graph.neighbours(own.lane, me.s)):
            queue = [other for other in occupants(road.graph.lanes[blockage.lane], table) if other.s < blockage.s]
            ends = [*(other.s - other.length / 2 for other in queue[1:]), blockage.s - me.length / 2]
            for other, rear in zip(queue, ends, strict=False):
                has_room = rear - other.s - other.length / 2 > self._passing_room / 2
                if has_room and other.speed < SLOW * road.speed_limit:
                    found.append(other)
        return sorted(found, key=lambda other: other.s)

    def _let_in(self, me: Plan, waiting: list[Occupant], tracks: list[int]) -> list[Occupant]:
        """The first that it can yield to, unless that has had its chance. Before it come those that it eases off for."""
        before, self._given_way, found = self._given_way, {}, list[Occupant]()
        briefing, slow = self._briefing, SLOW * self._road.speed_limit
        for other in waiting:
            track = tracks[other.row]
            effort = yielding_effort(briefing, me, other.s, other.speed, _padded(other), self._entry(me, other))
            effort += max(-other.accel, 0.0) * (other.speed > slow)
            since = before.get(track, math.inf)
            if me.time - since > 2 * briefing.planner.patience:
                self._given_way[track] = since
            elif effort <= (HARD if track in before else FIRM) * self._comfort:
                self._given_way[track] = min(since, me.time) if max(me.speed, other.speed) < slow else math.inf
                return [*found, other]
            elif is_too_fast(me.speed, other.speed, self._road.speed_limit):
                found.append(other)
        return found

    def _entry(self, me: Plan, other: Occupant) -> float:
        """The s by which one that wants in needs its gap."""
        merge = next_merge_into(self._road, me.lanes.lane, me.s) if me.lanes else None
        return max(merge.start, other.s) if merge else other.s


def _padded(other: Occupant) -> float:
    """A length that stands for the longer gap which one without a radio wants behind it."""
    return other.length + 2 * PADDING * other.speed


def _leader(other: Occupant, seconds_ago: float, most_brake: float = math.inf) -> PlannedLeader:
    start = np.array([other.s - seconds_ago * other.speed, other.speed, other.accel])
    return PlannedLeader(start, other.length, SAME_LANE, heard=False, most_brake=most_brake)
