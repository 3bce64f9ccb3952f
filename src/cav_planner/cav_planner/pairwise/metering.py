"""Spends a vehicle's wait far upstream, so that it passes the merge at full speed.

With a gap that has a fixed part, a lane carries most at its limit. Vehicles that slowed down only when they
met would pass the merge slowly, and the queue would feed on itself.
"""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array

SLOWEST = 0.35  # share of the top speed below which a queue in one lane would carry too little
DIP = 0.9  # share of the present speed, for a vehicle that is slower than that already
LAST_SECONDS = 1.5  # in which the schedule is no longer chased


def metered_speeds(times: list[float], speed: float, distance: float, due: float, top: float, accel: float) -> Array:
    """Speeds (n,) at evenly spaced ``times`` that cover a distance by ``due`` and end at ``top``, within ±``accel``."""
    goals = goal_speeds(times, speed, distance, due, top, accel, min(SLOWEST * top, DIP * speed))
    speeds, step = [], accel * times[0]
    for goal in goals:  # with comparisons, as min and max are slow
        change = (0.0 if goal < 0 else top if goal > top else goal) - speed
        speed += -step if change < -step else step if change > step else change
        speeds.append(speed)
    return np.array(speeds)


def goal_speeds(
    times: list[float], speed: float, distance: float, due: float, end: float, accel: float, slowest: float
) -> list[float]:
    """Speeds at these ``times`` that cover a distance by ``due`` and reach ``end`` then, before any limit is applied.

    With the least effort the acceleration is linear in time, so  v = speed + first · u + second · u²  at the share u
    of the time. Where that would dip below ``slowest``, the vehicle holds a steady speed, and speeds up at the end.
    """
    if due <= LAST_SECONDS or distance <= 0:
        return [end] * len(times)
    ahead, rise = distance / due - speed, end - speed
    first, second = 6 * ahead - 2 * rise, 3 * rise - 6 * ahead
    if first < 0 < second and speed - first**2 / (4 * second) < slowest:
        steady = _steady_speed(speed, distance, due, end, accel)
        return [max(steady, end - accel * max(due - time, 0.0)) for time in times]
    shares = [time / due if time < due else 1.0 for time in times]
    return [speed + share * (first + share * second) for share in shares]


def highest_end_speed(speed: float, distance: float, due: float, top: float, accel: float) -> float:
    """The most, up to ``top``, at which a vehicle can end a distance no sooner than ``due``, within ±``accel``.

    It slows down to a speed c, holds that if it is the lowest allowed, and speeds up for the rest of the time:
    distance = c due + ((speed - c)² + (end - c)²) / 2 accel.
    """
    spare = accel * due - speed
    dip = math.sqrt(max((spare**2 - speed**2) / 2 + accel * distance, 0.0)) - spare
    if dip >= speed or due <= LAST_SECONDS:
        return top
    dip = max(dip, min(SLOWEST * top, DIP * speed))
    return min(dip + math.sqrt(max(2 * accel * (distance - dip * due) - (speed - dip) ** 2, 0.0)), top)


def _steady_speed(speed: float, distance: float, due: float, top: float, accel: float) -> float:
    """The c that solves distance = c due + ((speed - c)² + (top - c)²) / 2 accel, or comes nearest."""
    middle = (speed + top - accel * due) / 2
    return middle + math.sqrt(max(middle**2 + accel * distance - (speed**2 + top**2) / 2, 0.0))
