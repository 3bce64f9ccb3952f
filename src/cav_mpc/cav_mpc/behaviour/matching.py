"""Searches in the tables of ``Surroundings``, which have the columns of ``Objects``."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import ACCEL, WIDTH
from cav_core.compiled import has_kernel


@has_kernel("cav_mpc.kernels.surroundings")
def matches(claims: Array, table: Array, widths: float, noise: float, harder: float) -> list[tuple[int, int, bool]]:
    """Each claim that has a row of the table near it, the nearest such row, and whether the claim keeps its word.

    Near is less than ``widths`` body widths and ``noise`` metres. It keeps its word unless it is seen to brake
    ``harder`` than it says, in m/s².
    """
    apart = np.abs(points_of(claims)[:, None] - points_of(table))
    return [
        (claim, row, table.item(row, ACCEL) > claims.item(claim, ACCEL) - harder)
        for claim, row in enumerate(apart.argmin(axis=1).tolist())
        if apart.item(claim, row) < widths * claims.item(claim, WIDTH) + noise
    ]


@has_kernel("cav_mpc.kernels.surroundings")
def nearest_rows(table: Array, x: float, y: float, most: int) -> list[int]:
    """The ``most`` rows that are nearest to a point, the nearest first."""
    return np.abs(points_of(table) - complex(x, y)).argsort(kind="stable")[:most].tolist()
