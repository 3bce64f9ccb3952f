"""Kinematics of one vehicle behind another."""

from __future__ import annotations

import math


def stopping_brake(speed: float, distance: float) -> float:
    """The constant braking that stops within a distance."""
    if speed <= 0:
        return 0.0
    return speed**2 / (2 * distance) if distance > 0 else math.inf


def opening_accel(gap: float, closing: float, deadline: float = 0.0) -> float:
    """The constant relative acceleration that has the gap at zero or more from ``deadline`` seconds on."""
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
        return distance / max(speed, limit / 4)
    speeding_up = (limit**2 - speed**2) / (2 * accel)
    if distance < speeding_up:
        return (math.sqrt(speed**2 + 2 * accel * distance) - speed) / accel
    return (limit - speed) / accel + (distance - speeding_up) / limit


def idm_pressure(gap: float, speed: float, closing: float, standstill: float, time_gap: float, ab: float) -> float:
    """The Intelligent Driver Model's (desired gap / gap)². ``ab`` is its acceleration times its braking."""
    desired = standstill + max(speed * time_gap + speed * closing / (2 * math.sqrt(ab)), 0.0)
    return (desired / max(gap, 0.01 * standstill)) ** 2
