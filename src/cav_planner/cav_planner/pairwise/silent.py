"""Vehicles that the planner sees and does not hear. They are predicted along their lanes, and never yield."""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.columns import OBJECT_COLUMNS
from cav_core.messages import Plan
from cav_core.road import Merge
from cav_core.road.occupancy import Occupant, occupants
from cav_core.road.zones import SAME_LANE
from cav_core.vehicle.following import travel_time
from cav_planner.humans.placement import KEPT_UP, PlacedHuman
from cav_planner.method import Situation
from cav_planner.model import A
from cav_planner.order.timetable import point_of
from cav_planner.pairwise.gap_rule import PlannedLeader
from cav_planner.unheard import far_from

NEAREST = 2  # silent vehicles ahead in the own lane that a plan stays behind
HEADSTART = 1.2  # s by which to be ahead of a silent vehicle to merge in front of it
LEAST_TIME = 1.0  # s that a merge is taken to be away


def silent_leaders(briefing: Briefing, situation: Situation, time: float) -> list[PlannedLeader]:
    """The silent vehicles to stay behind, with their states at ``time``, when the plan begins.

    The objects are taken to be as old as the odometry, so sensors.delay is left to the controller.
    """
    me, table, route = situation.me, _unheard(situation), briefing.route
    merge = route.merge_at(me.s)
    has_to_merge = me.waiting_line > route.lane.start
    lane = route.lane if merge is None else merge.source if has_to_merge else merge.target
    # A leader that is heard plans behind what is ahead of it, and so hides that.
    heard = {leader.route: leader.s for leader in situation.leaders if leader.s > me.s}
    hidden_from = heard.get(route.name, math.inf) if lane is route.lane else math.inf
    if situation.humans:
        hidden_from = min(hidden_from, situation.humans.hidden_from)
    ahead = [other for other in occupants(lane, table) if me.s < other.s < hidden_from]
    found = [_leader(other, me.time - time, None) for other in ahead[:NEAREST]]
    if situation.humans:  # or it would fall behind each human who leaves the merge, and hold up the queue
        found = [leader._replace(speeding_up=KEPT_UP * max(leader.start.item(A), 0.0)) for leader in found]
    if merge and has_to_merge:
        first = _going_first(briefing, me, merge, occupants(merge.target, table))
        hidden_from = heard.get(merge.into, math.inf)
        found += [_leader(other, me.time - time, me.waiting_line) for other in first if other.s < hidden_from]
    if situation.humans:
        found += [_placed_leader(human, me.time - time) for human in situation.humans.leaders]
    return found


def _going_first(briefing: Briefing, me: Plan, merge: Merge, others: list[Occupant]) -> list[Occupant]:
    """Of those in the target lane, from the front: all before the first gap that this vehicle can reach in time."""
    comfort, limit = briefing.planner.comfort_accel, briefing.road.speed_limit
    line = min(me.waiting_line, merge.middle)
    time = max(travel_time(line - me.s, me.speed, comfort / 2, limit), LEAST_TIME)
    speed = min(me.speed + comfort / 2 * time, limit)
    first, own_s = [], max(line, me.s)  # at that time
    for other in reversed(others):
        closing = max(other.speed - speed, 0.0)
        room = (me.length + other.length) / 2 + HEADSTART * other.speed + closing**2 / (2 * comfort)
        if other.s + other.speed * time + room < own_s:
            break
        first.append(other)
        own_s = min(own_s, other.s + other.speed * time - other.length - briefing.planner.time_gap * speed)
    return first


def _leader(other: Occupant, seconds_ago: float, waiting_line: float | None) -> PlannedLeader:
    start = np.array([other.s - seconds_ago * other.speed, other.speed, other.accel])
    return PlannedLeader(start, other.length, SAME_LANE, heard=False, waiting_line=waiting_line)


def _placed_leader(human: PlacedHuman, seconds_ago: float) -> PlannedLeader:
    return PlannedLeader(
        np.array([human.s - seconds_ago * human.speed, human.speed, min(human.accel, 0.0)]),
        human.length,
        SAME_LANE,
        heard=False,
        waiting_line=human.waiting_line,
        speeding_up=max(human.accel, 0.0) if human.is_confirmed else None,
        most_brake=human.most_brake,
    )


def _unheard(situation: Situation) -> Array:
    """The rows of the objects that no neighbour's plan accounts for, and that have no place in the order."""
    objects, humans = situation.objects, situation.humans
    if objects is None:
        return np.empty((0, OBJECT_COLUMNS))
    table = objects.table
    if humans and humans.tracks:
        table = table.compress([track not in humans.tracks for track in objects.tracks.tolist()], axis=0)
    if not (situation.heard and len(table)):
        return table
    return table.take(far_from(table, [point_of(plan, objects.time) for plan in situation.heard.values()]), axis=0)
