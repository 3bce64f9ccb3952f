"""Seats: the namespaces that serve automated vehicles on ROS. A listed vehicle has its own; arrivals share a pool."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection

from cav_core.errors import InputError
from cav_core.names import ros_name
from cav_core.settings import Scenario, VehicleStart


def seats_of(scenario: Scenario) -> dict[str, VehicleStart | None]:
    """Each seat with its own vehicle, or None in the pool."""
    own = {ros_name(start.id): start for start in scenario.vehicles or () if start.driver == "cav"}
    pool = [f"pool{number + 1}" for number in range(scenario.ros.pool)] if any(scenario.traffic.values()) else []
    for seat in own.keys() & pool:
        raise InputError(f"vehicles: {own[seat].id!r} would run as /{seat}, which serves traffic; choose another id")
    return {**own, **dict.fromkeys(pool)}


def in_seat(seat: str, topic: str) -> str:
    """A topic's full name."""
    return topic if topic.startswith("/") else f"/{seat}/{topic}"


class Seating:
    """Which vehicle has which seat."""

    def __init__(self, scenario: Scenario) -> None:
        seats = seats_of(scenario)
        self._own = {start.id: seat for seat, start in seats.items() if start}
        self._free = deque(seat for seat, start in seats.items() if not start)
        self.taken: dict[str, str] = {}  # seats by vehicle

    def update(self, vehicles: Collection[str]) -> None:
        """Seat these vehicles and no others. A newcomer gets the seat that has been free the longest."""
        self._free.extend(seat for name, seat in self.taken.items() if name not in vehicles and name not in self._own)
        self.taken = {name: self.taken.get(name) or self._own.get(name) or self._free.popleft() for name in vehicles}
