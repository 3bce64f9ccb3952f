"""Which of the vehicles in sight no neighbour's plan accounts for."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import WIDTH
from cav_core.compiled import has_kernel


@has_kernel("cav_planner.kernels.rounds")
def far_from(table: Array, places: list[complex]) -> list[int]:
    """The rows whose centres are more than their own width from all these places."""
    apart = np.abs(points_of(table)[:, None] - np.array(places)).min(axis=1)
    return (apart > table[:, WIDTH]).nonzero()[0].tolist()
