"""The convexified circle constraints (eq. 15, 16 and 52 to 57)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, points_of, points_view
from cav_core.columns import HEADING, SPEED
from cav_core.compiled import has_kernel
from cav_core.messages import Trajectory
from cav_core.settings import VehicleSettings
from cav_core.timing import STEP

FEWEST_CIRCLES, MOST_CIRCLES = 2, 12
TINY = 1e-12  # m, so that two circles in one place have a direction
DISTRUST = 0.3  # share by which the clearance grows for each second that a trajectory is late


class Circles(NamedTuple):
    """The neighbours' circles over the horizon."""

    centres: Array  # (circles, N)
    distances: Array  # (circles, 1): D_S, which the own circles' centres should keep


@dataclass(slots=True)
class Cover:
    """How one neighbour's body is covered with circles."""

    other: Trajectory
    first: int  # its state after the horizon's first step
    offsets: Array  # as from ``circle_offsets``
    distance: float  # m, D_S


@lru_cache(maxsize=64)
def circle_offsets(length: float, width: float) -> Array:
    """Centres of the circles that cover a body, along it, as a column. A car has the paper's two, at ±d_H."""
    outermost = max(length - width, 0.0) / 2
    return np.linspace(-outermost, outermost, min(max(round(length / width), FEWEST_CIRCLES), MOST_CIRCLES))[:, None]


def circles_of(
    others: Sequence[Trajectory], time: float, steps: int, body: VehicleSettings, clearance: float
) -> Circles | None:
    """The others' circles at each of the steps after ``time``."""
    covers = []
    for other in others:
        late = round((time - other.time) / STEP)
        kept = clearance * (1 + DISTRUST * STEP * (late - 1)) if late > 1 else clearance
        offsets = circle_offsets(other.length, other.width)
        covers.append(Cover(other, late + 1, offsets, (body.width + other.width) / 2 + kept))
    return Circles(*circles_along(covers, steps)) if covers else None


@has_kernel("cav_mpc.kernels.constraints")
def circles_along(covers: list[Cover], steps: int) -> tuple[Array, Array]:
    """The fields of ``Circles``. Beyond either end a trajectory goes on straight, at its speed there."""
    centres = np.concatenate([_centres(cover.other, cover.first, steps) for cover in covers])
    return centres, _column_of(*[(cover.distance, len(cover.offsets)) for cover in covers])


@lru_cache(maxsize=64)
def _column_of(*runs: tuple[float, int]) -> Array:
    """Each value, so many times."""
    return np.array([value for value, count in runs for _ in range(count)])[:, None]


@has_kernel("cav_mpc.kernels.constraints")
def room_to_spare(circles: Circles, states: Array) -> list[float]:
    """For each circle: its least distance to the centre on the nominal states (N + 2, 4), less D_S, in m."""
    return (np.abs(circles.centres - points_of(states[1:-1])).min(axis=1) - circles.distances.ravel()).tolist()


def clearance_residuals(states: Array, offsets: Array, circles: Circles) -> tuple[Array, Array, Array] | None:
    """The residuals min(distance - D_S, 0) that are not zero on the nominal states (N, 4), or None if all are.

    Each comes with the step after which it applies, first, and with its slopes (n, 3) by x, y and the heading, last.
    """
    spare = np.abs(points_view(states) - circles.centres) - circles.distances
    if spare.item(spare.argmin()) >= offsets.item(-1):  # as mostly: whatever the heading is, none can be too near
        return None
    levers = offsets * np.exp(1j * states[:, HEADING])
    apart = (points_view(states) + levers)[:, None] - circles.centres
    distances = np.abs(apart)
    missing = distances - circles.distances
    close = (missing < 0).ravel().nonzero()[0]
    if not len(close):
        return None
    step = close % len(states)
    normal = apart.take(close) / (distances.take(close) + TINY)
    turning = (normal * levers[close // circles.centres.size, step].conj()).imag
    return step, missing.take(close), np.array([normal.real, normal.imag, turning]).T


@lru_cache(maxsize=512)  # a trajectory serves several iterations, and in process several vehicles
def _centres(other: Trajectory, first: int, steps: int) -> Array:
    states = other.states[max(first, 0) : max(first + steps, 0)].astype(float, order="C")
    along = circle_offsets(other.length, other.width)
    if len(states) < steps:
        index = np.arange(first, first + steps)
        states = other.states.take(index, axis=0, mode="clip").astype(float, order="C")
        along = along + (index - index.clip(0, len(other.states) - 1)) * (STEP * states[:, SPEED])
    return (points_view(states) + complex(other.x, other.y)) + along * np.exp(1j * states[:, HEADING])
