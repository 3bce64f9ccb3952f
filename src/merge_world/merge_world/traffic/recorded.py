"""Where a vehicle can start among recorded ones, which would drive through it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.road import Route, road_of
from cav_core.road.occupancy import occupants
from cav_core.settings import Scenario, VehicleStart

HELD_UP = 0.8  # of its first speed, to which a vehicle may have to slow down
JAM_GAPS = 3  # times the gap at rest, which a vehicle among several lanes keeps in a jam
SETTLING_TIME = 3.0  # s after which a vehicle has made room for one that comes into its lane ahead


class _InLane(NamedTuple):
    """A recorded vehicle, for as long as it is in the lane."""

    times: Array
    s: Array
    speeds: Array
    lengths: float  # m, half the sum of its own and that of a vehicle that starts


class RecordedTraffic:
    """The recorded vehicles in one route's lane."""

    def __init__(self, scenario: Scenario, route: Route) -> None:
        self._scenario = scenario
        self._tracks: list[_InLane] = []
        for vehicle in scenario.recorded:
            times, *state = np.array(sorted(vehicle.track)).T
            table = np.c_[np.array(state).T, np.tile([0.0, vehicle.length, vehicle.width], (len(times), 1))]
            rows = sorted((times[seen.row], seen.s, seen.speed) for seen in occupants(route.lane, table))
            if rows:
                time, s, speed = np.array(rows).T
                self._tracks.append(_InLane(time, s, speed, (vehicle.length + scenario.vehicle.length) / 2))

    def _held_up(self, start: VehicleStart, times: Array) -> Array:
        """The s that a vehicle has surely reached at these times. Among several lanes it may be caught in a jam."""
        s, model = start.s + HELD_UP * start.speed * times, self._scenario.world_model
        for ahead in self._tracks if road_of(self._scenario).has_lanes else ():
            if ahead.s[0] > start.s:
                behind = ahead.s - ahead.lengths - JAM_GAPS * model.standstill_gap - model.time_gap * ahead.speeds
                s = np.minimum(s, np.interp(times, ahead.times, behind, right=behind[-1]))
        return s

    def leaves_room(self, start: VehicleStart) -> bool:
        """Whether each of them is either far enough ahead to stop behind, or never catches up."""
        model, limit = self._scenario.world_model, self._scenario.road.speed_limit
        for time, s, speed, lengths in self._tracks:
            if (self._held_up(start, time) - s > lengths + 2 * model.margin).all():
                continue
            fastest = min(start.speed + model.comfort_accel * time[0], limit)
            gap = s[0] - start.s - (start.speed + fastest) / 2 * time[0] - lengths - model.margin
            stopping = fastest * model.reaction + max(fastest**2 - speed[0] ** 2, 0.0) / (2 * model.brake)
            if gap < (stopping if time[0] < SETTLING_TIME else 0.0):
                return False
        return True
