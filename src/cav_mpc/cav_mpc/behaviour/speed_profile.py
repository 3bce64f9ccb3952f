"""How fast to go along the path: the plan where there is one, kept within what the vehicle can see."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Abilities, Reference
from cav_core.road import Route
from cav_core.road.path import curve_speeds
from cav_core.settings import Scenario, VehicleSettings
from cav_core.timing import STEP
from cav_core.vehicle.abilities import planned_margin, speed_to_stop_within
from cav_core.vehicle.following import idm_pressure, opening_accel, stopping_brake

SPARE_TIME = 0.03  # s by which the speeds keep clear of the guard: less than a plan does, so that they leave it be
HEADWAY = 0.3  # s behind crossing traffic
FIRM = 1.5  # times planner.comfort_accel
CLOSING_TIME = 2.0  # s in which a speed above the leader's is shed, when that is too near
BEYOND_ANY_BRAKES = 99.0  # m/s²
REJOIN_TIME = 1.2  # s, the time constant with which a vehicle returns to its plan


class Ahead(NamedTuple):
    """The nearest leader after each step: s at which the bumpers would touch, and its speed."""

    s: list[float]
    speeds: list[float]
    lines: list[float]  # s at which the guard would have this vehicle stop, if the leader braked then
    brake: float  # m/s², the hardest that is expected of it


class Wish(NamedTuple):
    s: float
    speed: float
    speeds: list[float] | None  # now and after each step; None: follow the leader, or cruise
    ahead: Ahead | None
    bounds: list[float] | None = None  # s at which it would meet crossing traffic, now and after each step


class SlowStretch(NamedTuple):
    """A stretch with a speed limit of its own. With a speed of zero it is a line to stop at."""

    start: float
    end: float
    speed: float


def planned_s(reference: Reference, time: float, steps: int) -> Array:
    """The plan's s at ``time`` and each step after it. Past its end it keeps its last speed."""
    s = reference.s
    first = round((time - reference.anchor) / STEP)
    if first >= 0 and first + steps < len(s):
        return s[first : first + steps + 1]
    index = np.arange(first, first + steps + 1)
    return s.take(index, mode="clip") + np.maximum(index - len(s) + 1, 0) * (s[-1] - s[-2])


class SpeedProfile:
    """Lays out the speeds over the horizon, within the limit, the bends and the leader."""

    def __init__(
        self, scenario: Scenario, route: Route, body: VehicleSettings, abilities: Abilities, steps: int
    ) -> None:
        cruise, self._abilities = abilities.cruise, abilities
        self._settings, self._body, self._cruise, self._steps = scenario.planner, body, cruise, steps
        self._margin, self._wary = scenario.guard.margin, abilities._replace(reaction=abilities.reaction + SPARE_TIME)
        self._standstill_gap = max(self._settings.standstill_gap, planned_margin(scenario))
        self._time_gap = max(self._settings.time_gap, abilities.reaction + 0.1)
        comfort, lateral = self._settings.comfort_accel, 1.1 * scenario.mpc.lateral_accel
        lanes = [route.lane, *([route.merge.target] if route.merge else [])]
        self._caps = [(lane, curve_speeds(lane, 1.01 * cruise, lateral, comfort)) for lane in lanes]
        self._step_numbers = np.arange(steps + 1.0)
        times = STEP * np.arange(1, steps + 1) / REJOIN_TIME
        self._rejoining = np.c_[np.ones(steps), np.exp(-times), times * np.exp(-times) / REJOIN_TIME]

    def wished(self, reference: Reference, time: float, s: float, speed: float) -> list[float]:
        """Speeds that lead back to the plan. What the vehicle has lost beyond a little, it gives up."""
        plan = planned_s(reference, time, self._steps + 1)
        here, next_one, after = plan[:3].tolist()
        top, spare = max(1.01 * self._cruise, speed), self._settings.comfort_accel * REJOIN_TIME
        first = min((4 * next_one - 3 * here - after) / (2 * STEP), top)
        excess, behind = speed - first, min(max(here - s, -2 * spare), spare)
        given_up = min(excess + spare, 0.0)
        speeds = np.minimum((plan[2:] - plan[:-2]) / (2 * STEP), top)
        return [speed, *(speeds + self._rejoining.dot((given_up, excess - given_up, behind))).tolist()]

    def profile(self, wish: Wish, slow: SlowStretch | None) -> tuple[Array, Array]:
        """s and speed now and after each step, both (N + 2,)."""
        s, speed, wished, ahead, bounds = wish
        comfort, margin = self._settings.comfort_accel, self._margin
        hardest, strongest = self._body.max_accel * STEP, self._abilities.engine_accel * STEP
        reaction, half_brake = self._wary.reaction, 1 / (2 * self._abilities.brake)
        lane, table = self._caps[-1] if s > self._caps[0][0].end else self._caps[0]
        caps = table.take(lane.index(s + speed * STEP * self._step_numbers), mode="clip").tolist()
        brake = self._braking_for(slow, s, speed) if slow else 0.0
        positions, speeds = [s], [speed]
        for k in range(1, self._steps + 1):  # with comparisons where it always passes, as min and max are slow
            target = wished[k] if wished else speed + STEP * self._following(s, speed, ahead, k - 1)
            if target > caps[k]:
                target = max(caps[k], min(target, speed - comfort * STEP))
            if ahead and target * (reaction + target * half_brake) > ahead.lines[k] - s - speed * STEP:
                target = min(target, self._speed_behind(ahead, k, s + speed * STEP, speed))
            if bounds:
                room = max(bounds[k] - s - margin, 0.0)
                moves_on = bounds[k] > bounds[k - 1]
                target = min(target, room / HEADWAY, math.sqrt(2 * FIRM * comfort * room) + moves_on * speed)
            if slow and target > slow.speed and s < slow.end:
                target = min(target, math.sqrt(slow.speed**2 + 2 * brake * max(slow.start - s - speed * STEP, 0.0)))
            if target > speed + strongest:
                target = speed + strongest
            if target < speed - hardest or target < 0:
                target = max(speed - hardest, 0.0)
            s, speed = s + (speed + target) * (STEP / 2), target
            positions.append(s)
            speeds.append(speed)
        return np.array(positions), np.array(speeds)

    def _braking_for(self, slow: SlowStretch, s: float, speed: float) -> float:
        needed = stopping_brake(math.sqrt(max(speed**2 - slow.speed**2, 0.0)), slow.start - s)
        return max(self._settings.comfort_accel, min(needed, BEYOND_ANY_BRAKES))

    def _speed_behind(self, ahead: Ahead, k: int, s: float, speed: float) -> float:
        """The speed after step k that keeps the guard quiet, if braking for it needs to be no more than firm.

        A leader that is too near is fallen back from gently, and one that is closed in on is not run into.
        """
        comfort, closing = self._settings.comfort_accel, speed - ahead.speeds[k]
        allowed = speed_to_stop_within(self._wary, ahead.lines[k] - s)
        gap = ahead.s[k] - s - self._margin
        needed = opening_accel(gap, closing) if closing > 0 and gap > 0 else 0.0
        slowing = max(ahead.speeds[k - 1] - ahead.speeds[k], 0.0) / STEP
        gentle = comfort / 2 if closing < 0 else min(comfort / 2 + closing / CLOSING_TIME, FIRM * comfort)
        return max(allowed, speed - STEP * (slowing + max(needed, gentle)))

    def _following(self, s: float, speed: float, ahead: Ahead | None, k: int) -> float:
        """IDM+, with the gaps that a plan would keep."""
        settings = self._settings
        comfort = settings.comfort_accel
        accel = 0.75 * comfort * (1 - (speed / self._cruise) ** 4)
        if ahead is None:
            return accel
        gap, closing = ahead.s[k] - s, speed - ahead.speeds[k]
        # Behind a leader with better brakes, the guard asks for the difference of the two braking distances.
        time_gap = self._time_gap + speed / 2 * (1 / self._abilities.brake - 1 / ahead.brake)
        pressure = idm_pressure(gap, speed, closing, self._standstill_gap, time_gap, comfort**2)
        # IDM overreacts to a gap that is short but not closing.
        enough = (
            comfort
            + opening_accel(gap - self._margin, max(closing, 1e-9))
            + max(ahead.speeds[k] - ahead.speeds[k + 1], 0) / STEP
        )
        return min(accel, max(0.75 * comfort * (1 - pressure), -enough))
