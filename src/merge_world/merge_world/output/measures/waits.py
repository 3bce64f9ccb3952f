"""The longest time for which any vehicle stood without a break."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from cav_core.settings import Scenario
from merge_world.output.trace import Row
from merge_world.traffic.brake_events import BrakeEvents

STANDING = 0.01  # share of the speed limit
NOTABLE = 10.0  # s
SETTING_OFF = 2.0  # s for each vehicle's length, at most, in which a queue gets going


class Waits:
    """A vehicle that an event holds is not waiting."""

    def __init__(self, scenario: Scenario) -> None:
        self._standing = STANDING * scenario.road.speed_limit
        self._brakes = BrakeEvents(scenario.events)
        self._length = scenario.usual_body.length
        self._releases: list[Row] = []  # the first row of a vehicle after each stop that has ended
        self._rows: Sequence[Row] = ()  # of those that stand
        self._since: dict[str, float] = {}
        self._longest = 0.0
        self._last_row: Row | None = None  # of that wait

    def add(self, rows: Sequence[Row]) -> None:
        """All rows of the next time."""
        brakes = self._brakes
        if rows and brakes.events:
            held = brakes.held
            brakes.update(rows[0].time, {row.vehicle: row.speed for row in rows})
            self._releases += [row for row in rows if row.vehicle in held and row.vehicle not in brakes.acting]
        self._rows = standing = [
            row
            for row in rows
            if abs(row.speed) < self._standing and row.driver != "recorded" and row.vehicle not in brakes.acting
        ]
        self._since = {row.vehicle: self._since.get(row.vehicle, row.time) for row in standing}
        for row in standing:
            if row.time - self._since[row.vehicle] > self._longest:
                self._longest, self._last_row = row.time - self._since[row.vehicle], row

    def standing(self, time: float) -> dict[str, float]:
        """For how many seconds each vehicle has stood that stands in the latest rows, which are of this time.

        Behind a stop that has ended, that counts from when the queue can have got going up to the vehicle.
        """
        return {row.vehicle: time - max(self._since[row.vehicle], self._set_free(row)) for row in self._rows}

    def _set_free(self, row: Row) -> float:
        ahead = [release for release in self._releases if release.s >= row.s]
        return max((each.time + SETTING_OFF * (each.s - row.s) / self._length for each in ahead), default=0.0)

    def summary(self) -> dict[str, Any]:
        """Its key in summary.json."""
        return {"longest_wait_s": self._longest}

    def notes(self) -> Iterator[str]:
        """A sentence, if it was long."""
        if (row := self._last_row) and self._longest >= NOTABLE:
            yield (
                f"The longest wait was that of {row.vehicle}, which stood for {self._longest:.0f} s "
                f"at s = {row.s:.0f} m on {row.route}."
            )
