"""Searches in the tables of ``Surroundings``, which have the columns of ``Objects``."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import ACCEL, WIDTH, X, Y
from cav_core.compiled import has_kernel


@has_kernel("cav_mpc.kernels.surroundings")
def matches(claims: Array, table: Array, widths: float, noise: float, harder: float) -> list[tuple[int, int, bool]]:
    """Each claim that has a row of the table near it, the nearest such row, and whether the claim keeps its word.

    Near is less than ``widths`` body widths and ``noise`` metres. It keeps its word unless it is seen to brake
    ``harder`` than it says, in m/s².
    """
    apart = np.abs(points_of(claims)[:, None] - points_of(table))
    rows = apart.argmin(axis=1)
    is_near = (apart[np.arange(len(rows)), rows] < widths * claims[:, WIDTH] + noise).tolist()
    keeps_its_word = (table[rows, ACCEL] > claims[:, ACCEL] - harder).tolist()
    return [(claim, row, keeps_its_word[claim]) for claim, row in enumerate(rows.tolist()) if is_near[claim]]


@has_kernel("cav_mpc.kernels.surroundings")
def nearest_rows(table: Array, x: float, y: float, most: int) -> list[int]:
    """The ``most`` rows that are nearest to a point, the nearest first."""
    return np.hypot(table[:, X] - x, table[:, Y] - y).argsort(kind="stable")[:most].tolist()
