"""vehicles.csv: a row for each trip, written when its vehicle has left or the run ends."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from cav_core.names import as_text
from merge_world.output.measures.comfort import Ride
from merge_world.output.measures.traffic import Trip
from merge_world.output.trace import CsvStream

COLUMNS = (
    "vehicle", "driver", "route", "length", "width", "scheduled_s", "entered_s", "ended_s", "finished", "distance_m",
    "delay_s", "effort", "comfortable", "hardest_braking", "peak_lateral_accel", "peak_jerk", "min_ttc_s", "energy_wh",
    "fuel_ml", "time_lost_s", "class",
)  # fmt: skip


class TripWriter:
    """It holds on to each open trip's measures, which others keep up to date."""

    def __init__(self, path: Path) -> None:
        self._file = CsvStream(path, COLUMNS)
        self._open: dict[str, tuple[Trip, Ride]] = {}

    def update(self, trips: Mapping[str, Trip], rides: Mapping[str, Ride]) -> None:
        """With those of the vehicles that are on the road now."""
        if trips.keys() != self._open.keys():
            self._file.write(_cells(*measures) for name, measures in self._open.items() if name not in trips)
            self._open = {name: (trip, rides[name]) for name, trip in trips.items()}

    def close(self) -> None:
        """Write the trips that are still open."""
        try:
            self.update({}, {})
        finally:
            self._file.close()


def _cells(trip: Trip, ride: Ride) -> tuple[object, ...]:
    first, last = trip.first, trip.last
    return (
        as_text(first.vehicle), first.driver, as_text(first.route), f"{first.length:g}", f"{first.width:g}",
        _number(trip.scheduled), f"{first.time:.1f}", f"{last.time:.1f}", int(trip.delay is not None),
        _number(last.s - first.s), _number(trip.delay), _number(trip.effort), int(ride.comfortable),
        *map(_number, (ride.braking, ride.lateral, ride.jerk, trip.least_ttc)),
        *(_number(used if trip.consumption else None) for used in (trip.energy, trip.fuel)),
        _number(trip.time_lost), as_text(trip.kind),
    )  # fmt: skip


def _number(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else f"{round(value, 4) + 0.0:.4f}"  # never -0.0000
