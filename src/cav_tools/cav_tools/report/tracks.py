"""The single vehicles' tracks for the player and its charts, thinned so that a page's size has a bound."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from cav_core.arrays import points_of
from cav_core.columns import LENGTH, WIDTH
from cav_core.timing import STEP
from cav_tools.report.lanes import Levels
from cav_tools.report.stage import Stage
from cav_tools.steps import Step
from merge_world.bodies import Bodies
from merge_world.output.trace import Row, table_of

USUAL_SAMPLES = 100_000  # of all vehicles together; a longer trace is thinned evenly
SMOOTH_STRIDE = 20  # steps between samples, up to which a lane change and a queue still play well
LONGEST_STRIDE = 50  # to which it grows in order to keep within the most samples
MOST_SAMPLES, MOST_VEHICLES = 300_000, 5000  # the tracks end once they have so many
SERIES = ("time", "x", "y", "heading", "speed", "accel", "s", "gap")
LANE_SERIES = (*SERIES, "level")  # on a road with several lanes
FACTS = ("vehicle", "driver", "route", "length", "width")


class Tracks:
    """``until`` is the time at which they were cut off, or None if they cover the run."""

    def __init__(self, rows: int, reach: float, levels: Levels | None) -> None:
        """For a trace of so many ``rows``. Gaps are measured up to ``reach``, in m."""
        needed = min(math.ceil(1.05 * rows / MOST_SAMPLES), LONGEST_STRIDE)  # with a margin, as steps differ in size
        self.stride = max(min(1 + rows // USUAL_SAMPLES, SMOOTH_STRIDE), needed)
        self.series = LANE_SERIES if levels else SERIES
        self.until: float | None = None
        self._reach, self._levels = reach, levels
        self._samples: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._facts: dict[str, dict[str, Any]] = {}
        self._guards: dict[str, list[list[Any]]] = defaultdict(list)
        self._steps = self._count = 0

    def add(self, step: Step) -> None:
        if self.until is not None:
            return
        if any(guards := step.texts("guard")):
            for name, guard in zip(step.texts("vehicle"), guards, strict=True):
                if guard:
                    _extend(self._guards[name], step.time, guard)
        if self._steps % self.stride == 0:
            self._sample(step.rows())
            if self._count >= MOST_SAMPLES or len(self._facts) >= MOST_VEHICLES:
                self.until = step.time
        self._steps += 1

    def vehicles(self, stage: Stage) -> Iterator[dict[str, Any]]:
        """Each one's ``FACTS``, its series, and the guard's interventions."""
        for name, values in self._samples.items():
            table = np.array(values).reshape(-1, len(self.series))
            points = stage.place(table[:, 1] + 1j * table[:, 2])
            table[:, 1], table[:, 2], table[:, 3] = points.real, points.imag, stage.heading(np.unwrap(table[:, 3]))
            # Whole thousandths, each as the change from the last, take half the room of decimals.
            changes = np.diff(np.rint(table * 1000).astype(np.int64), axis=0, prepend=0)
            yield self._facts[name] | {"guard": self._guards[name]} | dict(zip(self.series, changes.T, strict=True))

    def _sample(self, rows: Sequence[Row]) -> None:
        self._count += len(rows)
        for row, *more in zip(rows, *_measured(rows, self._reach, self._levels), strict=True):
            if row.vehicle not in self._facts:
                self._facts[row.vehicle] = {key: getattr(row, key) for key in FACTS}
            self._samples[row.vehicle].extend((row.time, row.x, row.y, row.heading, row.speed, row.accel, row.s, *more))


def _extend(spans: list[list[Any]], time: float, guard: str) -> None:
    """Note an intervention as [from, until, rule]."""
    if spans and spans[-1][2] == guard and time - spans[-1][1] < 1.5 * STEP:
        spans[-1][1] = time
    else:
        spans.append([round(time - STEP, 1), time, guard])


def _measured(rows: Sequence[Row], reach: float, levels: Levels | None) -> list[list[float]]:
    """The series that a row does not hold. Among several lanes, the nearest body is mostly one that passes."""
    if levels is None:
        return [_nearest(rows, reach)]
    table = table_of(rows)
    across, gaps = levels.measure(points_of(table), table[:, LENGTH], reach)
    return [gaps.tolist(), across.tolist()]


def _nearest(rows: Sequence[Row], reach: float) -> list[float]:
    """Each body's gap to the one nearest to it, or -1 if that is out of reach."""
    table = table_of(rows)
    corners, centres = Bodies(table).corners, points_of(table)
    bodies = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    apart = np.abs(centres[:, None] - centres)
    np.fill_diagonal(apart, math.inf)
    # Exact gaps are dear. One is at most the distance between the centres, and at least that less both half diagonals.
    radii = np.hypot(table[:, LENGTH], table[:, WIDTH]) / 2
    may_be_nearest = apart - radii[:, None] - radii <= np.minimum(apart.min(axis=1), reach)[:, None]
    first, second = np.triu(may_be_nearest | may_be_nearest.T).nonzero()
    gaps, exact = np.full(len(rows), math.inf), shapely.distance(bodies[first], bodies[second])
    np.minimum.at(gaps, first, exact)
    np.minimum.at(gaps, second, exact)
    return [gap if gap <= reach else -1.0 for gap in gaps.tolist()]
