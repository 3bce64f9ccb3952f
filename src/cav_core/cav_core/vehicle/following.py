"""Kinematics of one vehicle behind another."""

from __future__ import annotations

import math

IDM_EXPONENT = 4  # on the speed, in the Intelligent Driver Model
SLOWEST_SHARE = 0.25  # of its limit: the least speed that a vehicle is taken to have where it divides a distance
LEAST_GAP = 0.01  # share of the gap at rest that any gap counts as


def stopping_brake(speed: float, distance: float) -> float:
    """v² / 2 distance: the constant braking, in m/s², that stops within a distance."""
    if speed <= 0:
        return 0.0
    return speed**2 / (2 * distance) if distance > 0 else math.inf


def opening_accel(gap: float, closing: float, deadline: float = 0.0) -> float:
    """The constant relative acceleration, in m/s², that has the gap at zero or more from ``deadline`` seconds on.

    The gap is in m, and may be negative. It shrinks at ``closing`` m/s.
    """
    if closing > 0 and gap > 0 and 2 * gap / closing > deadline:
        return closing**2 / (2 * gap)
    if deadline <= 0:
        return 0.0 if gap >= 0 and closing <= 0 else math.inf
    return max(2 * (closing * deadline - gap) / deadline**2, 0.0)


def travel(speed: float, accel: float, time: float) -> tuple[float, float]:
    """Distance and speed after a time at constant acceleration, which ends at a standstill."""
    if speed + accel * time < 0:
        return (speed**2 / (-2 * accel) if accel < 0 else 0.0), 0.0
    return (speed + accel * time / 2) * time, speed + accel * time


def travel_time(distance: float, speed: float, accel: float, limit: float) -> float:
    """Time for a distance when speeding up to a limit. Negative for a point that lies behind."""
    if distance <= 0 or speed >= limit:
        return distance / max(speed, SLOWEST_SHARE * limit)
    speeding_up = (limit**2 - speed**2) / (2 * accel)
    if distance < speeding_up:
        return (math.sqrt(speed**2 + 2 * accel * distance) - speed) / accel
    return (limit - speed) / accel + (distance - speeding_up) / limit


def idm_pressure(gap: float, speed: float, closing: float, standstill: float, time_gap: float, ab: float) -> float:
    """The Intelligent Driver Model's (desired gap / gap)². ``ab`` is its acceleration times its braking.

    desired gap = standstill + max(speed · time_gap + speed · closing / 2√ab, 0),  in m, m/s and s.
    """
    desired = standstill + max(speed * time_gap + speed * closing / (2 * math.sqrt(ab)), 0.0)
    return math.pow(desired / max(gap, LEAST_GAP * standstill), 2.0)  # compiled, ** makes Python objects
