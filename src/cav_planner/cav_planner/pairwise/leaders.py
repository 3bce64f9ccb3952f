"""Sorts the vehicles that go first into partners, who share the effort of a gap, and those to plan behind alone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Plan
from cav_planner.method import Situation
from cav_planner.model import LongitudinalModel, S, V
from cav_planner.order.timetable import position
from cav_planner.order.yielding import waiting_line, yielding_effort
from cav_planner.pairwise import payload
from cav_planner.pairwise.gap_rule import PlannedLeader
from cav_planner.pairwise.silent import silent_leaders

MAX_PARTNERS = 6  # that are leaders, and as many that are followers
RATHER_WAIT = 2  # times the effort of stopping, or planner.comfort_accel, from which falling in is not tried
RESTING = 0.03  # share of the cruise speed
BRIEFLY, MODERATE = 1.0, 1.75  # s, and times planner.comfort_accel


class LeaderChoice(NamedTuple):
    """All that one vehicle plans behind, and what that choice was made from."""

    partners: dict[str, PlannedLeader]
    non_partners: list[PlannedLeader]  # they are silent, held up, or have to be waited for
    in_order: tuple[str, ...]  # the names of ``Situation.leaders`` then
    heard: frozenset[str] | None  # all who were heard then, if a silent vehicle was among the leaders; else None
    lanes: LaneUse | None = None  # the own, on a road with several

    def are_outdated(self, situation: Situation) -> bool:
        """Whether the order has changed, or a vehicle that was silent may have been heard since."""
        if self.in_order != tuple(leader.sender for leader in situation.leaders):
            return True
        if self.lanes and situation.me.lanes and self.lanes[:2] != situation.me.lanes[:2]:
            return True
        return self.heard is not None and not self.heard.issuperset(situation.heard)


def choose_leaders(briefing: Briefing, situation: Situation, anchor: float) -> LeaderChoice:
    """The leaders for a plan that begins at the time ``anchor``."""
    me, others = situation.me, silent_leaders(briefing, situation, anchor)
    heard = frozenset(situation.heard) if others else None
    partners: dict[str, PlannedLeader] = {}
    for plan in situation.leaders:
        conflict = briefing.road.conflict(me.route, plan.route)
        assert conflict
        falling_in, stopping = yielding_effort(briefing, plan, me, conflict)
        waits = not conflict.same_lane and falling_in > RATHER_WAIT * max(briefing.planner.comfort_accel, stopping)
        if waits or not plan.on_plan or len(partners) == MAX_PARTNERS:
            line = None if conflict.same_lane else waiting_line(briefing, plan, me, conflict)
            others.append(PlannedLeader(state_at(plan, anchor, plan.accel), plan.length, conflict, waiting_line=line))
        else:
            partners[plan.sender] = PlannedLeader(state_at(plan, anchor, 0.0), plan.length, conflict, falling_in)
    if situation.humans:
        others = [eased(other, briefing) for other in others]
    return LeaderChoice(partners, others, tuple(plan.sender for plan in situation.leaders), heard)


def eased(leader: PlannedLeader, briefing: Briefing) -> PlannedLeader:
    """A leader that brakes moderately is taken to do so only briefly. The safety layer still allows for the worst.

    Among humans or lane changes, a leader often brakes a little. If each plan behind it expected a stop,
    each vehicle would brake harder than the one before, until one did stop.
    """
    s, speed, accel = leader.start.tolist()
    stops_soon = speed + 2 * BRIEFLY * accel < RESTING * briefing.abilities.cruise
    if stops_soon or not -MODERATE * briefing.planner.comfort_accel < accel < 0:
        return leader
    return leader._replace(start=np.array([s - accel * BRIEFLY**2 / 2, speed + accel * BRIEFLY, 0.0]))


def ends_in_a_queue(leaders: LeaderChoice, situation: Situation, model: LongitudinalModel, cruise: float) -> bool:
    """Whether a leader within reach stands now, or is a partner whose own plan ends at rest.

    A plan that still wished to end fast would stop far short, to have a run-up that it never takes.
    """
    input_time, horizon, resting = model.input_time, model.times.item(-1), RESTING * cruise
    stops = [
        other.start.item(S) for other in leaders.non_partners if other.waiting_line is None and other.start[V] < resting
    ]
    for plan in situation.leaders:
        inputs = payload.inputs_in(plan, model.inputs) if plan.sender in leaders.partners else None
        if inputs is not None and plan.speed + input_time * float(inputs.sum()) < resting:
            stops.append(plan.s + horizon * plan.speed / 2)
    return min(stops, default=math.inf) < situation.me.s + horizon * cruise


def state_at(plan: Plan, time: float, accel: float) -> Array:
    """A vehicle's s and v at a time, from what it announced, with ``accel`` as its a."""
    speed = max(plan.speed + plan.accel * max(time - plan.time, 0.0), 0.0)
    return np.array([position(plan, time), speed, accel])
