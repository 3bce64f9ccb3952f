"""Vehicles that the planner sees and does not hear. They are predicted along their lanes, and never yield."""

from __future__ import annotations

import cmath
import math

import numpy as np

from cav_core.arrays import Array
from cav_core.road import Conflict, Route
from cav_core.road.occupancy import Occupant, occupants
from cav_core.settings import Scenario
from cav_core.vehicle.following import travel_time
from cav_planner.method import Situation
from cav_planner.pairwise.gap_rule import Lead

IN_LANE = Conflict(-math.inf, math.inf, 0.0)
HEADSTART = 1.2  # s by which to be ahead of a silent vehicle to merge in front of it


def silent_leads(scenario: Scenario, route: Route, situation: Situation) -> list[tuple[Lead, float | None]]:
    """The silent vehicles to stay behind, each with the line at which to wait for it, if there is one."""
    me, table = situation.me, _unheard(situation)
    merging = route.merge is not None and me.waiting_line > route.lane.start
    lane = route.merge.target if route.merge and not merging else route.lane
    # A leader that is heard plans behind what is ahead of it, and so hides that.
    heard = {leader.route: leader.s for leader in situation.leaders if leader.s > me.s}
    hidden = heard.get(route.name, math.inf) if lane is route.lane else math.inf
    ahead = [other for other in occupants(lane, table) if me.s < other.s < hidden]
    found: list[tuple[Lead, float | None]] = [(_lead(other), None) for other in ahead[:2]]
    if route.merge and merging:
        line = min(me.waiting_line, (route.merge.start + route.merge.end) / 2)
        comfort, limit = scenario.planner.comfort_accel, scenario.road.speed_limit
        time = max(travel_time(line - me.s, me.speed, comfort / 2, limit), 1.0)
        speed = min(me.speed + comfort / 2 * time, limit)
        tail = max(line, me.s)
        for other in reversed(occupants(route.merge.target, table)):
            closing = max(other.speed - speed, 0.0)
            room = (me.length + other.length) / 2 + HEADSTART * other.speed + closing**2 / (2 * comfort)
            if other.s + other.speed * time + room < tail:
                break
            if other.s < heard.get(route.merge.into, math.inf):
                found.append((_lead(other), me.waiting_line))
            tail = min(tail, other.s + other.speed * time - other.length - scenario.planner.time_gap * speed)
    return found


def _lead(other: Occupant) -> Lead:
    return Lead(np.array([other.s, other.speed, other.accel]), other.length, IN_LANE, heard=False)


def _unheard(situation: Situation) -> Array:
    objects = situation.objects
    if objects is None:
        return np.empty((0, 7))
    table = objects.table
    if situation.heard and len(table):
        heard = [
            complex(plan.x, plan.y) + cmath.rect(plan.speed * (objects.time - plan.time), plan.heading)
            for plan in situation.heard.values()
        ]
        apart = np.abs((table[:, 0] + 1j * table[:, 1])[:, None] - np.array(heard)).min(axis=1)
        table = table[apart > table[:, 6]]
    return table
