"""Moves the recorded vehicles along their tracks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from cav_core.messages import Odometry
from cav_core.settings import RecordedVehicle
from cav_core.timing import ROUNDING, STEP
from merge_world.vehicles import Snapshot

FIRST_TRACK = 2**31  # above those of all other vehicles


class Replay:
    """Each is on the road from its track's first time to its last, and is interpolated in between."""

    def __init__(self, vehicles: Sequence[RecordedVehicle]) -> None:
        self._vehicles = []
        for vehicle in vehicles:
            times, x, y, heading, speed = np.array(sorted(vehicle.track)).T
            self._vehicles.append((vehicle, times, (x, y, np.unwrap(heading), speed)))

    def bodies(self, time: float) -> Iterator[Snapshot]:
        """Those that are on the road at a time."""
        for track, (vehicle, times, columns) in enumerate(self._vehicles, FIRST_TRACK):
            if times[0] - ROUNDING <= time <= times[-1] + ROUNDING:
                state = Odometry(time, *(float(np.interp(time, times, column)) for column in columns))
                *_, speeds = columns
                accel = (state.speed - float(np.interp(time - STEP, times, speeds))) / STEP
                yield Snapshot(vehicle.id, "recorded", track, state, accel, 0.0, vehicle.length, vehicle.width)
