"""What it takes one vehicle to let another go first through their conflict zone."""

from __future__ import annotations

import math
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.messages import Plan
from cav_core.road import Conflict
from cav_core.vehicle.following import opening_accel, stopping_brake, travel_time
from cav_planner.order.timetable import position

GENTLE = 1 / 4  # share of planner.comfort_accel with which a follower is taken to speed up towards the zone


class Effort(NamedTuple):
    """The two ways to yield, each in m/s²."""

    falling_in: float  # the acceleration relative to the leader that opens the gap before the zone
    stopping: float  # the braking that stops at the waiting line


def head_room(length: float, other: float) -> float:
    """How many metres before a zone a follower's centre needs its gap. A long body comes over sooner."""
    return max(length, other) + abs(length - other) / 2


def waiting_line(briefing: Briefing, leader: Plan, follower: Plan, conflict: Conflict) -> float:
    """The s up to which a follower is out of its leader's way, even if that has to pull out from a stop."""
    if conflict.follower_merges:
        return follower.waiting_line
    gap = briefing.planner.standstill_gap
    line = conflict.entry - follower.length / 2 - gap
    if conflict.leader_merges and leader.waiting_line >= leader.s:
        return min(line, leader.waiting_line - (leader.length + follower.length) / 2 - gap)
    return line


def yielding_effort(briefing: Briefing, leader: Plan, follower: Plan, conflict: Conflict) -> Effort:
    """What it takes the follower to let the leader go first, if the leader keeps its speed."""
    time, margin = max(leader.time, follower.time), briefing.guard.margin
    s, lengths = position(follower, time), (leader.length + follower.length) / 2
    gap = position(leader, time) - s - lengths - conflict.shift - margin
    distance = max(conflict.entry - head_room(leader.length, follower.length) - s, 0.0)
    deadline = travel_time(distance, follower.speed, GENTLE * briefing.planner.comfort_accel, briefing.road.speed_limit)
    room = waiting_line(briefing, leader, follower, conflict) + margin - s
    return Effort(
        falling_in=opening_accel(gap, follower.speed - leader.speed, deadline),
        stopping=stopping_brake(follower.speed, room) if room > 0 else math.inf,
    )
