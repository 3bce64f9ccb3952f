"""Induction loops, with the measures of SUMO's: a vehicle counts once its rear has passed, in the lane of its centre.

They go by positions alone, so they also see a recorded vehicle, and one from another route.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from cav_core.demand import HOUR
from cav_core.names import as_text
from cav_core.road import Road, road_of
from cav_core.road.carriageway import BESIDE
from cav_core.settings import Detector, Scenario, VehicleStart
from cav_core.timing import ROUNDING
from merge_world.output.trace import Row

COLUMNS = ("detector", "lane", "begin", "end", "count", "flow", "speed", "occupancy")
PERIOD = 60.0  # s
KILOMETRE = 1000.0  # m
SAME_WAY = 0.5  # cosine of the angle to a lane beyond which a vehicle only crosses it
LONGEST_STEP = 10.0  # m
CELL = 50.0  # m, of the grid in which detectors are looked up: more than half a body, a lane's width and a step


class Interval(NamedTuple):
    """A row of detectors.csv. The flow is in 1/h, the speed in m/s, and the occupancy is a share of the time."""

    detector: str
    lane: int
    begin: float
    end: float
    vehicles: int
    flow: float
    speed: float | None
    occupancy: float

    def cells(self) -> tuple[object, ...]:
        """As they stand in the file."""
        return (
            as_text(self.detector), self.lane, f"{self.begin:.1f}", f"{self.end:.1f}", self.vehicles,
            f"{self.flow:.1f}", "" if self.speed is None else f"{self.speed:.3f}", f"{self.occupancy:.5f}",
        )  # fmt: skip


class _Sums:
    """What has been measured from the time ``since`` on."""

    def __init__(self, since: float) -> None:
        self.since, self.count = since, 0
        self.speeds = 0.0  # m/s
        self.occupied = 0.0  # s
        self.presence = 0.0  # s/m: each vehicle's time on the loop, over its length

    def occupy(self, start: float, end: float, length: float) -> None:
        seconds = max(end - max(start, self.since), 0.0)
        self.occupied += seconds
        self.presence += seconds / length

    def count_one(self, time: float, speed: float) -> None:
        if time >= self.since:
            self.count += 1
            self.speeds += speed

    def mean_speed(self) -> float | None:
        return self.speeds / self.count if self.count else None


class _Visit:
    """A vehicle near a detector. ``past`` is how far its centre is beyond the loop of its ``lane``, in m."""

    def __init__(self, time: float, lane: str, past: float, length: float) -> None:
        self.time, self.lane, self.past, self.length = time, lane, past, length
        self.metres = self.seconds = 0.0  # on that loop
        self.is_counted = False  # so that it counts once, even if its position jitters


class _Site:
    """One detector, with a loop in each lane."""

    def __init__(self, detector: Detector, road: Road, warm_up: float) -> None:
        self.name, self._s, graph = detector.name, detector.s, road.graph
        self._numbers = {name: graph.positions[name].number for name in _lanes_under(detector, road)}
        beside = [each.name for name in self._numbers for each in graph.neighbours(name, self._s)]
        self._lanes = {name: graph.lanes[name] for name in (*self._numbers, *beside)}
        self.points = [graph.lanes[name].pose(self._s)[0] for name in self._numbers]
        self._width = max(lane.width(self._s) for lane in self._lanes.values())
        self._minute = {number: _Sums(0.0) for number in sorted(self._numbers.values())}
        self._total = _Sums(warm_up)
        self._max_flow: float | None = None
        self._visits: dict[str, _Visit] = {}
        self._left_on_it = 0  # vehicles

    def see(self, row: Row) -> None:
        """As in SUMO, a vehicle drives its step in the lane that it was in, and then changes."""
        point, reach = complex(row.x, row.y), row.length / 2 + self._width + LONGEST_STEP
        if all(abs(point - each) > reach for each in self.points):
            return
        visit = self._visits.get(row.vehicle)
        if visit is not None:
            self._drive(visit, row.time, self._past(visit.lane, point))
        lane = self._lane_of(point, row.heading)
        if lane not in self._numbers:
            self._visits.pop(row.vehicle, None)
        elif visit is None or visit.lane != lane:
            self._visits[row.vehicle] = _Visit(row.time, lane, self._past(lane, point), row.length)

    def forget(self, time: float) -> None:
        """Those that it has not seen at this time."""
        for name in [name for name, visit in self._visits.items() if visit.time < time]:
            visit = self._visits.pop(name)
            self._left_on_it += abs(visit.past) < visit.length / 2

    def close_minute(self, begin: float, end: float) -> list[Interval]:
        """Its rows for the minute that ends here."""
        span, sums = end - begin, self._minute
        self._minute = {number: _Sums(end) for number in sums}
        rows = [
            Interval(self.name, lane, begin, end, s.count, s.count * HOUR / span, s.mean_speed(), s.occupied / span)
            for lane, s in sums.items()
        ]
        if begin >= self._total.since and span > PERIOD - ROUNDING:
            self._max_flow = max(self._max_flow or 0.0, sum(row.flow for row in rows))
        return rows

    def summary(self, time: float) -> dict[str, Any]:
        """The flows are those of all lanes together, and the occupancy and the density the means of one lane."""
        total, lanes, span = self._total, len(self._minute), max(time - self._total.since, 0.0)
        return {
            "lanes": lanes,
            "count": total.count,
            "flow": total.count * HOUR / span if span else None,
            "max_flow": self._max_flow,
            "speed": total.mean_speed(),
            "occupancy": total.occupied / span / lanes if span else None,
            "density": total.presence * KILOMETRE / span / lanes if span else None,
        }

    def notes(self) -> Iterator[str]:
        """A sentence, if it lies where vehicles leave."""
        if self._left_on_it:
            yield (
                f"The detector {self.name} did not count {self._left_on_it} of the vehicles, since they left the run "
                "before their rear had passed it. Put it further from where they leave."
            )

    def _past(self, name: str, point: complex) -> float:
        """In m along that lane. Lanes share their s, so in a bend that is not their own length."""
        lane = self._lanes[name]
        s, offset = lane.locate(point, self._s)
        centre, tangent = lane.pose(self._s)
        chord = point - 1j * offset * lane.pose(s)[1] - centre
        return math.copysign(abs(chord), (chord / tangent).real)

    def _lane_of(self, point: complex, heading: float) -> str:
        """The nearest of its own lanes and those beside them, if the vehicle drives in that. Otherwise empty."""
        found, least = "", math.inf
        for name, lane in self._lanes.items():
            s, offset = lane.locate(point, self._s)
            is_along = (cmath.rect(1, heading) / lane.pose(s)[1]).real > SAME_WAY
            if is_along and abs(offset) < min(least, BESIDE * lane.width(s)):
                found, least = name, abs(offset)
        return found

    def _drive(self, visit: _Visit, time: float, past: float) -> None:
        """At a constant speed from its last row. It is on the loop while its centre is within half its length."""
        before, began, half = visit.past, visit.time, visit.length / 2
        visit.time, visit.past = time, past
        if min(before, past) > half or max(before, past) < -half:
            return
        first, last = min(max(before, -half), half), min(max(past, -half), half)
        start, end = began, time
        if past != before:
            pace = (time - began) / (past - before)
            start, end = began + (first - before) * pace, began + (last - before) * pace
        visit.metres += last - first
        visit.seconds += end - start
        has_passed = past > half and not visit.is_counted and visit.seconds > 0
        visit.is_counted = visit.is_counted or has_passed
        for sums in (self._minute[self._numbers[visit.lane]], self._total):
            sums.occupy(start, end, visit.length)
            if has_passed:
                sums.count_one(end, visit.metres / visit.seconds)


class Detectors:
    """All of a scenario's. Their totals leave out the first ``warm_up`` seconds."""

    def __init__(self, scenario: Scenario, warm_up: float = 0.0) -> None:
        self._sites = [_Site(detector, road_of(scenario), warm_up) for detector in scenario.detectors]
        self._near: dict[tuple[int, int], list[_Site]] = {}
        for site in self._sites:
            around = [point + CELL * complex(x, y) for point in site.points for x in (-1, 0, 1) for y in (-1, 0, 1)]
            for cell in {_cell(point.real, point.imag) for point in around}:
                self._near.setdefault(cell, []).append(site)
        self._begin = self._time = 0.0

    def add(self, time: float, rows: Sequence[Row]) -> list[Interval]:
        """All rows of the next time. Returns the minutes that had ended before."""
        ended: list[Interval] = []
        if not self._sites:
            return ended
        while time > self._begin + PERIOD + ROUNDING:
            ended += self._close_minute(self._begin + PERIOD)
        self._time = time
        for row in rows:
            if sites := self._near.get(_cell(row.x, row.y)):
                for site in sites:
                    site.see(row)
        for site in self._sites:
            site.forget(time)
        return ended

    def rest(self) -> list[Interval]:
        """At the end of the run: the last minute, which may be short."""
        return self._close_minute(self._time) if self._time > self._begin + ROUNDING else []

    def summary(self) -> dict[str, Any]:
        """Its key in summary.json. The ``rest`` must have been taken."""
        return {"detectors": {site.name: site.summary(self._time) for site in self._sites}}

    def notes(self) -> list[str]:
        """A sentence on each detector that is badly placed."""
        return [note for site in self._sites for note in site.notes()]

    def _close_minute(self, end: float) -> list[Interval]:
        begin, self._begin = self._begin, end
        return [row for site in self._sites for row in site.close_minute(begin, end)]


def _lanes_under(detector: Detector, road: Road) -> list[str]:
    """Its route's lanes at its s. Past their end, those are the lanes of the route that it has joined."""
    lane = road.lane_of(VehicleStart(id="-", route=detector.route, s=detector.s, speed=0))
    assert lane is not None
    return road.lanes_at(road.graph.positions[lane].route, detector.s) or [lane]


def _cell(x: float, y: float) -> tuple[int, int]:
    return math.floor(x / CELL), math.floor(y / CELL)
