"""Those who enter during a run: seeded random arrivals, and listed vehicles with a time. They queue for room."""

from __future__ import annotations

import heapq
import math
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import accumulate
from random import Random
from typing import NamedTuple

from cav_core.demand import arrival_times
from cav_core.road import Road, road_of
from cav_core.road.lane import Lane
from cav_core.road.merge_geometry import waiting_line_of
from cav_core.road.occupancy import Occupant
from cav_core.settings import CAR, TRUCK, Demand, Scenario, VehicleSettings, VehicleStart
from cav_core.timing import ROUNDING
from merge_world.traffic.entries import Entries

NEAR_ENTRY = 5.0  # s at the speed limit past the entry, up to which a listed vehicle queues with the arrivals
SHARE_DIGITS = 9
LEAST_RUN = 1.5  # s at the speed limit from the entry to the waiting line, in a lane that gets arrivals


class Arrival(NamedTuple):
    """A vehicle that enters after the start."""

    time: float  # as scheduled
    start: VehicleStart


def arrivals(scenario: Scenario, agents: Collection[str] = ()) -> Iterator[Arrival]:
    """The ``departures`` and the arrivals of the traffic in order of time, for as long as there is demand.

    The ``agents`` and those that policy.vehicles names are automated, whatever is drawn for them.
    """
    return iter(heapq.merge(departures(scenario), _random_arrivals(scenario, agents), key=lambda each: each.time))


def departures(scenario: Scenario) -> list[Arrival]:
    """The listed vehicles that have a time, in its order. Of those with the same, the foremost comes first."""
    later = [Arrival(start.time, start) for start in scenario.vehicles or () if start.time]
    return sorted(later, key=lambda each: (each.time, -each.start.s))


def _random_arrivals(scenario: Scenario, agents: Collection[str]) -> Iterator[Arrival]:
    """Each route is a Poisson process of its own. A truck arrives in the slow lane, and a car in any."""
    taken, automated = {start.id for start in scenario.vehicles or ()}, {*agents, *scenario.policy.vehicles}
    shares = class_shares(scenario)
    bounds = list(zip(accumulate(shares.values()), shares, strict=True))

    def on(route: str, demand: Demand) -> Iterator[tuple[float, str, bool, str]]:
        random = Random(f"{scenario.seed} traffic {route}")
        for time in arrival_times(demand, partial(random.expovariate, 1.0)):
            human, draw = random.random() < scenario.humans.share, random.random()
            yield time, route, human, next((kind for bound, kind in bounds if draw < bound), CAR)

    number, lanes = 0, {route: Random(f"{scenario.seed} lanes {route}") for route in scenario.traffic}
    for time, route, human, kind in heapq.merge(*(on(*demand) for demand in scenario.traffic.items() if demand[1])):
        number += 1
        while f"cav{number}" in taken:
            number += 1
        name, across = f"cav{number}", lanes[route].random()
        yield Arrival(time, _arriving(scenario, name, route, human and name not in automated, kind, across))


def class_shares(scenario: Scenario) -> dict[str, float]:
    """The share of the arrivals of each class that has any. The cars come last, and are what the others leave."""
    shares = {name: each.share for name, each in scenario.classes.items() if name not in (CAR, TRUCK)}
    shares = {TRUCK: scenario.flow.truck_share} | shares
    shares[CAR] = round(1 - math.fsum(shares.values()), SHARE_DIGITS)
    return {name: share for name, share in shares.items() if share}


def may_arrive(scenario: Scenario, name: str) -> bool:
    """Whether an arrival can have this id."""
    return any(scenario.traffic.values()) and re.fullmatch(r"cav[1-9][0-9]*", name) is not None


def kinds_of_arrival(scenario: Scenario) -> list[VehicleStart]:
    """One start of each kind that may arrive. Its id, such as "arriving cars", is meant for messages."""
    # {False} for a share of 0, {True} for a share of 1, and both in between.
    humans = {scenario.humans.share > 0, scenario.humans.share == 1}
    return [
        _arriving(scenario, _plural(kind), route, human, kind, 0.0)
        for route, demand in scenario.traffic.items()
        if demand
        for human in sorted(humans)
        for kind in reversed(class_shares(scenario))
    ]


def _plural(kind: str) -> str:
    return f"arriving {kind}s" if kind in (CAR, TRUCK) else f"arrivals of the class {kind}"


def _arriving(scenario: Scenario, name: str, route: str, human: bool, kind: str, across: float) -> VehicleStart:
    """``kind`` is its class, and ``across`` (0 to 1) picks a car's lane. A car names none, so its length decides."""
    road, own = road_of(scenario), {"id": name, "class_": None if kind == CAR else kind}
    start = VehicleStart(id="-", route=route, s=0, speed=0, driver="human" if human else "cav").model_copy(update=own)
    lanes, body = road.first_lanes(route), scenario.body(start)
    if len(lanes) > 1:
        lanes = [each for each in lanes if _can_be_left(scenario, road, route, each, body)] or lanes
    lane = lanes[0 if kind == TRUCK or body.length >= road.truck_length else int(across * len(lanes))]
    s = _entry(scenario, route, road.graph.lanes[lane], body.length)
    number = road.graph.positions[lane].number if road.has_lanes else None
    return start.model_copy(update={"s": float(s), "speed": scenario.cruise(start), "lane": number})


def entry_of(scenario: Scenario, route: str) -> float:
    """The s before which no arrival enters a route. It is -∞ unless the route has an ``entry``."""
    entries = {each.name: each.entry for each in scenario.road.routes if each.entry is not None}
    return entries.get(route, -math.inf)


def _entry(scenario: Scenario, route: str, lane: Lane, length: float) -> float:
    """The s at which a body of this length enters one of a route's lanes."""
    return max(lane.start + length, entry_of(scenario, route))


def _can_be_left(scenario: Scenario, road: Road, route: str, name: str, body: VehicleSettings) -> bool:
    """Whether a body that enters a lane has the time to pull out of it before it ends."""
    merge = road.graph.merge_of(name)
    if merge is None:
        return True
    line = waiting_line_of(merge, body, road.speed_limit, scenario.world_model.lateral_accel)
    return line - _entry(scenario, route, merge.source, body.length) > LEAST_RUN * road.speed_limit


class Traffic:
    """The vehicles that are due and have not entered.

    Lanes that begin at one place have one queue of arrivals. A listed vehicle waits by itself, but near such an entry
    no later arrival goes before it.
    """

    def __init__(self, scenario: Scenario, agents: Collection[str] = ()) -> None:
        self._road, self._entries = road_of(scenario), Entries(scenario)
        self._arrivals = _random_arrivals(scenario, agents)
        self._next = next(self._arrivals, None)
        lanes = [self._road.graph.lanes[name] for route in scenario.traffic for name in self._road.first_lanes(route)]
        self._queued_at = {lane: next(each for each in lanes if _begin_together(lane, each)) for lane in lanes}
        self._queues: dict[Lane, deque[Arrival]] = {lane: deque() for lane in self._queued_at.values()}
        self.to_depart = deque(departures(scenario))  # the listed vehicles that are not due yet
        self.departing: list[Arrival] = []  # and those that wait for room
        self.pool_was_full: float | None = None  # when an arrival first had to wait for a process

    @property
    def queued(self) -> int:
        """How many are waiting."""
        return sum(map(len, self._queues.values())) + len(self.departing)

    def entering(self, time: float, others_in: Callable[[Lane], list[Occupant]], free: float) -> Iterator[Arrival]:
        """Those who enter now. Put each on the road before you take the next, so that ``others_in`` knows of it.

        ``free`` is the number of automated arrivals that can still be served.
        """
        while self.to_depart and self.to_depart[0].time <= time + ROUNDING:
            self.departing.append(self.to_depart.popleft())
        while self._next and self._next.time <= time:
            self._queues[self._queued_at[self._road.route_of(self._next.start).lane]].append(self._next)
            self._next = next(self._arrivals, None)
        for departure in list(self.departing):
            speed = self._entries.speed(departure.start, others_in)
            if speed is not None:
                self.departing.remove(departure)
                yield Arrival(departure.time, departure.start.model_copy(update={"speed": speed}))
        for queue in sorted((each for each in self._queues.values() if each), key=lambda each: each[0].time):
            if self.departing and any(self._goes_before(departure, queue[0]) for departure in self.departing):
                continue
            start = queue[0].start
            speed = self._entries.speed(start, others_in)
            if speed is not None and start.driver == "cav" and free <= 0:
                self.pool_was_full = self.pool_was_full or time
            elif speed is not None:
                free -= start.driver == "cav"
                yield Arrival(queue.popleft().time, start.model_copy(update={"speed": speed}))

    def _goes_before(self, departure: Arrival, arrival: Arrival) -> bool:
        road = self._road
        is_near = departure.start.s - arrival.start.s < NEAR_ENTRY * road.speed_limit
        in_its_lane = road.route_of(departure.start).lane is road.route_of(arrival.start).lane
        return departure.time <= arrival.time and is_near and in_its_lane


def _begin_together(lane: Lane, other: Lane) -> bool:
    return bool(abs(lane.points[0] - other.points[0]) < lane.width(lane.start) / 2)
