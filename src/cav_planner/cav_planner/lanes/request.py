"""Which lane a vehicle is in, and which one it asks for."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection

from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Need, Objects, Odometry, Plan
from cav_core.road.graph import Merge
from cav_core.road.lane_rules import FORESIGHT
from cav_planner.lanes.asking import Asking
from cav_planner.lanes.blockages import Blockages
from cav_planner.lanes.choice import Chooser, Wish
from cav_planner.lanes.schedule import MergeSchedule
from cav_planner.lanes.traffic import Survey
from cav_planner.order.tickets import SLOW
from cav_planner.order.timetable import position

# These are in s.
THINKING = 0.85  # between two choices
SETTLING = 2.0  # after the start, in which a vehicle only looks and listens
DWELL = 6.0  # in a new lane, before it chooses again
DWELL_AFTER_MERGE = 2.5  # the same where it had to change, since the next ramp may need it to move on
NO_RETURN = 20.0  # for which it does not choose the lane that it has left
NOTICE = 0.5  # for which it announces a choice before its controller may act on it
LEAST_LEAD, MOST_LEAD = 3.0, 7.0  # from a choice to its gap
GIVING_UP = 4.0  # after that, for which it still hopes for the gap

LENIENCE = 2.0  # times the braking that a new choice may cause, from which one that stands is withdrawn
OPENING = 0.25  # share of planner.comfort_accel with which the gap for a choice is meant to open
WELL_ACROSS = 0.2  # lane widths off the centre from which a body that is over the lane line surely changes lane
COUNTS_IN_A_METRE = 8
AT_HAND = 4.0  # body lengths before P from which a slow vehicle asks


class LaneRequest:
    """After ``update``, ``wished`` is the lane that the controller is to be in."""

    def __init__(self, briefing: Briefing, schedule: MergeSchedule) -> None:
        self._briefing, self._road, self._blockages = briefing, briefing.road, Blockages(briefing)
        self._chooser = Chooser(briefing, self._blockages)
        self._schedule = schedule
        self._lane = self.wished = ""
        self._use = LaneUse("")  # the request that holds
        self._left: dict[str, float] = {}  # when it last left each lane
        self._asked_at = self._give_up_at = self._next_choice = self._settled_at = 0.0
        self._asking = Asking(briefing)

    def update(self, me: Plan, heard: Collection[Plan], objects: Objects | None) -> LaneUse:
        """What to announce in this exchange."""
        self._blockages.hear(me, heard)
        use, blockage = self._request(me, heard, objects), self._blockages.nearest()
        return use._replace(blockage=blockage) if blockage else use

    def _request(self, me: Plan, heard: Collection[Plan], objects: Objects | None) -> LaneUse:
        state, graph = Odometry(me.time, me.x, me.y, me.heading, me.speed), self._road.graph
        self._follow(state, me.s)
        if reached := self._crossing_into(state, me.s):
            self.wished = reached
            return LaneUse(self._lane, reached, _rounded(me.s), Need.CROSSING)
        merge, thinks = graph.merge_of(self._lane), me.time >= self._next_choice
        if thinks:
            self._next_choice = me.time + THINKING
            self._blockages.look(me, self._lane, objects)
        if merge and me.s > merge.start - self._asking_distance(merge):
            self._ask_for(merge, me)
        elif thinks and objects:
            self._choose(me, heard, Survey(self._briefing, me, heard, objects))
        use = self._use = self._brought_nearer(self._use, me, merge) if self._use.target else self._use
        is_due = bool(use.target) and me.time - self._asked_at >= NOTICE and not self._is_contested(me, heard)
        self.wished = use.target if is_due else self._lane
        return use if self._asking.may_ask(me, heard) else LaneUse(self._lane)

    def _follow(self, state: Odometry, s: float) -> None:
        graph, before = self._road.graph, self._lane
        self._lane = graph.followed(before, state.point, s) if before else graph.nearest(state.point)
        if self._lane != before:
            self._use, self._left[before] = LaneUse(self._lane), state.time
            dwell = DWELL_AFTER_MERGE if graph.merge_of(before) else DWELL
            self._settled_at = state.time + (dwell if before else 0.0)
            self._next_choice = state.time + (THINKING if before else SETTLING if state.time > 0 else NOTICE)

    def _crossing_into(self, state: Odometry, s: float) -> str:
        """The lane that the body is over the line of and heads into, or "". In a bend a long body only grazes it."""
        graph, body, lane = self._road.graph, self._briefing.body, self._road.graph.lanes[self._lane]
        line = graph.reached_into(self._lane, state, s, body.length, body.width)
        if line is None or abs(lane.locate(state.point, s)[1]) < WELL_ACROSS * lane.width(s):
            return ""
        return line.name if line.side * cmath.phase(cmath.rect(1, state.heading) / lane.pose(s)[1]) > 0 else ""

    def _asking_distance(self, merge: Merge) -> float:
        """Before P. A lane that runs beside its successor is left by choice for as long as there is time."""
        return (LEAST_LEAD if self._line_start(merge) < merge.start else FORESIGHT) * self._road.speed_limit

    def _line_start(self, merge: Merge) -> float:
        """The s from which the own lane has its successor for a neighbour."""
        return min([each.start for each in self._road.graph.neighbours(self._lane) if each.name == merge.into])

    def _ask_for(self, merge: Merge, me: Plan) -> None:
        """In a queue before P it asks for nothing, or it would stop the other lane far from the merge."""
        if me.speed < SLOW * self._road.speed_limit and me.s < self._line_start(merge) - AT_HAND * me.length:
            self._use = LaneUse(self._lane)
        elif self._use.need is not Need.MUST or self._use.target != merge.into:
            self._use = LaneUse(self._lane, merge.into, _rounded(self._schedule.zone(merge)), Need.MUST)

    def _choose(self, me: Plan, heard: Collection[Plan], survey: Survey) -> None:
        """A choice stands until its time is up, unless the lane turns out to be blocked."""
        use, time, chooser = self._use, me.time, self._chooser
        is_overdue = use.need is Need.MUST and time > self._give_up_at
        is_in_vain = is_overdue and not any(me.sender in plan.leaders for plan in heard)
        if wish := chooser.way_out(me, self._lane, survey, use.target if is_in_vain else ""):
            if use.need is not Need.MUST or (wish.lane != use.target and is_in_vain):
                self._begin(wish, me)
        elif use.target:
            is_kept = use.need is Need.CHOICE and time < self._give_up_at
            if not (is_kept and chooser.has_room(me, survey.members(use.target), LENIENCE)):
                self._use, self._settled_at = LaneUse(self._lane), time + SETTLING
        elif time >= self._settled_at:
            barred = [name for name, since in self._left.items() if time - since < NO_RETURN]
            wait = max([self._schedule.wait(plan) for plan in heard], default=0.0)
            if wish := chooser.choose(me, self._lane, survey, barred, wait):
                self._begin(wish, me)

    def _begin(self, wish: Wish, me: Plan) -> None:
        opening = OPENING * self._briefing.planner.comfort_accel
        lead = min(max(math.sqrt(2 * wish.crowding / opening), LEAST_LEAD), MOST_LEAD)
        entry = me.s + lead * me.speed + self._briefing.abilities.stopping_distance(me.speed)
        self._use = LaneUse(self._lane, wish.lane, _rounded(min(entry, self._blockages.in_lane(self._lane))), wish.need)
        self._asked_at, self._give_up_at = me.time, me.time + lead + GIVING_UP

    def _brought_nearer(self, use: LaneUse, me: Plan, merge: Merge | None) -> LaneUse:
        """A vehicle that has slowed down needs its gap after a shorter way. It judges that by where it could stop."""
        if merge and use.need is Need.MUST and use.target == merge.into:
            is_slow = me.speed < SLOW * self._road.speed_limit
            crossing = merge.start if me.s > merge.start - LEAST_LEAD * me.speed else math.inf
            crossing = min(crossing, max(me.s, self._line_start(merge))) if is_slow else crossing
        else:
            crossing = me.s + max(self._give_up_at - GIVING_UP - me.time, 0.0) * me.speed
        entry = crossing + self._briefing.abilities.stopping_distance(me.speed)
        return use._replace(entry=_rounded(entry)) if entry < use.entry - me.length else use

    def _is_contested(self, me: Plan, heard: Collection[Plan]) -> bool:
        """Whether one on the far side asks for the same gap, and has not promised to go second."""
        for plan in heard:
            is_rival = plan.lanes and plan.lanes.target == self._use.target and plan.lanes.lane != self._lane
            if is_rival and me.sender not in plan.leaders and me.time - plan.time <= self._briefing.planner.promise:
                gap = abs(position(plan, me.time) - me.s) - (plan.length + me.length) / 2
                if gap < self._briefing.guard.margin + self._briefing.abilities.reaction * me.speed:
                    return True
        return False


def _rounded(s: float) -> float:
    """So that a packet holds it exactly."""
    return round(COUNTS_IN_A_METRE * s) / COUNTS_IN_A_METRE
