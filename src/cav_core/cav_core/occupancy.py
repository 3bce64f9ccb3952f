"""Which bodies are in a lane, and where along it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, points_of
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
    heading, speed, length = table[:, 2], table[:, 3], table[:, 5]
    s, aside, tangents = lane.locate_all(points_of(table))
    angle = np.exp(1j * heading) * tangents.conj()
    along, across = angle.real, angle.imag
    soon = aside + across * speed * (CUT_IN_TIME * anticipate)
    clear = 2 * np.minimum(np.abs(aside), np.abs(soon)) - table[:, 6] * np.abs(along) - length * np.abs(across)
    rows = ((clear < 0.98 * lane.widths_at(s)) & (s - length < lane.end)).nonzero()[0]
    columns = np.array([s, np.fmax(speed * along, 0.0), table[:, 4], length]).take(rows, axis=1)
    return list(map(Occupant._make, sorted(zip(*columns.tolist(), rows.tolist(), strict=True))))
