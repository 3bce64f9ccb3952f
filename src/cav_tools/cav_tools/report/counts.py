"""The demand, the throughput and the queues of a run over time."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from itertools import takewhile
from typing import Any

import numpy as np

from cav_core.arrays import Array
from cav_core.demand import HOUR, demand_at
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_core.timing import ROUNDING, STEP
from cav_tools.steps import Step
from merge_world.output.measures.traffic import SLOW
from merge_world.output.trace import Row
from merge_world.traffic.arrivals import arrivals

MINUTE = 60  # s
SHORT_PERIODS = (1, 2, 5, 10, 20, 30)  # s, for a run of under ten minutes
FEWEST_PERIODS, MOST_PERIODS = 10, 240  # in which the throughput is counted
MOST_MOMENTS = 1500  # at which the queues are counted


class Counts:
    """A vehicle enters with its first row, and is through if its last one is not at the run's end."""

    def __init__(self, scenario: Scenario, run_time: float) -> None:
        self._scenario, self._run_time, self._last_number = scenario, run_time, round(run_time / STEP)
        self._listed = {start.id: start for start in scenario.vehicles or ()}
        self._stride = 1 + self._last_number // MOST_MOMENTS
        self._slow = np.zeros(1 + self._last_number // self._stride, int)
        self._entered: dict[str, float] = {}
        self._through: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._names: list[str] = []
        self._routes: dict[str, str] = {}  # of those on the road
        self._latest: Step | None = None

    def add(self, step: Step) -> None:
        if (names := step.texts("vehicle")) != self._names:
            routes = dict(zip(names, step.texts("route"), strict=True))
            self._leave([name for name in self._routes if name not in routes])
            self._entered |= dict.fromkeys(routes.keys() - self._routes.keys(), step.time)
            self._names, self._routes = names, routes
        if step.number % self._stride == 0 and 0 <= step.number <= self._last_number:
            slow = SLOW * self._scenario.road.speed_limit
            speeds = zip(step.values("speed"), step.texts("route"), strict=True)
            self._slow[step.number // self._stride] = sum(speed < slow for speed, route in speeds if route)
        self._latest = step

    def data(self) -> dict[str, Any]:
        """Once, after the last step. Flows are in 1/h, and a throughput lasts from one edge to the next."""
        if last := self._latest:
            is_over = last.number < self._last_number
            self._leave([row.vehicle for row in last.rows() if is_over or self._is_through(row)])
        edges, moments = self._edges(), np.arange(len(self._slow)) * self._stride * STEP
        routes = [
            {
                "name": route,
                "demand": self._demand(route, moments).round(1),
                "throughput": (np.histogram(self._through[route], edges)[0] * HOUR / np.diff(edges)).round(1),
            }
            for route in dict.fromkeys([*self._scenario.traffic, *self._through])
        ]
        return {
            "edges": edges,
            "moments": moments.round(1),
            "routes": routes,
            "slow": self._slow,
            "slowBelow": SLOW * self._scenario.road.speed_limit,
            "waiting": self._waiting(moments),
        }

    def _leave(self, names: list[str]) -> None:
        for route in filter(None, map(self._routes.get, names)):  # a recorded vehicle has none
            self._through[route].append(self._latest.time - STEP / 2 if self._latest else 0.0)

    def _is_through(self, row: Row) -> bool:
        route, start = road_of(self._scenario).routes.get(row.route), self._listed.get(row.vehicle)
        return route is not None and row.s >= route.through_for(row.length, start.through if start else None)

    def _edges(self) -> Array:
        """What is left at the end joins the last period, if it is less than half of one."""
        end = max(self._run_time, STEP)
        minutes = MINUTE * math.ceil(end / MINUTE / MOST_PERIODS)
        period = max((each for each in (*SHORT_PERIODS, minutes) if each * FEWEST_PERIODS <= end), default=1)
        return np.append(np.arange(max(round(end / period), 1)) * period, end)

    def _demand(self, route: str, times: Array) -> Array:
        return np.array([demand_at(self._scenario.traffic.get(route, 0.0), time) for time in times.tolist()], float)

    def _waiting(self, times: Array) -> Array:
        """Those that were due less those that had entered. The seed gives the arrivals again."""
        end = min(self._run_time, self._latest.time) if self._latest else 0.0
        waits = [
            (due, max(self._entered.get(start.id, math.inf), due))
            for due, start in takewhile(lambda each: each.time <= end, arrivals(self._scenario))
        ]
        due, entered = np.sort(np.reshape(waits, (-1, 2)), axis=0).T
        return np.searchsorted(due, times + ROUNDING) - np.searchsorted(entered, times + ROUNDING)
