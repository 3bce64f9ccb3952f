"""Picks the vehicles to stay behind, from what is seen or heard."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Collection
from typing import NamedTuple

from cav_core.road import Conflict, road_of
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant
from cav_core.settings import Scenario, VehicleSettings, VehicleStart
from cav_core.vehicle.abilities import abilities_of, unheard_brake
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.safety.guard import Leader

MAX_LEADERS = 3  # in each lane; those further off are hidden behind them


class Crossing(NamedTuple):
    """A vehicle on another route that goes first by agreement."""

    other: Occupant  # with the s of its own route
    conflict: Conflict
    merges: bool  # it comes by a lane change


class Leaders:
    """Each method takes the s of this vehicle's centre, now."""

    def __init__(self, scenario: Scenario, start: VehicleStart, body: VehicleSettings, view: Surroundings) -> None:
        self._scenario, self._body, self._view = scenario, body, view
        self._road, self._abilities = road_of(scenario), abilities_of(scenario, start)
        self._unheard_brake = unheard_brake(scenario)
        self._route = self._road.routes[start.route]
        # Where all other routes only merge into this one, nobody matters before the first of them is near.
        others = [route for route in self._road.routes.values() if route is not self._route]
        only_merges = all(route.merge for route in others)
        self._first_merge = (self._road.meeting_point(start.route) if only_merges else None) or -math.inf

    def ahead_in(self, lane: Lane, s: float) -> list[Occupant]:
        """The nearest vehicles ahead in a lane."""
        others = self._view.in_lane(lane)
        first = bisect_right(others, (s, math.inf))
        return others[first : first + MAX_LEADERS]

    def queue_in(self, lane: Lane, s: float) -> list[Leader]:
        """The same as leaders. Behind each there must be room for those between, which will stop there too."""
        leaders, between = [], 0.0
        for other in self.ahead_in(lane, s):
            leaders.append(self.leader(other, s, short_by=between))
            between += other.length
        return leaders

    def leader(
        self, other: Occupant, s: float, rule: str = "leader", wait: float = -math.inf, short_by: float = 0.0
    ) -> Leader:
        """``other.s - short_by`` is on this vehicle's route. One that has been heard keeps to guard.brake."""
        view, brake = self._view, self._unheard_brake
        if trajectory := view.last_heard(other.row):
            brake = max(self._scenario.guard.brake, trajectory.abilities.brake if trajectory.abilities else 0.0)
        touching = other.s - short_by - (other.length + self._body.length) / 2
        key, age = view.keys[other.row], view.age(other.row)
        return Leader(key, rule, touching, touching - s, other.speed, other.accel, brake, age, wait)

    def crossings(self, promised: Collection[str], s: float, speed: float) -> list[Crossing]:
        """Those of the vehicles that it has ``promised`` to yield to which are in its way, and not yet in its lane."""
        if self._route.merge or not promised:  # one that changes lane judges its gap instead
            return []
        view, margin, half = self._view, self._scenario.guard.margin, self._body.length / 2
        reach = self._abilities.stopping_distance(speed + self._abilities.brake * self._abilities.reaction)
        if self._first_merge - s - half > reach:
            return []
        found = []
        for name in promised:
            row, trajectory = view.rows.get(name), view.heard.get(name)
            conflict = trajectory and self._road.conflict(self._route.name, trajectory.route)
            if row is None or not trajectory or not conflict:
                continue
            route, room = self._road.routes[trajectory.route], conflict.entry - s - half
            if route.merge and (room > reach or self._is_ahead_in_lane(row, s)):
                continue
            other = view.on_route(row, route, trajectory.s)
            # Once past the meeting point and in front of it, braking would only bring the two together.
            passed_it = room <= -margin / 2 and other.s + other.length / 2 - conflict.shift <= s - half
            if other.s - other.length / 2 < conflict.exit and not passed_it:
                found.append(Crossing(other, conflict, route.merge is not None))
        return found

    def _is_ahead_in_lane(self, row: int, s: float) -> bool:
        return any(other.row == row and other.s > s for other in self._view.in_lane(self._route.lane))

    def crossing_leader(self, crossing: Crossing, s: float) -> Leader:
        """Until the two routes meet it is enough to be able to wait there."""
        other, conflict, _ = crossing
        wait = conflict.entry - self._body.length / 2 - self._scenario.guard.margin / 2
        return self.leader(other, s, "crossing", wait, conflict.shift)
