"""Which of the vehicles that stand at the end of a run are stuck, and which only wait behind a breakdown."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence

from cav_core.road import road_of
from cav_core.road.graph import LaneGraph
from cav_core.road.occupancy import occupants
from cav_core.settings import Scenario
from cav_core.timing import ROUNDING
from merge_world.output.measures.traffic import Trip
from merge_world.output.trace import AUTOMATED, Row, table_of
from merge_world.traffic.brake_events import AT_REST

STUCK_AFTER = 60.0  # s of standing
SIMULATED = ("cav", "human")
# A vehicle queues behind another within this many times the sum of their lengths, plus this time at the speed limit.
QUEUE_LENGTHS, QUEUE_TIME = 3, 1.5
ROOM_TO_CHANGE = 2  # body lengths for which two lanes must both be free, for a change from one to the other


def stuck_vehicles(scenario: Scenario, trips: Mapping[str, Trip], stood: Mapping[str, float]) -> list[str]:
    """``trips`` are those of the last step, and ``stood`` has the seconds for which each standing vehicle has stood.

    It lacks those that a brake event holds.
    """
    waiting = [
        name
        for name, seconds in stood.items()
        if seconds >= STUCK_AFTER - ROUNDING and trips[name].last.driver in SIMULATED
    ]
    excused = _stopped_or_queued(scenario, trips, stood) if waiting else {}
    return [name for name in waiting if name not in excused]


def _stopped_or_queued(scenario: Scenario, trips: Mapping[str, Trip], stood: Container[str]) -> dict[str, Row]:
    """Those that an event has stopped. A vehicle close by with no way round them joins them, and so the queue grows."""
    graph = road_of(scenario).graph
    blocking = {name: trip.last for name, trip in trips.items() if _is_stopped_by_event(scenario, trip.last, stood)}
    known = 0
    while len(blocking) > known:
        rows, known = list(blocking.values()), len(blocking)
        free = _free_stretches(graph, rows)
        for name, trip in trips.items():
            if name not in blocking and _is_close(scenario, trip.last, rows) and not _has_a_way(graph, free, trip):
                blocking[name] = trip.last
    return blocking


def _is_stopped_by_event(scenario: Scenario, row: Row, stood: Container[str]) -> bool:
    """A brake event holds any vehicle, and an automated one stops while it has lost its sensors."""
    needs_sensors = row.driver in AUTOMATED and scenario.guard.enabled and scenario.sensors.range > 0
    is_held = abs(row.speed) < AT_REST and row.vehicle not in stood
    for event in scenario.events:
        if event.vehicle == row.vehicle and event.time <= row.time:
            was_blind = event.do == "sensors_off" and event.lasts_at(max(event.time, row.time - STUCK_AFTER))
            is_braked = event.do == "brake" and (event.duration is None or is_held)
            if is_braked or (was_blind and needs_sensors):
                return True
    return False


def _is_close(scenario: Scenario, row: Row, others: Sequence[Row]) -> bool:
    gap = max(scenario.world_model.standstill_gap, scenario.humans.standstill_gap)
    gap += QUEUE_TIME * scenario.road.speed_limit
    return any(
        math.hypot(other.x - row.x, other.y - row.y) < gap + QUEUE_LENGTHS * (other.length + row.length)
        for other in others
    )


def _free_stretches(graph: LaneGraph, blocking: Sequence[Row]) -> dict[str, list[tuple[float, float]]]:
    """For each lane, from which s to which it is free of these bodies. One that leaves the map has no end."""
    table, free = table_of(blocking), dict[str, list[tuple[float, float]]]()
    for name, lane in graph.lanes.items():
        low, free[name] = -math.inf, []
        for body in occupants(lane, table):
            free[name].append((low, body.s - body.length / 2))
            low = max(low, body.s + body.length / 2)
        free[name].append((low, lane.end if graph.merge_of(name) else math.inf))
    return free


def _has_a_way(graph: LaneGraph, free: Mapping[str, Sequence[tuple[float, float]]], trip: Trip) -> bool:
    """Whether free stretches lead to the end of a trip. A ramp's lane is no way for the road that it joins."""
    s, length = trip.last.s, trip.last.length
    room = ROOM_TO_CHANGE * length
    # Each way is a lane, the s from which the vehicle can be in it, and the s at which it is blocked or ends.
    # The first begins further back, so that a vehicle right behind an obstacle has the room to pull out.
    ways = [(trip.lane, s + length / 2 - room, high) for low, high in free[trip.lane] if low <= s <= high]
    tried = set(ways)
    while ways:
        name, start, end = ways.pop()
        if end >= trip.through + length / 2:
            return True
        for line in graph.neighbours(name):
            own, other = graph.positions[name], graph.positions[line.name]
            if other.is_joining and other.route != own.route and line.name != graph.successor(name):
                continue
            for low, high in free[line.name]:
                way = line.name, max(start, line.start, low), high
                if min(end, line.end, high) - way[1] >= room - ROUNDING and way not in tried:
                    tried.add(way)
                    ways.append(way)
    return False
