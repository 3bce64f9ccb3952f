"""Which bodies are in a lane, and where along it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.lane import Lane

CUT_IN_TIME = 0.5  # s: a body that is about to be in the lane counts as in it


class Occupant(NamedTuple):
    s: float
    speed: float  # along the lane
    accel: float
    length: float
    row: int  # in the table that it came from


def occupants(lane: Lane, table: Array, anticipate: Array | float = 1.0) -> list[Occupant]:
    """The rows of an ``Objects`` table that reach into the lane, from back to front.

    ``anticipate`` is 1 for the rows whose sideways motion counts too, and 0 for the others.
    """
    if not len(table):
        return []
    x, y, heading, speed, accel, length, width = table.T
    s, aside, tangents = lane.locate_all(x + 1j * y)
    angle = np.exp(1j * heading) * tangents.conj()
    along, across = angle.real, angle.imag
    soon = aside + across * speed * (CUT_IN_TIME * anticipate)
    extent = width * np.abs(along) + length * np.abs(across)
    clear = 2 * np.minimum(np.abs(aside), np.abs(soon)) - extent
    rows = ((clear < 0.98 * lane.widths.take(lane.index(s), mode="clip")) & (s - length < lane.end)).nonzero()[0]
    found = np.array([s, np.maximum(speed * along, 0.0), accel, length]).take(rows, axis=1).tolist()
    return sorted(map(Occupant, *found, rows.tolist()))
