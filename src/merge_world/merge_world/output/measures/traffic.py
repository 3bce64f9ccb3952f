"""Throughput, time lost, delay, effort, energy, conflicts and comfort, from a trace and the scheduled arrivals."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cav_core.demand import HOUR
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from merge_world.output.measures.conflicts import times_to_collision
from merge_world.output.measures.energy import Consumption
from merge_world.output.measures.tally import Tally
from merge_world.output.measures.time_lost import DesiredSpeeds, Queue
from merge_world.output.trace import AUTOMATED, Row, table_of
from merge_world.traffic.arrivals import Arrival

CONFLICT_TIME = 3.0  # s to collision, below which SUMO too counts a conflict
LONGEST_TTC = 60.0  # s, beyond which a time to collision is not noted
SLOW = 1 / 3  # share of the speed limit below which a vehicle is in a queue
EARLY = 1e-3  # s by which a vehicle may enter before it is due, since SUMO counts in ms
SAME_WAY = 0.7  # cosine of the angle up to which one vehicle can follow another


class _Served:
    """The means of some trips. All but the time lost are of those that are through."""

    def __init__(self) -> None:
        self.delay = Tally()
        self.due, self.time_lost = 0, 0.0  # of the vehicles that have entered, in all
        self._metered = 0  # trips whose energy and fuel are known
        self._effort = self._energy = self._fuel = 0.0

    def add(self, trip: Trip, delay: float) -> None:
        self.delay.add(delay)
        self._effort += trip.effort
        self._metered += trip.consumption is not None
        self._energy += trip.energy
        self._fuel += trip.fuel

    def summary(self, span: float, waits: Sequence[float]) -> dict[str, Any]:
        """``waits`` has the seconds that each vehicle has lost which is still queued."""
        due = self.due + len(waits)
        count, metered = self.delay.count, self._metered
        return {
            "served": count,
            "served_per_hour": count * HOUR / span if span else None,
            "time_lost_s": (self.time_lost + sum(waits)) / due if due else None,
            "delay_s": self.delay.mean,
            "effort": self._effort / count if count else None,
            "energy_wh": self._energy / metered if metered else None,
            "fuel_ml": self._fuel / metered if metered else None,
        }


@dataclass(slots=True)
class Trip:
    """One vehicle's way from its first row until it is through."""

    scheduled: float  # s, when it was due to enter
    through: float  # m
    first: Row
    last: Row
    lane: str  # that its centre is in
    wish: float  # m/s
    time_lost: float  # s, since it was due
    groups: list[_Served]  # in whose means it counts
    kind: str  # its class
    consumption: Consumption | None  # None if its class says nothing of a body like this
    effort: float = 0.0  # m²/s³
    energy: float = 0.0  # Wh
    fuel: float = 0.0  # ml
    least_ttc: float = math.inf  # s, as a follower
    delay: float | None = None  # s, once it is through


class TrafficMeasures:
    """With ``traffic``, only what happens after ``flow.warm_up`` counts. A trip that ends then is counted in full.

    The time lost covers every vehicle that was due after the warm-up, whether it is through, on its way or queued.
    ``trips`` has those of the latest rows.
    """

    def __init__(self, scenario: Scenario, due: Iterable[Arrival] = ()) -> None:
        """``due`` has the arrivals in order of time. Each is queued from its time until its id appears in a row."""
        self._road, self._desired, self._queue = road_of(scenario), DesiredSpeeds(scenario), Queue(due)
        self._endless = bool(scenario.traffic)
        self.warm_up = scenario.flow.warm_up if self._endless else 0.0
        self.vehicles = self.finished = self._max_queued = self._max_slow = 0
        self._limit, self._routes = scenario.road.speed_limit, road_of(scenario).routes
        self._scenario, self._listed = scenario, {start.id: start for start in scenario.vehicles or ()}
        self._consumption = {name: Consumption(kind) for name, kind in scenario.classes.items()}
        self.trips: dict[str, Trip] = {}
        self._all = _Served()
        self._by_route = defaultdict(_Served, {route: _Served() for route in scenario.traffic})
        self._by_driver: defaultdict[str, _Served] = defaultdict(_Served)
        self._by_class: defaultdict[str, _Served] = defaultdict(_Served)
        self._conflicts, self._pairs = 0, set[tuple[str, str]]()
        self._time = self._braking = self._lateral = self._squares = self._driven = 0.0

    def add(self, rows: Sequence[Row], scheduled: Mapping[str, float], time: float | None = None) -> None:
        """All rows of the next time, which must be given if there are none.

        ``scheduled`` is read at a vehicle's first row; one that is missing from it came on time. A vehicle is
        through at its first row with ``s`` at or past the end of its route.
        """
        self._time = rows[0].time if rows else time or self._time
        self._queue.advance(self._time, self.trips)
        trips, slow = {}, 0
        for row in rows:
            if row.driver != "recorded":
                trips[row.vehicle] = trip = self.trips.get(row.vehicle) or self._begin(row, scheduled)
                self._extend(trip, row)
                slow += row.speed < SLOW * self._limit
        if self._pairs and (len(trips) < len(rows) or trips.keys() != self.trips.keys()):
            present = {row.vehicle for row in rows}
            self._pairs = {pair for pair in self._pairs if present.issuperset(pair)}
        self.trips = trips
        if self._time >= self.warm_up:
            self._max_queued = max(self._max_queued, len(self._queue.waiting))
            self._max_slow = max(self._max_slow, slow)
        if len(rows) > 1:
            self._note_times_to_collision(rows)

    def comfort(self) -> dict[str, Any]:
        """Of the automated vehicles, over the whole run."""
        rms = math.sqrt(self._squares / self._driven) if self._driven else None
        return {"rms_accel": rms, "peak_lateral_accel": self._lateral if self._driven else None}

    def summary(self, queued: int = 0, agents: Container[str] = ()) -> dict[str, Any]:
        """``queued`` is the number of vehicles that were due and had not entered at the end.

        The ``agents`` among those are automated, whichever driver was drawn for them.
        """
        span = max(self._time - self.warm_up, 0.0)
        waits: list[float] = []
        on_route: defaultdict[str, list[float]] = defaultdict(list)
        of_driver: defaultdict[str, list[float]] = defaultdict(list)
        of_class: defaultdict[str, list[float]] = defaultdict(list)
        for time, start in self._queue.waiting.values():
            if time >= self.warm_up:
                driver, kind = "cav" if start.id in agents else start.driver, self._scenario.class_of(start)
                for group in (waits, on_route[start.route], of_driver[driver], of_class[kind]):
                    group.append(self._time - time)
        return {
            "endless": self._endless,
            "measured_s": span,
            **self._all.summary(span, waits),
            "max_delay_s": self._all.delay.greatest,
            "routes": _summaries(self._by_route, on_route, span),
            "drivers": _summaries(self._by_driver, of_driver, span),
            "classes": _summaries(self._by_class, of_class, span),
            "ttc_conflicts": self._conflicts if span else None,
            "hardest_braking": self._braking if span else None,
            "queued": queued,
            "max_queued": self._max_queued if span else None,
            "max_slow": self._max_slow if span else None,
        }

    def _begin(self, row: Row, scheduled: Mapping[str, float]) -> Trip:
        self.vehicles += 1
        start = self._start_of(row)
        through, kind = self._routes[row.route].through_for(row.length, start.through), self._scenario.class_of(start)
        consumption = self._consumption[kind] if self._consumption[kind].suits(row.length) else None
        road, due = self._road, scheduled.get(row.vehicle, row.time)
        lane = road.graph.nearest(complex(row.x, row.y)) if road.has_lanes else road.first_lanes(row.route)[0]
        groups = [self._all, self._by_route[row.route], self._by_driver[row.driver], self._by_class[kind]]
        for served in groups:
            if due >= self.warm_up:
                served.due += 1
                served.time_lost += row.time - due
        return Trip(
            due, through, row, row, lane, self._desired.wish(row, start), row.time - due, groups, kind, consumption
        )

    def _start_of(self, row: Row) -> VehicleStart:
        """Takes it out of the queue. Of a vehicle that the scenario does not know, the row says enough."""
        if row.vehicle not in self._queue.waiting and row.vehicle not in self._listed:
            self._queue.advance(row.time + EARLY, self.trips)
        if arrival := self._queue.waiting.pop(row.vehicle, None):
            return arrival.start
        return self._listed.get(row.vehicle) or VehicleStart.model_construct(
            id=row.vehicle, route=row.route, s=row.s, speed=row.speed, length=row.length
        )

    def _extend(self, trip: Trip, row: Row) -> None:
        last, dt = trip.last, row.time - trip.last.time
        if dt <= 0 or trip.delay is not None:
            return
        trip.last, accel = row, (row.speed - last.speed) / dt
        trip.lane = self._road.graph.followed(trip.lane, complex(row.x, row.y), row.s)
        lost = dt - self._desired.free_time(trip.lane, last.s, row.s, trip.wish)
        trip.time_lost += lost
        if trip.scheduled >= self.warm_up:
            for served in trip.groups:
                served.time_lost += lost
        trip.effort += accel**2 * dt
        if consumption := trip.consumption:
            trip.energy += consumption.energy(last.speed, row.speed, dt)
            trip.fuel += consumption.fuel(last.speed, row.speed, dt)
        if row.driver in AUTOMATED:
            self._squares += accel**2 * dt
            self._driven += dt
            turn = math.remainder(row.heading - last.heading, math.tau)
            self._lateral = max(self._lateral, abs(turn / dt * last.speed))
        if row.s >= trip.through:
            self.finished += 1
            trip.delay = row.time - trip.scheduled - self._routes[row.route].free_time(trip.first.s, row.s, self._limit)
        if row.time > self.warm_up:
            self._braking = max(self._braking, -accel)
            if trip.delay is not None:
                for served in trip.groups:
                    served.add(trip, trip.delay)

    def _note_times_to_collision(self, rows: Sequence[Row]) -> None:
        """A follower that would run into its leader soon is a conflict. Each pair counts once."""
        pairs, horizons = set(), []
        for row in rows:  # only a conflict or a vehicle's new least time is news
            trip = self.trips.get(row.vehicle)
            horizons.append(max(min(trip.least_ttc, LONGEST_TTC), CONFLICT_TIME) if trip else CONFLICT_TIME)
        for behind, ahead, time in times_to_collision(table_of(rows), horizons, SAME_WAY):
            follower, leader = rows[behind].vehicle, rows[ahead].vehicle
            if (trip := self.trips.get(follower)) and time < trip.least_ttc:
                trip.least_ttc = max(time, 0.0)
            if time < CONFLICT_TIME and self._time > self.warm_up:
                pairs.add((follower, leader))
        self._conflicts += len(pairs - self._pairs)
        self._pairs |= pairs


def _summaries(groups: Mapping[str, _Served], waits: Mapping[str, list[float]], span: float) -> dict[str, Any]:
    """By name. A group may have only vehicles that are still queued."""
    return {name: groups.get(name, _Served()).summary(span, waits.get(name, [])) for name in sorted({*groups, *waits})}
