"""Widens a ramp in its tight bends, as real roads are and most maps are not, so that a truck fits."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from cav_core.arrays import Array
from cav_core.settings import Scenario
from cav_tools.maps.chain import SPACING

SPARE = 0.3  # m of width beyond what the truck covers
WIDEST = 7.0  # m
NOTABLE = 0.15  # m; a lane that lacks less is left as it is


def widening(points: Array, widths: Array) -> Array:
    """The width that a smooth line lacks at each sample, in m.

    With its middle on a line of curvature k, the ends of a truck of length L lie k L² / 8 outside it. With its ends on
    the line, its middle lies as far inside. So it needs its own width and k L² / 4.
    """
    length, width = Scenario().flow.truck_size
    samples = round(length / SPACING)
    curvature = np.gradient(np.unwrap(np.angle(np.gradient(points)))) / SPACING
    needed = width + SPARE + np.abs(ndimage.uniform_filter1d(curvature, samples)) * length**2 / 4
    lacking = np.maximum(np.minimum(needed, WIDEST) - widths, 0)
    if lacking.max() < NOTABLE:
        return np.zeros(len(points))
    return np.asarray(ndimage.gaussian_filter1d(ndimage.maximum_filter1d(lacking, 2 * samples + 1), samples / 2))
