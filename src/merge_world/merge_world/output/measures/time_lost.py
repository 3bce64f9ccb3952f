"""The time that a vehicle loses against its desired speed, on the road and in the queue before it."""

from __future__ import annotations

from collections.abc import Container, Iterable

import numpy as np

from cav_core.road import road_of
from cav_core.road.lane import TINY, Lane
from cav_core.settings import Scenario, VehicleStart
from merge_world.output.trace import Row
from merge_world.traffic.arrivals import Arrival
from merge_world.traffic.temperament import temperament_of


class DesiredSpeeds:
    """At each place, the least of a vehicle's own wish, the limit, and a bend's speed √(lateral_accel / |κ|)."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._lanes = scenario, road_of(scenario).graph.lanes
        self._samples = {name: self._along(lane) for name, lane in self._lanes.items()}

    def wish(self, row: Row, start: VehicleStart) -> float:
        """The speed that a vehicle wants on an open road, in m/s."""
        share = temperament_of(self._scenario, row.vehicle).speed_share if row.driver == "human" else 1.0
        return self._scenario.own_cruise(start) or share * self._scenario.road.speed_limit

    def free_time(self, name: str, start: float, end: float, wish: float) -> float:
        """The seconds that one step's way from one s to another takes at the desired speed, in the lane ``name``."""
        lane, samples = self._lanes[name], self._samples[name]
        index = int(((start + end) / 2 - lane.start) / lane.spacing + 0.5)
        stretch, speed = samples[min(max(index, 0), len(samples) - 1)]
        return (end - start) * stretch / min(speed, wish)

    def _along(self, lane: Lane) -> list[tuple[float, float]]:
        """For each sample: the lane's own length for each metre of s, which lanes share, and its highest speed."""
        stretch = np.abs(np.gradient(lane.points, lane.spacing))
        bends = np.sqrt(self._scenario.world_model.lateral_accel * stretch / np.maximum(np.abs(lane.curvature), TINY))
        speeds = np.minimum(np.minimum(bends, lane.sampled_limits()), self._scenario.road.speed_limit)
        return list(zip(stretch.tolist(), speeds.tolist(), strict=True))


class Queue:
    """``waiting`` has the vehicles that are due and have not appeared in the trace, by their ids."""

    def __init__(self, due: Iterable[Arrival]) -> None:
        """``due`` is in order of time, and may have no end."""
        self.waiting: dict[str, Arrival] = {}
        self._due = iter(due)
        self._next = next(self._due, None)

    def advance(self, time: float, on_road: Container[str]) -> None:
        """Take in all that are due by this time. One that is ``on_road`` has entered within a rounding of its time."""
        while self._next is not None and self._next.time <= time:
            if self._next.start.id not in on_road:
                self.waiting[self._next.start.id] = self._next
            self._next = next(self._due, None)
