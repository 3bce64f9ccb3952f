"""Throughput, delay, effort, conflicts and comfort, from the rows of a trace and the scheduled arrivals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from cav_core.road import road_of
from cav_core.settings import Scenario
from merge_world.output.measures.tally import Tally
from merge_world.output.trace import AUTOMATED, Row
from merge_world.traffic.arrivals import HOUR

CONFLICT_TIME = 3.0  # s to collision, below which SUMO too counts a conflict
BARELY_CLOSING = 1e-9  # m/s
SAME_WAY = 0.7  # cosine of the angle up to which one vehicle can follow another
_body_of = attrgetter("x", "y", "heading", "speed", "length", "width")


@dataclass(slots=True)
class _Trip:
    due: float  # when it would be at s = 0, at the speed limit from its scheduled arrival
    through: float
    last: Row
    effort: float = 0.0
    over: bool = False


class TrafficMeasures:
    """With ``traffic``, only what happens after ``flow.warm_up`` counts. A trip that ends then is counted in full."""

    def __init__(self, scenario: Scenario) -> None:
        self._endless = bool(scenario.traffic)
        self.warm_up = scenario.flow.warm_up if self._endless else 0.0
        self.vehicles = self.finished = 0
        self._limit, self._routes = scenario.road.speed_limit, road_of(scenario).routes
        self._through = {start.id: start.through for start in scenario.vehicles or () if start.through is not None}
        self._trips: dict[str, _Trip] = {}
        self._delay, self._effort = Tally(), Tally()
        self._route_delays: dict[str, Tally] = {route: Tally() for route in scenario.traffic}
        self._conflicts, self._pairs = 0, set[tuple[str, str]]()
        self._time = self._braking = self._lateral = self._squares = self._driven = 0.0

    def add(self, rows: Sequence[Row], scheduled: Mapping[str, float], time: float | None = None) -> None:
        """All rows of the next time, which must be given if there are none.

        ``scheduled`` is read at a vehicle's first row; one that is missing from it came on time. A vehicle is
        through at its first row with ``s`` at or past the end of its route.
        """
        self._time = rows[0].time if rows else time or self._time
        trips = {}
        for row in rows:
            if row.driver != "recorded":
                trips[row.vehicle] = trip = self._trips.get(row.vehicle) or self._begin(row, scheduled)
                self._extend(trip, row)
        self._trips = trips
        if self._time > self.warm_up and len(rows) > 1:
            self._find_conflicts(rows)

    def comfort(self) -> dict[str, Any]:
        """Of the automated vehicles, over the whole run."""
        rms = math.sqrt(self._squares / self._driven) if self._driven else None
        return {"rms_accel": rms, "peak_lateral_accel": self._lateral if self._driven else None}

    def summary(self, queued: int = 0) -> dict[str, Any]:
        """``queued`` is the number of vehicles that were due and had not entered at the end."""
        span = max(self._time - self.warm_up, 0.0)

        def of(delay: Tally) -> dict[str, Any]:
            hourly = delay.count * HOUR / span if span else None
            return {"served": delay.count, "served_per_hour": hourly, "delay_s": delay.mean}

        return {
            "endless": self._endless,
            "measured_s": span,
            **of(self._delay),
            "max_delay_s": self._delay.greatest,
            "routes": {route: of(delay) for route, delay in sorted(self._route_delays.items())},
            "effort": self._effort.mean,
            "ttc_conflicts": self._conflicts if span else None,
            "hardest_braking": self._braking if span else None,
            "queued": queued,
        }

    def _begin(self, row: Row, scheduled: Mapping[str, float]) -> _Trip:
        self.vehicles += 1
        through = self._through.get(row.vehicle, self._routes[row.route].through)
        return _Trip(scheduled.get(row.vehicle, row.time) - row.s / self._limit, through, row)

    def _extend(self, trip: _Trip, row: Row) -> None:
        last, trip.last = trip.last, row
        dt = row.time - last.time
        if dt <= 0 or trip.over:
            return
        accel = (row.speed - last.speed) / dt
        trip.effort += accel**2 * dt
        if row.driver in AUTOMATED:
            self._squares += accel**2 * dt
            self._driven += dt
            turn = math.remainder(row.heading - last.heading, math.tau)
            self._lateral = max(self._lateral, abs(turn / dt * last.speed))
        trip.over = row.s >= trip.through
        self.finished += trip.over
        if row.time > self.warm_up:
            self._braking = max(self._braking, -accel)
            if trip.over:
                delay = row.time - trip.due - row.s / self._limit
                self._delay.add(delay)
                self._route_delays.setdefault(row.route, Tally()).add(delay)
                self._effort.add(trip.effort)

    def _find_conflicts(self, rows: Sequence[Row]) -> None:
        """A follower that would run into a leader soon, if both kept their velocities. Each pair counts once."""
        x, y, heading, speed, length, width = np.array([_body_of(row) for row in rows]).T
        points, forward = x + 1j * y, np.exp(1j * heading)
        seen = (points - points[:, None]) / forward[:, None]  # [follower, leader], in the follower's frame
        follower, leader = np.nonzero((seen.real > 0) & (np.abs(seen.imag) < (width + width[:, None]) / 2))
        turned = forward[leader] / forward[follower]
        closing = speed[leader] * turned - speed[follower]
        offset = seen[follower, leader]
        time = (offset.real - (length[follower] + length[leader]) / 2) / np.maximum(-closing.real, BARELY_CLOSING)
        hits = np.abs(offset.imag + closing.imag * time) < (width[follower] + width[leader]) / 2
        soon = (time < CONFLICT_TIME) & hits & (turned.real > SAME_WAY)
        pairs = {(rows[i].vehicle, rows[j].vehicle) for i, j in zip(follower[soon], leader[soon], strict=True)}
        self._conflicts += len(pairs - self._pairs)
        if pairs or self._pairs:
            present = {row.vehicle for row in rows}
            self._pairs = {pair for pair in self._pairs | pairs if present.issuperset(pair)}
