"""Contact, the least gap and leaving the road, from the rows of a trace."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from cav_core.arrays import Array, points_of
from cav_core.columns import HEADING, LENGTH, OBJECT_COLUMNS, WIDTH
from cav_core.compiled import has_kernel
from cav_core.road import Road
from cav_core.timing import ROUNDING
from merge_world.bodies import Bodies
from merge_world.output.trace import AUTOMATED, Row, table_of

SHARES = np.array([0.25, 0.5, 0.75, 1.0])  # of a step: bodies can also touch between two samples
MAX_INCIDENTS = 20  # that are kept; all are counted


class Incident(NamedTuple):
    """A contact, or a vehicle that left the road."""

    time: float
    vehicles: tuple[str, ...]  # two for a contact, one for leaving the road


class Safety:
    """A pair counts once however long it touches, and so does a vehicle off the road."""

    def __init__(self, road: Road) -> None:
        self._road = road
        self.contacts = self.other_contacts = self.off_road = 0
        self.min_gap = math.inf
        self.incidents: list[Incident] = []
        self._before: dict[str, Row] = {}
        self._table = table_of(())  # of those
        self._counted: set[tuple[str, ...]] = set()

    def add(self, rows: Sequence[Row]) -> None:
        """All rows of the next time."""
        before, self._before = self._before, {row.vehicle: row for row in rows}
        self._counted = {names for names in self._counted if all(name in self._before for name in names)}
        if not rows:
            return
        table, earlier = table_of(rows), [before.get(row.vehicle, row) for row in rows]
        moved = table - (self._table if list(before) == list(self._before) else table_of(earlier))
        self._table = table
        for index in Bodies(table).off_road(self._road).nonzero()[0].tolist():
            row = rows[index]
            if row.driver != "recorded":
                self.off_road += self._note(row.time, (row.vehicle,))
        if len(rows) > 1:
            self._measure_gaps(rows, earlier, table, moved)

    def summary(self) -> dict[str, Any]:
        """Its keys of summary.json."""
        return {
            "contacts": self.contacts,
            "other_contacts": self.other_contacts,
            "off_road": self.off_road,
            "min_gap_m": self.min_gap if self.min_gap < math.inf else None,
        }

    def _measure_gaps(self, rows: Sequence[Row], earlier: Sequence[Row], table: Array, moved: Array) -> None:
        automated = [row.driver in AUTOMATED for row in rows]
        pairs = close_pairs(table, moved, automated, self.min_gap)  # since exact gaps are dear
        pairs = [
            (i, j)
            for i, j in pairs
            if _least_gap(rows, earlier, i, j) <= (self.min_gap if automated[i] or automated[j] else 0.0)
        ]
        if not pairs:
            return
        first, second = np.array(pairs).T
        moved[:, HEADING] = (moved[:, HEADING] + math.pi) % math.tau - math.pi
        entered = np.array([then is row for then, row in zip(earlier, rows, strict=True)])
        back = np.outer(~(entered[first] | entered[second]), 1 - SHARES)[..., None]
        gaps = shapely.distance(*(_polygons(table[i, None] - back * moved[i, None]) for i in (first, second)))
        for (i, j), series in zip(pairs, gaps.reshape(-1, len(SHARES)).tolist(), strict=True):
            gap, pair = min(series), tuple(sorted((rows[i].vehicle, rows[j].vehicle)))
            time = rows[i].time - (1 - SHARES[series.index(gap)]) * (rows[i].time - earlier[i].time)
            if automated[i] or automated[j]:
                self.min_gap = min(self.min_gap, gap)
                self.contacts += gap == 0 and self._note(float(time), pair)
            elif gap == 0 and pair not in self._counted:
                self._counted.add(pair)
                self.other_contacts += 1

    def _note(self, time: float, vehicles: tuple[str, ...]) -> bool:
        if vehicles in self._counted:
            return False
        self._counted.add(vehicles)
        if len(self.incidents) < MAX_INCIDENTS:
            self.incidents.append(Incident(time, vehicles))
        return True


@has_kernel("merge_world.kernels.ranges")
def close_pairs(table: Array, moved: Array, automated: list[bool], record: float) -> list[tuple[int, int]]:
    """The pairs of rows that may have touched in the step by which they ``moved``.

    With them come those with an automated vehicle that may have set a new least gap. ``record`` is the one so far.
    """
    is_automated = np.array(automated)
    counts = is_automated[:, None] | is_automated
    centres, shifts = points_of(table), points_of(moved)
    apart = np.abs(centres[:, None] - centres)
    np.fill_diagonal(apart, math.inf)
    radii = np.hypot(table[:, LENGTH], table[:, WIDTH]) / 2
    least = apart - radii[:, None] - radii - np.abs(shifts[:, None] - shifts)
    record = float(apart.min(where=counts, initial=record))
    first, second = np.nonzero(least <= np.where(counts, record, 0.0))
    return [(i, j) for i, j in zip(first.tolist(), second.tolist(), strict=True) if i < j]


def _least_gap(rows: Sequence[Row], earlier: Sequence[Row], first: int, second: int) -> float:
    """No more than two bodies' gap at any time in the step.

    The gap along any one direction is such a bound. That between the centres suits two in a row, and that across the
    first body two abreast.
    """
    between = math.atan2(rows[second].y - rows[first].y, rows[second].x - rows[first].x)
    across = rows[first].heading + math.copysign(math.pi / 2, math.sin(between - rows[first].heading))
    return max(_gap_along(rows, earlier, first, second, between), _gap_along(rows, earlier, first, second, across))


def _gap_along(rows: Sequence[Row], earlier: Sequence[Row], first: int, second: int, course: float) -> float:
    """The least in the step, along a direction in rad that points from the first body to the second."""
    cos, sin = math.cos(course), math.sin(course)
    now = (rows[second].x - rows[first].x) * cos + (rows[second].y - rows[first].y) * sin
    before = (earlier[second].x - earlier[first].x) * cos + (earlier[second].y - earlier[first].y) * sin
    gap = min(now, before)
    for index in (first, second):
        row, turn = rows[index], abs(math.remainder(rows[index].heading - earlier[index].heading, math.tau))
        reach = row.length * abs(math.cos(row.heading - course)) + row.width * abs(math.sin(row.heading - course))
        gap -= (reach + turn * math.hypot(row.length, row.width)) / 2
    return gap - ROUNDING


def _polygons(tables: Array) -> Array:
    return Bodies(tables.reshape(-1, OBJECT_COLUMNS)).polygons()
