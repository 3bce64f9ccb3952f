"""Which bodies are in a lane, and where along it."""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import ACCEL, HEADING, LENGTH, SPEED, WIDTH
from cav_core.compiled import has_kernel
from cav_core.road.lane import Lane

IN_LANE = 0.98  # share of a lane's width that counts, so that a body on the line is in neither lane
CUT_IN_TIME = 0.5  # s: a body that is about to be in the lane counts as in it


class Occupant(NamedTuple):
    """A body in a lane, in m, m/s and m/s²."""

    s: float
    speed: float  # along the lane
    accel: float
    length: float
    row: int  # in the table that it came from


def occupants(lane: Lane, table: Array, announced: Container[int] = ()) -> list[Occupant]:
    """The rows of an ``Objects`` table that reach into the lane, or are about to, from back to front.

    The sideways motion of the rows that are ``announced`` does not count, since they say when they come over.
    """
    if not len(table):
        return []
    found = bodies_within(lane, table, IN_LANE, CUT_IN_TIME, announced)
    return [Occupant(s, speed, accel, length, row) for s, speed, accel, length, row in found]


@has_kernel("cav_core.kernels.lanes")
def bodies_within(
    lane: Lane, table: Array, share: float, lookahead: float, announced: Container[int]
) -> list[tuple[float, float, float, float, int]]:
    """The fields of each ``Occupant`` of this share of a lane's width, now or after ``lookahead`` seconds."""
    speed, length = table[:, SPEED], table[:, LENGTH]
    s, aside, tangents = lane.locate_all(points_of(table))
    angle = np.exp(1j * table[:, HEADING]) * tangents.conj()
    along, across = angle.real, angle.imag
    reach = (share * lane.widths_at(s) + table[:, WIDTH] * np.abs(along) + length * np.abs(across)) / 2
    inside, cuts_in = (np.abs(aside) < reach).tolist(), (np.abs(aside + across * speed * lookahead) < reach).tolist()
    places, speeds, accels, lengths = s.tolist(), (speed * along).tolist(), table[:, ACCEL].tolist(), length.tolist()
    found = [
        (places[row], speeds[row] if speeds[row] > 0 else 0.0, accels[row], lengths[row], row)
        for row in range(len(table))
        if (inside[row] or (cuts_in[row] and row not in announced)) and places[row] - lengths[row] < lane.end
    ]
    return sorted(found)
