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
def circle_offsets(length: float, width: float) -> tuple[float, ...]:
    """Centres of the circles that cover a body, along it. A car has the paper's two, at ±d_H."""
    reach = max(length - width, 0.0) / 2
    return tuple(np.linspace(-reach, reach, min(max(round(length / width), 2), 12)).tolist())


def circles_of(
    others: Sequence[Trajectory], time: float, steps: int, body: VehicleSettings, clearance: float
) -> Circles | None:
    """Where the others' circles will be at each of the steps after ``time``."""
    if not others:
        return None
    windows, circles = [], []
    for index, other in enumerate(others):
        late = max(round((time - other.time) / STEP), 0)
        window = other.states[late + 1 : late + 1 + steps]
        windows.append(window if len(window) == steps else _extended(other.states, late + 1, steps))
        distance = (body.width + other.width) / 2 + clearance * (1 + DISTRUST * STEP * max(late - 1, 0))
        circles += [(index, offset, distance, other.x, other.y) for offset in circle_offsets(other.length, other.width)]
    states, table = np.array(windows, float), np.array(circles)
    owner = table[:, 0].astype(np.intp)
    heading = states[:, :, 2].astype(np.float32)  # its sine is many times faster, and it arrived as float32
    centres = states.view(complex)[owner, :, 0] + (table[:, 3] + 1j * table[:, 4])[:, None]
    centres.real += table[:, 1:2] * np.cos(heading)[owner]
    centres.imag += table[:, 1:2] * np.sin(heading)[owner]
    return Circles(centres, table[:, 2:3])


def clearance_rows(states: Array, jacobian: Array, offsets: Array, circles: Circles) -> tuple[Array, Array] | None:
    """The residuals min(distance - D_S, 0) that are not zero on the nominal states (N, 4), and their rows in U."""
    directions = np.exp(1j * states[:, 2])
    own = states.view(complex)[:, 0] + offsets[:, None] * directions
    apart = own[:, None] - circles.centres
    distances = np.abs(apart)
    mine, theirs, step = close = np.nonzero(distances < circles.distances)
    if not len(step):
        return None
    distance = distances[close]
    normal = apart[close] / np.maximum(distance, 1e-9)
    turning = (normal * directions[step].conj()).imag * offsets[mine]
    weights = np.zeros((len(step), 3, len(states)))
    weights[np.arange(len(step)), :, step] = np.array([normal.real, normal.imag, turning]).T
    return distance - circles.distances[theirs, 0], weights.reshape(len(step), -1) @ jacobian.reshape(
        -1, jacobian.shape[2]
    )


def _extended(states: Array, first: int, steps: int) -> Array:
    """Rows from ``first`` on; past its end a trajectory goes on straight at its last speed."""
    index = np.arange(first, first + steps)
    window = states.take(index, axis=0, mode="clip")
    beyond = np.maximum(index - len(states) + 1, 0) * (STEP * states[-1, 3])
    window[:, 0] += beyond * np.cos(states[-1, 2])
    window[:, 1] += beyond * np.sin(states[-1, 2])
    return window
