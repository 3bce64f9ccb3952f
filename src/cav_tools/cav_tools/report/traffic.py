"""What the report of a run with endless traffic shows of the traffic as a whole."""

from __future__ import annotations

import base64
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cav_core.demand import HOUR
from cav_core.errors import InputError
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_tools.report.cells import BOX_LENGTHS, Cells, LaneCells
from cav_tools.report.counts import Counts
from cav_tools.steps import Step
from merge_world.output.markings import lane_name, merges_by_name
from merge_world.output.run_files import DETECTORS
from merge_world.output.trace import read_table

KILOMETRE = 1000  # m
TOP, EMPTY = 254, 255  # a cell's byte at the speed limit or above, and where nobody was
MOST_POINTS = 6000  # of flow against density, for the lanes and again for the detectors


class Traffic:
    def __init__(self, folder: Path, scenario: Scenario, run_time: float) -> None:
        self._folder, self._scenario, self._road = folder, scenario, road_of(scenario)
        self._cells, self._counts = Cells(self._road, scenario.vehicle.length, run_time), Counts(scenario, run_time)
        # A run that ends within its warm-up shows what there is.
        self._since = scenario.flow.warm_up if run_time >= scenario.flow.warm_up + 2 * self._cells.box_time else 0.0

    def add(self, step: Step) -> None:
        self._cells.add(step)
        self._counts.add(step)

    def data(self) -> dict[str, Any]:
        """Once, after the last step. Points are [density in 1/km, flow in 1/h], for one lane."""
        lanes, positions = self._cells.lanes(), self._road.graph.positions
        routes = list(self._road.routes)
        # At a junction, a route that nobody takes shares its arms with others.
        taken = {*self._scenario.traffic, *(start.route for start in self._scenario.vehicles or ())}
        names = [name for name in lanes if positions[name].route in taken or self._road.graph.neighbours(name)]
        names.sort(key=lambda name: (routes.index(positions[name].route), -positions[name].number))
        boxes = [[(k * KILOMETRE, q * HOUR) for k, q in self._cells.boxes(lanes[name], self._since)] for name in names]
        minutes = self._minutes()
        return {
            "lanes": [
                self._lane(name, lanes[name]) | {"points": points}
                for name, points in zip(names, _thinned(boxes), strict=True)
            ],
            "detectors": [
                {"name": name, "points": points}
                for name, points in zip(minutes, _thinned(list(minutes.values())), strict=True)
            ],
            "cellTime": self._cells.duration,
            "box": [BOX_LENGTHS * self._scenario.vehicle.length, self._cells.box_time],
            "since": self._since,
            "topSpeed": self._road.speed_limit,
            **self._counts.data(),
        }

    def _lane(self, name: str, cells: LaneCells) -> dict[str, Any]:
        """``speeds`` has a byte for each cell, row by row from the lane's start."""
        shades = np.nan_to_num(np.rint(TOP * np.clip(cells.speeds() / self._road.speed_limit, 0, 1)), nan=EMPTY)
        return {
            "name": lane_name(self._road, name),
            "start": cells.start,
            "end": cells.end,
            "rows": len(shades),
            "speeds": base64.b64encode(shades.astype(np.uint8).tobytes()).decode(),
            "marks": sorted([s, text] for s, text in self._marks(name) if cells.start <= s <= cells.end),
        }

    def _marks(self, name: str) -> list[tuple[float, str]]:
        """P and Q of the merges from this lane or into its route, and the detectors across it."""
        road, marks = self._road, set[tuple[float, str]]()
        route = road.graph.positions[name].route
        for source, merge in merges_by_name(road).items():
            if source == name or road.graph.positions[merge.into].route == route:
                marks |= {(merge.start, "P"), (merge.end, "Q")}
        for detector in self._scenario.detectors:
            across = road.graph.lanes[name] is road.routes[detector.route].lane_at(detector.s)
            if across or name in road.lanes_at(detector.route, detector.s):
                marks.add((detector.s, f"detector {detector.name}"))
        return list(marks)

    def _minutes(self) -> dict[str, list[tuple[float, float]]]:
        """Each detector's points. Their density is the flow over the mean speed."""
        points = defaultdict(list)
        try:
            for row in read_table(self._folder / DETECTORS):
                flow, speed = float(row["flow"]), float(row["speed"] or 0)
                if speed > 0 and math.isfinite(flow / speed) and float(row["begin"]) >= self._since:
                    points[row["detector"]].append((flow / HOUR / speed * KILOMETRE, flow))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self._folder / DETECTORS} is damaged: {error!r}") from error
        return points


def _thinned(groups: Sequence[Sequence[tuple[float, float]]]) -> list[list[list[float]]]:
    stride = 1 + sum(map(len, groups)) // MOST_POINTS
    return [np.round(points[::stride], 1).tolist() for points in groups]
