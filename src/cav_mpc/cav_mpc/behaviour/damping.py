"""Keeps a dense platoon from amplifying a disturbance, on a road with several lanes.

ADMM takes many rounds to pass a change along a platoon, and until then its plans brake late and swing. With those
alone, each vehicle would brake harder than the one before, until the lane stood still. So a plan is followed only
within ±planner.comfort_accel, and the distance term of the Intelligent Driver Model adds the braking that is needed.
"""

from __future__ import annotations

import math

from cav_core.vehicle.following import idm_pressure, opening_accel

FALLING_BACK = 0.25  # times planner.comfort_accel, with which a gap that is short and does not close is opened


class Damping:
    """Its gap should be a little shorter than the planned one, so that it leaves a settled plan alone."""

    def __init__(self, comfort: float, standstill_gap: float, time_gap: float, margin: float) -> None:
        self._comfort, self._standstill_gap, self._time_gap, self._margin = comfort, standstill_gap, time_gap, margin

    def of_plan(self, accel: float) -> float:
        """What is followed of a planned acceleration, in m/s²."""
        return min(max(accel, -self._comfort), self._comfort)

    def behind(self, gap: float, speed: float, leader_speed: float, leader_accel: float, is_beside: bool) -> float:
        """The most acceleration behind a leader, in m/s²:  max(its own, 0) + comfort · (1 - (desired gap / gap)²).

        That overreacts to a short gap, so the braking is little more than what avoids the leader. One that
        ``is_beside``, in another lane, need not be avoided once the two are abreast.
        """
        comfort, closing = self._comfort, speed - leader_speed
        pressure = idm_pressure(gap, speed, closing, self._standstill_gap, self._time_gap, comfort * comfort)
        allowed = max(leader_accel, 0.0) + comfort * (1 - pressure)
        if allowed >= 0:
            return allowed
        needed = opening_accel(gap - self._margin, closing)
        if is_beside and (gap < self._standstill_gap or needed == math.inf):
            needed = min(needed, comfort)
        return max(allowed, min(leader_accel, 0.0) - needed - FALLING_BACK * comfort)
