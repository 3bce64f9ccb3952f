"""Which bodies are in a lane, and where along it."""

from __future__ import annotations

import cmath
from collections.abc import Container
from dataclasses import dataclass

from cav_core.arrays import Array, points_of
from cav_core.columns import X, Y
from cav_core.compiled import has_kernel
from cav_core.road.lane import Lane

IN_LANE = 0.98  # share of a lane's width that counts, so that a body on the line is in neither lane
CUT_IN_TIME = 0.5  # s: a body that is about to be in the lane counts as in it
COMING_TIME = 2.0  # s: one that will be in it by then has begun to change into it


@dataclass(slots=True)
class Occupant:
    """A body in a lane, in m, m/s and m/s²."""

    s: float
    speed: float  # along the lane
    accel: float
    length: float
    row: int  # in the table that it came from

    def moved(self, distance: float, speed: float) -> Occupant:
        """The same body so much further on, at another speed."""
        return Occupant(self.s + distance, speed, self.accel, self.length, self.row)


def occupants(lane: Lane, table: Array, announced: Container[int] = ()) -> list[Occupant]:
    """The rows of an ``Objects`` table that reach into the lane, or are about to, from back to front.

    The sideways motion of the rows that are ``announced`` does not count, since they say when they come over. Nor
    does that of a body beyond the centre of the lane's neighbour, since it is only changing into that one.
    """
    if not len(table):
        return []
    found = bodies_within(lane, table, IN_LANE, CUT_IN_TIME, announced)
    return [Occupant(s, speed, accel, length, row) for s, speed, accel, length, row in found]


def occupants_soon(lane: Lane, table: Array) -> list[Occupant]:
    """The same with those that have only begun to change into the lane."""
    found = bodies_within(lane, table, IN_LANE, COMING_TIME, ()) if len(table) else []
    return [Occupant(s, speed, accel, length, row) for s, speed, accel, length, row in found]


@has_kernel("cav_core.kernels.lanes")
def bodies_within(
    lane: Lane, table: Array, share: float, lookahead: float, announced: Container[int]
) -> list[tuple[float, float, float, float, int]]:
    """The fields of each ``Occupant`` of this share of a lane's width, now or after ``lookahead`` seconds."""
    rows, found = table.tolist(), []
    if lane.is_straight:  # for a handful of rows, NumPy would take longer
        first, tangent = lane.pose(0.0)
        located = [((complex(row[X], row[Y]) - first) / tangent, tangent) for row in rows]
    else:
        along, aside, tangents = lane.locate_all(points_of(table))
        located = list(zip((along + 1j * aside).tolist(), tangents.tolist(), strict=True))
    for row, (_, _, heading, speed, accel, length, width) in enumerate(rows):
        place, tangent = located[row]
        angle = cmath.rect(1.0, heading) / tangent
        reach = (
            share * (lane.even_width or lane.width(place.real)) + width * abs(angle.real) + length * abs(angle.imag)
        ) / 2
        may_come = row not in announced and abs(place.imag) < lane.across
        is_inside = abs(place.imag) < reach or (may_come and abs(place.imag + angle.imag * speed * lookahead) < reach)
        if is_inside and place.real - length < lane.end:
            speed *= angle.real
            found.append((place.real, speed if speed > 0 else 0.0, accel, length, row))
    return sorted(found)
