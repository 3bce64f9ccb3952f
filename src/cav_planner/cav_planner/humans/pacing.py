"""How a vehicle approaches a merge among humans: it spends its wait early, and then holds a steady pace.

A human follows the vehicle ahead, so an automated one sets the speed of all the humans behind it. Humans keep their
shortest gaps at a steady speed well below the one that they want, and lose time whenever their leader speeds up.
"""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array
from cav_core.vehicle.following import travel_time
from cav_planner.pairwise.metering import DIP, LAST_SECONDS, SLOWEST, goal_speeds

STEADY_TIME = 9.0  # s before the zone from which a vehicle that had to wait holds the pace, so that humans close up
LAST_STRETCH = 2.2  # s at cruise speed before the zone from which any vehicle holds it: humans judge their gaps there
HURRY = 1.1  # times the pace: the most at which to reach the zone
# These are shares of planner.comfort_accel.
GENTLE = 0.5  # with which to go over to the pace
COASTING = 0.125  # that must be enough to shed the speed that was gained to catch up
LEAVING = 0.6  # with which to speed up from the zone on


def top_speed(speed: float, distance: float, pace: float, cruise: float, comfort: float) -> float:
    """The most that a vehicle drives at ``distance`` metres from the zone, in m/s. It may keep a higher ``speed``."""
    room = max(distance - LAST_STRETCH * cruise, 0.0)
    return min(max(speed, math.sqrt((HURRY * pace) ** 2 + 2 * COASTING * comfort * room)), cruise)


def approach_time(distance: float, speed: float, accel: float, top: float, end: float, brake: float) -> float:
    """The least time for a distance, at up to the speed ``top``, that ends at no more than the speed ``end``."""
    if distance > 0 and speed**2 - end**2 >= 2 * brake * distance:
        return 2 * distance / (speed + end)
    peak = math.sqrt((2 * accel * brake * max(distance, 0.0) + brake * speed**2 + accel * end**2) / (accel + brake))
    peak = max(min(peak, top), speed)
    if distance <= 0 or peak <= end or speed**2 + 2 * accel * distance <= end**2:
        return travel_time(distance, speed, accel, top)
    changing = (peak**2 - speed**2) / (2 * accel) + (peak**2 - end**2) / (2 * brake)
    return (peak - speed) / accel + (peak - end) / brake + max(distance - changing, 0.0) / peak


def paced_time(distance: float, speed: float, accel: float, pace: float, cruise: float, comfort: float) -> float:
    """The least time to the zone for an automated vehicle that is to pass it at ``pace``."""
    end, last = min(HURRY * pace, cruise), min(max(distance, 0.0), LAST_STRETCH * cruise)
    top, before = top_speed(speed, distance, pace, cruise, comfort), distance - last
    speed_then = min(math.sqrt(speed**2 + 2 * accel * before), end) if before > 0 else speed
    return approach_time(before, speed, accel, top, end, GENTLE * comfort) + travel_time(last, speed_then, accel, end)


def paced_speeds(
    times: list[float],
    speed: float,
    distance: float,
    due: float,
    pace: float,
    cruise: float,
    accel: float,
    comfort: float,
) -> Array:
    """Speeds (n,) at evenly spaced ``times`` that reach the zone at ``due`` and at ``pace``, within ±``accel``."""
    steady = STEADY_TIME if distance < pace * due else LAST_STRETCH * cruise / pace
    if due - steady <= LAST_SECONDS or distance <= steady * pace:
        steady = 0.0
    slowest, gentle = min(SLOWEST * cruise, DIP * speed, DIP * pace), min(accel, GENTLE * comfort)
    goals = goal_speeds(times, speed, distance - steady * pace, due - steady, pace, gentle, slowest)
    speeds, step, top = [], accel * times[0], top_speed(speed, distance, pace, cruise, comfort)
    for goal, time in zip(goals, times, strict=True):
        wanted = min(goal, top) if time < due else min(goal + LEAVING * comfort * (time - due), cruise)
        speed += min(max(max(wanted, 0.0) - speed, -step), step)
        speeds.append(speed)
    return np.array(speeds)
