"""The convexified circle constraints (eq. 15, 16 and 52 to 57)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Trajectory
from cav_core.settings import VehicleSettings
from cav_core.timing import STEP

DISTRUST = 0.3  # share by which the clearance grows for each second that a trajectory is late


class Circles(NamedTuple):
    """The neighbours' circles over the horizon."""

    centres: Array  # (circles, N)
    distances: Array  # (circles, 1): D_S, which the own circles' centres should keep


@lru_cache(maxsize=64)
def circle_offsets(length: float, width: float) -> Array:
    """Centres of the circles that cover a body, along it, as a column. A car has the paper's two, at ±d_H."""
    reach = max(length - width, 0.0) / 2
    return np.linspace(-reach, reach, min(max(round(length / width), 2), 12))[:, None]


def circles_of(
    others: Sequence[Trajectory], time: float, own: Array, body: VehicleSettings, clearance: float
) -> Circles | None:
    """The circles of those who come near the own states (N, 4), which are for the steps after ``time``."""
    if not others:
        return None
    steps, windows, lates = len(own), [], []
    for other in others:
        late = max(round((time - other.time) / STEP), 0)
        window = other.points[late + 1 : late + 1 + steps]
        windows.append(window if len(window) == steps else _extended(other, late + 1, steps))
        lates.append(late)
    nearest = np.abs(np.array(windows) - own.view(complex)[:, 0]).min(axis=1).tolist()
    centres, distances = [], []
    for other, window, late, apart in zip(others, windows, lates, nearest, strict=True):
        kept = clearance * (1 + DISTRUST * STEP * (late - 1)) if late > 1 else clearance
        if apart < (body.length + other.length) / 2 + kept:
            offsets = circle_offsets(other.length, other.width)
            directions = other.directions[late + 1 : late + 1 + steps]
            if len(directions) < steps:
                directions = other.directions.take(np.arange(late + 1, late + 1 + steps), mode="clip")
            centres.append(window + offsets * directions)
            distances += [(body.width + other.width) / 2 + kept] * len(offsets)
    return Circles(np.concatenate(centres), np.array(distances)[:, None]) if centres else None


def clearance_rows(states: Array, poses: Array, offsets: Array, circles: Circles) -> tuple[Array, Array] | None:
    """The residuals min(distance - D_S, 0) that are not zero on the nominal states (N, 4), and their rows in U."""
    levers = offsets * np.exp(1j * states[:, 2])
    apart = (states.view(complex)[:, 0] + levers)[:, None] - circles.centres
    distances = np.abs(apart)
    missing = distances - circles.distances
    mine, _, step = close = np.nonzero(missing < 0)
    if not len(step):
        return None
    normal = apart[close] / (distances[close] + 1e-12)
    slopes = np.array([normal.real, normal.imag, (normal * levers[mine, step].conj()).imag])
    return missing[close], (slopes.T[:, None] @ poses[step])[:, 0]


def _extended(other: Trajectory, first: int, steps: int) -> Array:
    """Points from ``first`` on; past its end a trajectory goes on straight at its last speed."""
    index = np.arange(first, first + steps)
    beyond = np.maximum(index - len(other.states) + 1, 0) * (STEP * float(other.states[-1, 3]))
    return other.points.take(index, mode="clip") + beyond * other.directions[-1]
