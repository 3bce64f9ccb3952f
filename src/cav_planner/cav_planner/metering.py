"""Spends a vehicle's wait far upstream, so that it passes the merge at full speed.

With a gap that has a fixed part, a lane carries most at its limit. Vehicles that slowed down only when they
met would pass the merge slowly, and the queue would feed on itself.
"""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array

EASING_TIME = 2.5  # s, with which the speed follows its schedule


def metered_speeds(times: Array, speed: float, distance: float, due: float, top: float, accel: float) -> Array:
    """Speeds at the evenly spaced ``times`` that cover a distance by ``due``: a cruise, then ``accel`` up to ``top``."""
    cruise, spare = top, due * top - distance
    if due > 0 and spare > 0:
        square = due**2 - 2 * spare / accel
        cruise = top - accel * (due - math.sqrt(square)) if square > 0 else distance / due - accel * due / 2
    speeds, dt = [], float(times[0])
    for time in times.tolist():
        rising = top - accel * (due - time) if spare > 0 and 2 * spare < accel * due**2 else cruise + accel * time
        goal = min(max(cruise, rising, 0.0), top)
        ahead = accel if cruise < rising < top else 0.0
        speed += dt * min(max((goal - speed) / EASING_TIME + ahead, -1.5 * accel), 1.5 * accel)
        speeds.append(speed)
    return np.array(speeds)
