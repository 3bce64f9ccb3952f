"""From the map's speed limit at each sample to the scenario's pairs of an s and a limit."""

from __future__ import annotations

import itertools

import numpy as np

from cav_core.arrays import Array
from cav_core.settings.road import SpeedLimits
from cav_tools.maps.layout import SPEED_LIMITS

SHORTEST_STRETCH = 3  # m with a limit of its own


def filled(limits: Array, default: Array | float) -> Array:
    """Each limit holds until the next, and the first from the start. With none at all, ``default`` holds."""
    given = np.flatnonzero(~np.isnan(limits))
    if not len(given):
        return np.zeros(len(limits)) + default
    return np.asarray(limits[given[(np.searchsorted(given, np.arange(len(limits)), "right") - 1).clip(0)]])


def drivable(limits: Array) -> Array:
    """As the scenario has them: within what vehicles can drive, and rounded."""
    return np.asarray(np.clip(limits, *SPEED_LIMITS).round(2))


def signs(s: Array, limits: Array) -> SpeedLimits:
    """[s, limit] wherever the limit changes. The first is at or before the first s."""
    found = [(float(np.floor(s[0])), float(limits[min(SHORTEST_STRETCH, len(s) - 1)]))]
    for limit, group in itertools.groupby(range(len(s)), lambda index: float(limits[index])):
        first, *rest = group
        if len(rest) >= SHORTEST_STRETCH and limit != found[-1][1] and round(s[first]) > found[-1][0]:
            found.append((float(round(s[first])), limit))
    return tuple(found)
