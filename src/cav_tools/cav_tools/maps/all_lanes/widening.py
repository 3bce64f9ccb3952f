"""Widens a lane in its tight bends, as real roads are and most maps are not, so that a truck fits."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from cav_core.arrays import Array
from cav_core.road.tight_bends import NOSE
from cav_core.settings.classes import TRUCK_LENGTH, TRUCK_WIDTH
from cav_tools.maps.chain import SPACING

SPARE = 0.2  # m of width beyond what the truck covers
WIDEST = 7.0  # m
WIDEST_WITH_SHOULDERS = 13.0  # m, which is enough at full lock
RUNNING_WIDE = 1.3  # times the overhang that a shoulder allows for, since a driver does not keep to the centre
NOTABLE = 0.15  # m; a lane that lacks less is left as it is


def widening(points: Array, widths: Array, for_overhang: bool = False) -> Array:
    """The width that a smooth line lacks at each sample, in m.

    By default a truck's wheelbase is its length L. With its middle on a line of curvature k, its front lies about
    k (L² - (L / 2)²) / 2 outside the line. So a lane needs the truck's own width and 3 k L² / 4. Its nose is
    ahead and swings back late, so ``for_overhang`` that holds up to L from the bend, where a lane may be narrow again.
    """
    length, width = TRUCK_LENGTH, TRUCK_WIDTH
    samples = round(length / SPACING)
    curvature = np.gradient(np.unwrap(np.angle(np.gradient(points)))) / SPACING
    swept = np.abs(ndimage.uniform_filter1d(curvature, samples)) * 2 * NOSE * length**2
    if for_overhang:
        swept = RUNNING_WIDE * ndimage.maximum_filter1d(swept, 2 * samples + 1)
    needed = width + SPARE + swept
    lacking = np.maximum(np.minimum(needed, WIDEST_WITH_SHOULDERS if for_overhang else WIDEST) - widths, 0)
    if lacking.max() < NOTABLE:
        return np.zeros(len(points))
    return np.asarray(ndimage.gaussian_filter1d(ndimage.maximum_filter1d(lacking, 2 * samples + 1), samples / 2))
