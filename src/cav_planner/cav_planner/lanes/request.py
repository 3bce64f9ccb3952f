"""Which lane a vehicle is in, which one it asks for, and for how long it goes on asking."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection

from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Need, Objects, Odometry, Plan
from cav_core.road.graph import Merge
from cav_core.road.lane_rules import FORESIGHT
from cav_core.road.passing import STANDING
from cav_planner.lanes.choice import Chooser, Wish
from cav_planner.lanes.schedule import MergeSchedule
from cav_planner.lanes.traffic import Survey
from cav_planner.order.tickets import SLOW

# These are in s.
THINKING = 0.85  # between two choices
SETTLING = 2.0  # after the start, in which a vehicle only looks and listens
DWELL = 6.0  # in a new lane, before it chooses again
NO_RETURN = 20.0  # for which it does not choose the lane that it has left
NOTICE = 0.5  # for which it announces a choice before its controller may act on it
LEAST_LEAD, MOST_LEAD = 3.0, 7.0  # from a choice to its gap
GIVING_UP = 4.0  # after that, for which it still hopes for the gap

LENIENCE = 2.0  # times the braking that a new choice may cause, from which one that stands is withdrawn
OPENING = 0.25  # share of planner.comfort_accel with which the gap for a choice is meant to open
AT_HAND = 4.0  # body lengths before P from which a slow vehicle asks


class LaneRequest:
    """After ``update``, ``wished`` is the lane that the controller is to be in."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._road, self._chooser = briefing, briefing.road, Chooser(briefing)
        self._schedule = MergeSchedule(briefing)
        self._lane = self.wished = ""
        self._use = LaneUse("")  # the request that holds
        self._left: dict[str, float] = {}  # when it last left each lane
        self._asked_at = self._give_up_at = self._next_choice = self._settled_at = 0.0
        self._stuck_since, self._quiet_until, self._quiet_for = math.inf, -math.inf, 0.0

    def update(self, me: Plan, heard: Collection[Plan], objects: Objects | None) -> LaneUse:
        """What to announce in this exchange."""
        state, graph, body = Odometry(me.time, me.x, me.y, me.heading, me.speed), self._road.graph, self._briefing.body
        self._follow(state, me.s)
        reached = graph.reached_into(self._lane, state, me.s, body.length, body.width)
        if (
            reached
            and reached.side * cmath.phase(cmath.rect(1, me.heading) / graph.lanes[self._lane].pose(me.s)[1]) > 0
        ):
            self.wished = reached.name
            return LaneUse(self._lane, reached.name, _rounded(me.s), Need.CROSSING)
        merge = graph.merge_of(self._lane)
        if merge and me.s > merge.start - self._asking_distance(merge):
            self._ask_for(merge, me)
        elif me.time >= self._next_choice:
            self._choose(me, Survey(self._briefing, me, heard, objects))
        use = self._use
        is_announced = not heard or me.time - self._asked_at >= NOTICE
        self.wished = use.target if use.target and is_announced else self._lane
        return LaneUse(self._lane) if use.target and self._keeps_quiet(me, heard) else use

    def _follow(self, state: Odometry, s: float) -> None:
        graph, before = self._road.graph, self._lane
        self._lane = graph.followed(before, state.point, s) if before else graph.nearest(state.point)
        if self._lane != before:
            self._use, self._left[before] = LaneUse(self._lane), state.time
            self._settled_at = state.time + (DWELL if before else 0.0)
            self._next_choice = state.time + (THINKING if before else SETTLING * (state.time > 0))

    def _asking_distance(self, merge: Merge) -> float:
        """Before P. A lane that runs beside its successor is left by choice for as long as there is time."""
        is_beside = any(
            each.name == merge.into and each.start < merge.start for each in self._road.graph.neighbours(self._lane)
        )
        return (LEAST_LEAD if is_beside else FORESIGHT) * self._road.speed_limit

    def _ask_for(self, merge: Merge, me: Plan) -> None:
        """In a queue before P it asks for nothing, or it would stop the other lane far from the merge."""
        if me.speed < SLOW * self._road.speed_limit and me.s < merge.start - AT_HAND * me.length:
            self._use = LaneUse(self._lane)
        elif self._use.need is not Need.MUST or self._use.target != merge.into:
            self._use = LaneUse(self._lane, merge.into, _rounded(self._schedule.zone(merge)), Need.MUST)

    def _choose(self, me: Plan, survey: Survey) -> None:
        """A choice stands until its time is up, unless the lane turns out to be blocked."""
        use, time = self._use, me.time
        self._next_choice, is_chosen = time + THINKING, bool(use.target) and use.need is Need.CHOICE
        barred = [name for name, since in self._left.items() if time - since < NO_RETURN]
        is_free = time >= self._settled_at and not is_chosen
        wish = self._chooser.choose(me, self._lane, survey, barred if is_free else self._road.graph.lanes)
        if wish and (wish.lane, wish.need) != (use.target, use.need):
            self._begin(wish, me)
        elif (
            use.target
            and wish is None
            and (
                not is_chosen
                or time > self._give_up_at
                or not self._chooser.has_room(me, survey.members(use.target), LENIENCE)
            )
        ):
            self._use, self._settled_at = LaneUse(self._lane), time + SETTLING

    def _begin(self, wish: Wish, me: Plan) -> None:
        opening = OPENING * self._briefing.planner.comfort_accel
        lead = min(max(math.sqrt(2 * wish.crowding / opening), LEAST_LEAD), MOST_LEAD)
        entry = me.s + (lead * me.speed + self._briefing.abilities.stopping_distance(me.speed)) * (
            wish.need is Need.CHOICE
        )
        self._use = LaneUse(self._lane, wish.lane, _rounded(entry), wish.need)
        self._asked_at, self._give_up_at = me.time, me.time + lead + GIVING_UP

    def _keeps_quiet(self, me: Plan, heard: Collection[Plan]) -> bool:
        """One that stays where it is though another stands and waits for it may have broken down.

        So that it does not block that lane too, it stops asking, each time for twice as long.
        """
        standing, patience = STANDING * self._road.speed_limit, self._briefing.planner.patience
        if me.speed > standing:
            self._stuck_since, self._quiet_until, self._quiet_for = math.inf, -math.inf, 0.0
            return False
        if any(me.sender in plan.leaders and plan.speed < SLOW * self._road.speed_limit for plan in heard):
            self._stuck_since = min(self._stuck_since, me.time)
        else:
            self._stuck_since = math.inf
        if me.time - self._stuck_since > 2 * patience:
            self._stuck_since, self._quiet_for = math.inf, max(2 * self._quiet_for, 2 * patience)
            self._quiet_until = me.time + self._quiet_for
        return me.time < self._quiet_until


def _rounded(s: float) -> float:
    """So that a packet holds it exactly."""
    return round(8 * s) / 8
