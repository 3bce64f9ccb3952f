"""The vehicles of the world: those that it moves, and the bodies that everybody can see."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from cav_core.messages import Command, Odometry
from cav_core.road import Route
from cav_core.settings import VehicleSettings, VehicleStart
from cav_core.vehicle.actuators import Actuators
from merge_world.humans.driver import Human


@dataclass(slots=True, eq=False)
class Vehicle:
    """One that the world moves by its commands, with its true state."""

    start: VehicleStart
    track: int  # the number under which sensors see it
    route: Route
    body: VehicleSettings
    actuators: Actuators
    human: Human | None
    scheduled: float  # s, when it was due to enter
    state: Odometry
    s: float
    lane: str  # that its centre is in; it is kept up only on a road with several lanes
    command: Command
    accel: float = 0.0  # m/s², over the last step
    external: bool = False

    @property
    def driver(self) -> str:
        """As the trace names it."""
        return "external" if self.external else self.start.driver

    @property
    def is_through(self) -> bool:
        """Whether it has reached the s at which it leaves."""
        return self.s >= self.route.through_for(self.body.length, self.start.through)


class Snapshot(NamedTuple):
    """Any vehicle in one step, a recorded one too."""

    name: str
    driver: str
    track: int
    state: Odometry
    accel: float  # m/s², over the last step
    steer: float
    length: float
    width: float
