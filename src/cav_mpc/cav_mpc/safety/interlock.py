"""Why a vehicle must stand. A reason stays until somebody enables the vehicle again."""

from __future__ import annotations

import cmath

import shapely

from cav_core.messages import Odometry
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart

OFF_ROAD = 0.05  # lane widths by which a corner may seem to be off the road, as odometry is never exact


class Interlock:
    def __init__(self, scenario: Scenario, car: VehicleStart | None) -> None:
        """A real ``car`` begins disabled, and is checked; a simulated vehicle only stops when told to."""
        self.reason = "disabled" if car else ""
        self._jumps = 0
        if car:
            road, body = road_of(scenario), scenario.body(car)
            self._route = road.routes[car.route]
            self._through = self._route.through if car.through is None else car.through
            self._corners = [complex(x * body.length, y * body.width) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
            self._area = road.drivable.buffer(OFF_ROAD * self._route.lane.width(car.s))
            shapely.prepare(self._area)

    def stop(self, reason: str) -> None:
        self.reason = self.reason or reason

    def release(self) -> None:
        self.reason = ""

    def check(self, state: Odometry | None, jumps: int) -> None:
        """``jumps`` counts those of the car's position so far."""
        if jumps > self._jumps:
            self.stop("position_jump")
        self._jumps = jumps
        if state is None or self.reason:
            return
        corners = [state.point + cmath.exp(1j * state.heading) * corner for corner in self._corners]
        if not shapely.contains_xy(self._area, [(corner.real, corner.imag) for corner in corners]).all():
            self.stop("off_road")
        elif self._route.locate(state.point) >= self._through:
            self.stop("through")
