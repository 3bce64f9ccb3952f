"""Sorts those who go first on a road with several lanes into partners, and those to plan behind alone."""

from __future__ import annotations

import math

from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Need, Plan
from cav_core.road import Conflict
from cav_core.road.passing import room_share
from cav_core.road.zones import SAME_LANE
from cav_core.vehicle.following import opening_accel
from cav_planner.humans.placement import KEPT_UP
from cav_planner.lanes.strangers import Strangers
from cav_planner.method import Situation
from cav_planner.model import A
from cav_planner.order.timetable import position
from cav_planner.pairwise.gap_rule import PlannedLeader
from cav_planner.pairwise.leaders import LeaderChoice, eased, state_at

# The shares of planner.comfort_accel with which a gap is opened at most. The safety layer still allows for the worst.
BRAKING_FOR = {Need.CHOICE: 0.5, Need.MUST: 1.0, Need.CROSSING: 1.0}
IN_LANE = 0.5  # behind a leader that is too near, and not slower
BARELY_CLOSING = 0.5  # s at planner.comfort_accel, up to which a leader counts as not slower
LETTING_BY = 0.1  # for one that is behind and passes by itself


class LaneLeaders:
    """It takes the place of ``choose_leaders``."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._comfort, self._strangers = briefing, briefing.planner.comfort_accel, Strangers(briefing)
        self._passing_room = max(briefing.passing_room() - briefing.planner.standstill_gap, 0.0)

    def choose(self, situation: Situation, anchor: float) -> LeaderChoice:
        """The leaders for a plan that begins at the time ``anchor``."""
        me, own = situation.me, situation.me.lanes
        assert own
        partners: dict[str, PlannedLeader] = {}
        others = self._strangers.leaders(situation, anchor)
        heard = frozenset(situation.heard) if others else None
        for plan in situation.leaders:
            assert plan.lanes
            is_in_lane = plan.lanes.lane == own.lane
            leader = self._in_lane(me, plan, anchor) if is_in_lane else self._rival(me, own, plan, plan.lanes, anchor)
            if plan.on_plan and (is_in_lane or plan.sender in me.leaders):
                partners[plan.sender] = leader._replace(waiting_line=None)
            else:
                most_brake = math.inf if is_in_lane else leader.most_brake
                others.append(leader._replace(start=state_at(plan, anchor, plan.accel), most_brake=most_brake))
        others = [eased(_kept_up(other), self._briefing) for other in others]
        return LeaderChoice(partners, others, tuple(plan.sender for plan in situation.leaders), heard, own)

    def _in_lane(self, me: Plan, plan: Plan, anchor: float) -> PlannedLeader:
        gap = position(plan, me.time) - me.s - (me.length + plan.length) / 2 - self._briefing.guard.margin
        closing = me.speed - plan.speed
        most_brake = IN_LANE * self._comfort if closing < BARELY_CLOSING * self._comfort else math.inf
        effort = opening_accel(gap, closing) if gap > 0 else 0.0
        # The controller stops with the room to steer round it, so a plan that crept closer would not be followed.
        room = min(
            self._passing_room, max(gap - self._briefing.planner.standstill_gap, 0.0) + self._briefing.guard.margin
        )
        length = plan.length + 2 * room * room_share(plan.speed, max(plan.accel, 0.0), self._briefing.road.speed_limit)
        return PlannedLeader(state_at(plan, anchor, 0.0), length, SAME_LANE, effort, most_brake=most_brake)

    def _rival(self, me: Plan, own: LaneUse, plan: Plan, use: LaneUse, anchor: float) -> PlannedLeader:
        """The gap is due where the later of the two needs it, of those who ask for the lane that they will share."""
        asking = [each for each, other in ((own, use), (use, own)) if each.target and each.target in other[:2]]
        entry, need = max(each.entry for each in asking), max(each.need for each in asking)
        if need is Need.CROSSING:
            entry = -math.inf
        crossing = entry - self._briefing.abilities.stopping_distance(me.speed)
        passes = position(plan, me.time) < me.s and plan.speed - me.speed > BARELY_CLOSING * self._comfort
        is_far = crossing - me.s > me.speed**2 / (2 * self._comfort)
        return PlannedLeader(
            start=state_at(plan, anchor, 0.0),
            length=plan.length,
            conflict=Conflict(entry, math.inf, 0.0),
            waiting_line=crossing if is_far else None,
            most_brake=(LETTING_BY if passes else BRAKING_FOR[need]) * self._comfort,
        )


def _kept_up(leader: PlannedLeader) -> PlannedLeader:
    """One that speeds up is expected to go on doing so, or a queue would dissolve only slowly."""
    accel = leader.start.item(A)
    return leader._replace(speeding_up=KEPT_UP * accel) if accel > 0 else leader
