"""Endless traffic: seeded random arrivals, which queue until their own lane has room."""

from __future__ import annotations

import heapq
import math
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from random import Random
from typing import NamedTuple

from cav_core.messages import Abilities
from cav_core.road import Road, road_of
from cav_core.road.lane import Lane, curve_speeds
from cav_core.road.merge_geometry import waiting_line_of
from cav_core.road.occupancy import Occupant
from cav_core.settings import GuardSettings, Scenario, VehicleSettings, VehicleStart
from cav_core.vehicle.abilities import abilities_of, gap_times, speed_to_stop_within
from merge_world.traffic.temperament import temperament_of

HOUR = 3600  # s
LEAST_RUN = 1.5  # s at the speed limit from the entry to the waiting line, in a lane that gets arrivals
SHEDDING_TIME = 3.5  # s to collision that a vehicle has at least when it enters


class Arrival(NamedTuple):
    """A vehicle of the traffic."""

    time: float  # as scheduled
    start: VehicleStart


def arrivals(scenario: Scenario, agents: Collection[str] = ()) -> Iterator[Arrival]:
    """Every arrival in order of time, without end. Each route is a Poisson process of its own.

    A truck arrives in the slow lane, and a car in any.

    The ``agents`` and those that policy.vehicles names are automated, whatever is drawn for them.
    """
    taken, automated = {start.id for start in scenario.vehicles or ()}, {*agents, *scenario.policy.vehicles}

    def on(route: str, hourly: float) -> Iterator[tuple[float, str, bool, bool]]:
        random, time = Random(f"{scenario.seed} traffic {route}"), 0.0
        while True:
            time += random.expovariate(hourly / HOUR)
            yield time, route, random.random() < scenario.humans.share, random.random() < scenario.flow.truck_share

    number, lanes = 0, {route: Random(f"{scenario.seed} lanes {route}") for route in scenario.traffic}
    for time, route, human, truck in heapq.merge(*(on(*demand) for demand in scenario.traffic.items() if demand[1])):
        number += 1
        while f"cav{number}" in taken:
            number += 1
        name, across = f"cav{number}", lanes[route].random()
        yield Arrival(time, _arriving(scenario, name, route, human and name not in automated, truck, across))


def may_arrive(scenario: Scenario, name: str) -> bool:
    """Whether an arrival can have this id."""
    return any(scenario.traffic.values()) and re.fullmatch(r"cav[1-9][0-9]*", name) is not None


def kinds_of_arrival(scenario: Scenario) -> list[VehicleStart]:
    """One start of each kind that may arrive. Its id, such as "arriving cars", is meant for messages."""
    # {False} for a share of 0, {True} for a share of 1, and both in between.
    humans, trucks = ({share > 0, share == 1} for share in (scenario.humans.share, scenario.flow.truck_share))
    return [
        _arriving(scenario, f"arriving {'trucks' if truck else 'cars'}", route, human, truck, 0.0)
        for route, hourly in scenario.traffic.items()
        if hourly
        for human in sorted(humans)
        for truck in sorted(trucks)
    ]


def _arriving(scenario: Scenario, name: str, route: str, human: bool, truck: bool, across: float) -> VehicleStart:
    """``across`` (0 to 1) picks a car's lane."""
    road, (length, width) = road_of(scenario), scenario.flow.truck_size if truck else (None, None)
    lanes, is_long = road.first_lanes(route), (length or scenario.vehicle.length) >= road.truck_length
    if len(lanes) > 1:
        body = scenario.body(VehicleStart(id="-", route=route, s=0, speed=0, length=length, width=width))
        lanes = [each for each in lanes if _can_be_left(scenario, road, each, body)] or lanes
    lane = lanes[0 if truck or is_long else int(across * len(lanes))]
    s = _entry(road.graph.lanes[lane], length or scenario.vehicle.length)
    speed, driver = scenario.road.speed_limit, "human" if human else "cav"
    fields = {"route": route, "s": s, "speed": speed, "length": length, "width": width, "driver": driver}
    if road.has_lanes:
        fields["lane"] = road.graph.positions[lane].number
    return VehicleStart.model_validate({"id": name, **fields})


def _entry(lane: Lane, length: float) -> float:
    """The s at which a body of this length enters."""
    return max(lane.start + length, 0.0)


def _can_be_left(scenario: Scenario, road: Road, name: str, body: VehicleSettings) -> bool:
    """Whether a body that enters a lane has the time to pull out of it before it ends."""
    merge = road.graph.merge_of(name)
    if merge is None:
        return True
    line = waiting_line_of(merge, body, road.speed_limit, scenario.world_model.lateral_accel)
    return line - _entry(merge.source, body.length) > LEAST_RUN * road.speed_limit


class Traffic:
    """A queue for each lane, of the vehicles that are due and have not entered."""

    def __init__(self, scenario: Scenario, agents: Collection[str] = ()) -> None:
        self._scenario, self._road = scenario, road_of(scenario)
        self._body_of = lru_cache(maxsize=len(self._road.graph.lanes))(scenario.body)  # of the first in each queue
        self._for_lane_ends = lru_cache(maxsize=2 * len(self._road.graph.lanes))(self._speed_for_lane_ends)
        self._arrivals = arrivals(scenario, agents)
        self._next = next(self._arrivals, None)
        self._queues: dict[Lane, deque[Arrival]] = {
            self._road.graph.lanes[name]: deque()
            for route in scenario.traffic
            for name in self._road.first_lanes(route)
        }
        self.pool_was_full: float | None = None  # when an arrival first had to wait for a process
        model = scenario.world_model
        self._bends = {
            lane: curve_speeds(lane, self._road.speed_limit, model.lateral_accel, model.comfort_accel)
            for lane in self._queues
        }
        # An automated vehicle enters as one with this guard would want to, whatever its own guard is.
        self._model_guard = GuardSettings(
            enabled=model.within_sight, brake=model.brake, reaction=model.reaction, margin=model.margin
        )

    @property
    def queued(self) -> int:
        """How many are waiting."""
        return sum(map(len, self._queues.values()))

    def entering(self, time: float, others_in: Callable[[Lane], list[Occupant]], free: float) -> list[Arrival]:
        """Those who enter now. ``free`` is the number of automated vehicles that can still be served."""
        while self._next and self._next.time <= time:
            self._queues[self._road.route_of(self._next.start).lane].append(self._next)
            self._next = next(self._arrivals)
        entering = []
        for lane, queue in sorted((each for each in self._queues.items() if each[1]), key=lambda each: each[1][0].time):
            start = queue[0].start
            # A lane's line runs on backwards, and on a road with several it may pass over others there.
            since = lane.start - SHEDDING_TIME * self._road.speed_limit if self._road.has_lanes else -math.inf
            speed = self._entry_speed(start, lane, next((other for other in others_in(lane) if other.s > since), None))
            if speed is not None and start.driver == "cav" and free <= 0:
                self.pool_was_full = self.pool_was_full or time
            elif speed is not None:
                free -= start.driver == "cav"
                entering.append(Arrival(queue.popleft().time, start.model_copy(update={"speed": speed})))
        return entering

    def _entry_speed(self, start: VehicleStart, lane: Lane, leader: Occupant | None) -> float | None:
        """As fast as leaves the driver's gap and room to slow down gently; None if even the leader's speed does not."""
        scenario, model, body = self._scenario, self._scenario.world_model, self._body_of(start)
        top = float(self._bends[lane][int((start.s - lane.start) / lane.spacing)])
        if self._road.has_lanes:
            top = min(top, self._for_lane_ends(lane, start.s, body))
        if start.driver == "human":
            time_gap, standstill_gap = temperament_of(scenario, start.id).time_gap, scenario.humans.standstill_gap
        else:
            abilities = abilities_of(body, scenario.cruise(start), self._model_guard, scenario.sensors)
            top, standstill_gap = min(top, abilities.cruise), model.standstill_gap
            time_gap = gap_times(abilities, model.time_gap, model.brake).time_gap
        if leader is None:
            return top
        gap = leader.s - start.s - (leader.length + body.length) / 2 - standstill_gap
        slowest = min(leader.speed, top)
        spare = gap - time_gap * slowest
        if spare < 0:
            return None
        # Speed to spare must be shed within that room, gently, and never bring a collision within seconds.
        return min(slowest + min(spare / (SHEDDING_TIME + time_gap), math.sqrt(model.comfort_accel * spare)), top)

    def _speed_for_lane_ends(self, lane: Lane, s: float, body: VehicleSettings) -> float:
        """The most from which it stops in comfort where its lane ends, or where one ends that joins it at the entry.

        Those who pull out there cannot have seen it coming.
        """
        model, limit, speed = self._scenario.world_model, self._road.speed_limit, math.inf
        gently = Abilities(limit, 0.0, model.comfort_accel, model.reaction)
        for merge in self._road.merges:
            if merge.source is lane or (merge.target is lane and s < merge.end < s + SHEDDING_TIME * limit):
                room = waiting_line_of(merge, body, limit, model.lateral_accel) - s
                speed = min(
                    speed, speed_to_stop_within(gently, room if merge.source is lane else max(room, body.length))
                )
        return speed
