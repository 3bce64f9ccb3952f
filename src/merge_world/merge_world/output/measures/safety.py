"""Contact, the least gap and leaving the road, from the rows of a trace."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from cav_core.arrays import Array
from cav_core.columns import HEADING, OBJECT_COLUMNS
from cav_core.road import Road
from merge_world.bodies import Bodies
from merge_world.output.measures.outline import Outline, Stretch, close_pairs
from merge_world.output.trace import Row, table_of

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
        self._bodies: dict[str, Outline] = {}
        self._stretches: dict[str, Stretch] = {}
        self._counted: set[tuple[str, ...]] = set()

    def add(self, rows: Sequence[Row]) -> None:
        """All rows of the next time."""
        bodies = []
        for index, row in enumerate(rows):
            body = self._bodies.get(row.vehicle)
            if body is None:
                body = self._bodies[row.vehicle] = Outline(row)
            body.move(row, index)
            bodies.append(body)
        if len(self._bodies) > len(rows):
            self._bodies = present = {body.row.vehicle: body for body in bodies}
            self._stretches = {name: stretch for name, stretch in self._stretches.items() if name in present}
            self._counted = {names for names in self._counted if all(name in present for name in names)}
        self._check_road(bodies)
        if pairs := close_pairs(bodies, self.min_gap):  # since exact gaps are dear
            self._measure_gaps(pairs)

    def summary(self) -> dict[str, Any]:
        """Its keys of summary.json."""
        return {
            "contacts": self.contacts,
            "other_contacts": self.other_contacts,
            "off_road": self.off_road,
            "min_gap_m": self.min_gap if self.min_gap < math.inf else None,
        }

    def _check_road(self, bodies: list[Outline]) -> None:
        """The exact test is slow, so it is made only for a body that has left the stretch which was tested with it."""
        rows, stretches = [], []
        for body in bodies:
            stretch = self._stretches.get(body.row.vehicle)
            if (stretch is None or not stretch.clears(body)) and body.row.driver != "recorded":
                self._stretches[body.row.vehicle] = stretch = Stretch(body, stretch)
                rows.append(body.row)
                stretches.append(stretch)
        if rows:
            is_off = Bodies(table_of(rows + [each.as_row() for each in stretches])).off_road(self._road).tolist()
            for index, row in enumerate(rows):
                stretches[index].is_paved = not is_off[len(rows) + index]
                if is_off[index]:
                    self.off_road += self._note(row.time, (row.vehicle,))

    def _measure_gaps(self, pairs: list[tuple[Outline, Outline]]) -> None:
        bodies = [body for pair in pairs for body in pair]
        table = table_of([body.row for body in bodies])
        moved = table - table_of([body.earlier for body in bodies])
        moved[:, HEADING] = (moved[:, HEADING] + math.pi) % math.tau - math.pi
        have_moved = [one.earlier is not one.row and other.earlier is not other.row for one, other in pairs]
        back = np.outer(have_moved, 1 - SHARES)[..., None]
        gaps = shapely.distance(*(_polygons(table[i::2, None] - back * moved[i::2, None]) for i in (0, 1)))
        for (first, second), series in zip(pairs, gaps.reshape(-1, len(SHARES)).tolist(), strict=True):
            gap, pair = min(series), tuple(sorted((first.row.vehicle, second.row.vehicle)))
            time = first.row.time - (1 - SHARES[series.index(gap)]) * (first.row.time - first.earlier.time)
            if first.is_automated or second.is_automated:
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


def _polygons(tables: Array) -> Array:
    return Bodies(tables.reshape(-1, OBJECT_COLUMNS)).polygons()
