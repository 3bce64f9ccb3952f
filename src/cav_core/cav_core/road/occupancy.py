"""Which bodies are in a lane, and where along it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import ACCEL, HEADING, LENGTH, SPEED, WIDTH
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


def occupants(lane: Lane, table: Array, may_cut_in: Array | float = 1.0) -> list[Occupant]:
    """The rows of an ``Objects`` table that reach into the lane, from back to front.

    ``may_cut_in`` is 1 for the rows whose sideways motion counts too, and 0 for the others.
    """
    if not len(table):
        return []
    speed, length = table[:, SPEED], table[:, LENGTH]
    s, aside, tangents = lane.locate_all(points_of(table))
    angle = np.exp(1j * table[:, HEADING]) * tangents.conj()
    along, across, off_centre = angle.real, angle.imag, np.abs(aside)
    if isinstance(may_cut_in, np.ndarray) or may_cut_in:
        off_centre = np.minimum(off_centre, np.abs(aside + across * speed * (CUT_IN_TIME * may_cut_in)))
    clear = 2 * off_centre - table[:, WIDTH] * np.abs(along) - length * np.abs(across)
    rows = (clear < IN_LANE * lane.widths_at(s)).nonzero()[0].tolist()
    places, speeds, accels, lengths = s.tolist(), (speed * along).tolist(), table[:, ACCEL].tolist(), length.tolist()
    found = [
        (places[row], speeds[row] if speeds[row] > 0 else 0.0, accels[row], lengths[row], row)
        for row in rows
        if places[row] - lengths[row] < lane.end
    ]
    return list(map(Occupant._make, sorted(found)))
