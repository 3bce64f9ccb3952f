"""Whether an arrival has room to enter, and how fast it may be then."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.messages import Abilities
from cav_core.road import Route, road_of
from cav_core.road.lane import Lane, curve_speeds
from cav_core.road.merge_geometry import waiting_line_of
from cav_core.road.occupancy import Occupant, occupants
from cav_core.settings import GuardSettings, Scenario, VehicleSettings, VehicleStart
from cav_core.vehicle.abilities import abilities_of, gap_times, speed_to_stop_within
from merge_world.traffic.temperament import temperament_of

SHEDDING_TIME = 3.5  # s to collision that a vehicle has at least when it enters, and that it leaves to others


class Place(NamedTuple):
    """What the map says of one body at one entry."""

    top_speed: float  # m/s, for the bends, the limits, and the lines at which it may have to wait
    lanes: list[tuple[Lane, Occupant]]  # all that it reaches into, with the share of its speed that runs along each


class Entries:
    """An arrival needs its gap to the vehicle ahead, and must leave one to all who come from behind or across."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._road, self._model = scenario, road_of(scenario), scenario.world_model
        lanes, listed = len(self._road.graph.lanes), len(scenario.vehicles or ())
        self._body_of = lru_cache(maxsize=lanes + listed)(scenario.body)  # of the first in each queue
        self._place = lru_cache(maxsize=len(scenario.classes) * lanes + listed)(self._survey)
        # An automated vehicle enters as one with this guard would want to, whatever its own guard is.
        model = self._model
        self._model_guard = GuardSettings(
            enabled=model.within_sight, brake=model.brake, reaction=model.reaction, margin=model.margin
        )

    def speed(self, start: VehicleStart, others_in: Callable[[Lane], list[Occupant]]) -> float | None:
        """The speed at which a vehicle can enter now, in m/s, or None if it has to wait.

        A listed vehicle has its own speed, as it would at the start, unless the vehicle ahead allows only less.
        """
        scenario, model, body = self._scenario, self._model, self._body_of(start)
        route = self._road.route_of(start)
        top, lanes = self._place(route, start.s, body)
        if start.driver == "human":
            time_gap, standstill_gap = temperament_of(scenario, start.id).time_gap, scenario.humans.standstill_gap
            top = min(top, scenario.cruise(start))
        else:
            abilities = abilities_of(body, scenario.cruise(start), self._model_guard, scenario.sensors)
            top, standstill_gap = min(top, abilities.cruise), model.standstill_gap
            time_gap = gap_times(abilities, model.time_gap, model.brake).time_gap
        if start.time:
            top = start.speed
        leader = next((other for other in others_in(route.lane_at(start.s)) if other.s >= start.s), None)
        if leader is not None:
            gap = leader.s - start.s - (leader.length + body.length) / 2 - standstill_gap
            top = self._speed_behind(gap, min(leader.speed, top), time_gap, top)
        if top < 0 or any(self._is_cut_off(other, me, top) for lane, me in lanes for other in others_in(lane)):
            return None
        return top

    def _speed_behind(self, gap: float, speed: float, time_gap: float, top: float = math.inf) -> float:
        """The most, up to ``top``, behind a leader at ``speed``. It is negative if even that speed is too much.

        ``gap`` is in m, beyond the standstill gap. Speed to spare must be shed within the room to spare, gently, and
        never bring a collision within seconds.
        """
        spare = gap - time_gap * speed
        if spare < 0:
            return -math.inf
        return min(speed + min(spare / (SHEDDING_TIME + time_gap), math.sqrt(self._model.comfort_accel * spare)), top)

    def _is_cut_off(self, other: Occupant, me: Occupant, speed: float) -> bool:
        """Whether one in a lane is too near to the arrival, which is ``me`` there. It may be a human."""
        humans = self._scenario.humans
        gap = abs(me.s - other.s) - (me.length + other.length) / 2
        if other.s >= me.s:
            return gap <= 0
        slowest = min(speed * me.speed, other.speed)
        return self._speed_behind(gap - humans.standstill_gap, slowest, humans.time_gap) < other.speed

    def _survey(self, route: Route, s: float, body: VehicleSettings) -> Place:
        model, lane = self._model, route.lane_at(s)
        bends = curve_speeds(lane, self._road.speed_limit, model.lateral_accel, model.comfort_accel)
        gently = Abilities(self._road.speed_limit, 0.0, model.comfort_accel, model.reaction)
        stopping = speed_to_stop_within(gently, self._room_to_stop(route, s, body))
        point, tangent = lane.pose(s)
        row = np.array([[point.real, point.imag, np.angle(tangent), 1.0, 0.0, body.length, body.width]])
        lanes = [(each, me) for each in self._road.graph.lanes.values() for me in occupants(each, row, (0,))]
        top = min(float(bends[int((s - lane.start) / lane.spacing)]), stopping)
        return Place(top, [(each, me) for each, me in lanes if me.s + body.length > each.start])

    def _room_to_stop(self, route: Route, s: float, body: VehicleSettings) -> float:
        """The metres to where its lane ends, where it meets another at a junction, or where one joins it at the entry.

        Those who pull out of that one cannot have seen it coming.
        """
        road, limit, rooms = self._road, self._road.speed_limit, list[float]()
        for other, zone in road.zones(route.name).items():
            as_leader = road.conflict(other, route.name)  # whose exit is in this route's s
            if as_leader and s < as_leader.exit and not (zone.follower_merges or zone.leader_merges):
                rooms.append(zone.entry - body.length - s)
        for merge in road.merges:
            if merge.source is route.lane or (merge.target is route.lane and s < merge.end < s + SHEDDING_TIME * limit):
                room = waiting_line_of(merge, body, limit, self._model.lateral_accel) - s
                rooms.append(room if merge.source is route.lane else max(room, body.length))
        return min(rooms, default=math.inf)
