"""When vehicles reach their first conflict zone, as each can work out from what the others announce."""

from __future__ import annotations

import math
from collections.abc import Iterable

from cav_core.messages import Plan
from cav_core.road import Road
from cav_core.vehicle.following import SLOWEST_SHARE, travel_time

LANE_END_HANDICAP = 0.1  # s: at a tie the vehicle whose lane ends goes second, since it may have to brake anyway
HEADWAY_FACTOR = 1.03  # arrivals are scheduled this much further apart than the gap needs


def position(plan: Plan, time: float) -> float:
    """A vehicle's s at a time, if it has kept the speed that it announced."""
    return plan.s + plan.speed * (time - plan.time)


def point_of(plan: Plan, time: float) -> complex:
    """Its position in the map then, if it has also kept its heading."""
    distance = plan.speed * (time - plan.time)
    return complex(plan.x + distance * math.cos(plan.heading), plan.y + distance * math.sin(plan.heading))


class Timetable:
    """Times are in s on the run's clock. A vehicle on a free road speeds up at ``comfort_accel``, in m/s²."""

    def __init__(self, road: Road, comfort_accel: float) -> None:
        self._road, self._comfort, self._limit = road, comfort_accel, road.speed_limit
        self._zones = {name: road.meeting_point(name) or 0.0 for name in road.routes}

    def distance_to_zone(self, plan: Plan, time: float) -> float:
        """How many metres a vehicle has to go at this time. It is negative once the vehicle is past the entry."""
        return self._zones[plan.route] - position(plan, time)

    def earliest(self, plan: Plan) -> float:
        """When a vehicle would reach its zone if it were alone."""
        accel, cruise = self._free_driving(plan)
        return plan.time + travel_time(self.distance_to_zone(plan, plan.time), plan.speed, accel, cruise)

    def due(self, me: Plan, leaders: Iterable[Plan], time_gap: float, standstill_gap: float) -> float:
        """When to arrive: as soon as it can, and one gap after each leader, at the speed of that one by then."""
        due = self.earliest(me)
        for leader in leaders:
            distance = max(self.distance_to_zone(leader, leader.time), 0.0)
            accel, cruise = self._free_driving(leader)
            speed = min(max(math.sqrt(leader.speed**2 + 2 * accel * distance), SLOWEST_SHARE * cruise), cruise)
            headway = time_gap + ((me.length + leader.length) / 2 + standstill_gap) / speed
            due = max(due, leader.arrival + HEADWAY_FACTOR * headway)
        return due

    def by_arrival(self, me: Plan) -> float:
        """A ticket by which the vehicle that would arrive first goes first."""
        return self.earliest(me) + (LANE_END_HANDICAP if self._road.routes[me.route].merges else 0.0)

    def by_position(self, me: Plan) -> float:
        """A ticket by which the vehicle in front goes first."""
        return me.time - me.s / self._limit

    def _free_driving(self, plan: Plan) -> tuple[float, float]:
        """With what a vehicle speeds up on a free road, in m/s², and to what speed, in m/s."""
        if plan.abilities is None:
            return self._comfort, self._limit
        return min(self._comfort, plan.abilities.engine_accel), min(self._limit, plan.abilities.cruise)
