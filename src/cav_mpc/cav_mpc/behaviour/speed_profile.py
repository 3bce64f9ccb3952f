"""How fast to go along the path: the plan where there is one, kept within what the vehicle can see."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.compiled import has_kernel
from cav_core.messages import Reference
from cav_core.road.lane import Lane, curve_speeds
from cav_core.timing import ROUNDING, STEP
from cav_core.vehicle.abilities import planned_margin, speed_to_stop_within
from cav_core.vehicle.following import IDM_EXPONENT, idm_pressure, opening_accel, stopping_brake
from cav_mpc.behaviour.damping import Damping

PROFILE_SPARE_TIME = 0.03  # s by which the speeds keep clear of the guard: less than a plan, so as to leave that be
SPARE_TIME_GAP = 0.1  # s by which the time gap exceeds the reaction time when there is no plan
SPEED_LEEWAY, BEND_LEEWAY = 1.01, 1.1  # times what a plan keeps to, in speed and in lateral acceleration
HEADWAY = 0.3  # s behind crossing traffic
FREE_ACCEL, FIRM = 0.75, 1.5  # times planner.comfort_accel: speeding up with no plan, and firm braking
CLOSING_TIME = 2.0  # s in which a speed above the leader's is shed, when that is too near
BEYOND_ANY_BRAKES = 99.0  # m/s²
BARELY_CLOSING = 1e-9  # m/s
REJOIN_TIME = 1.2  # s, the time constant with which a vehicle returns to its plan


@dataclass(slots=True)
class LeaderForecast:
    """The nearest leader, now and after each step. Places are values of s for the own centre."""

    s: list[float]  # where the bumpers would touch
    speeds: list[float]
    brakes: list[float]  # m/s², the hardest that is expected of it
    brake: float  # the greatest of those
    row: int | None = None  # among the surroundings

    def stop(self, k: int) -> float:
        """Where the bumpers would touch once it stands, if it brakes after step k."""
        speed = self.speeds[k]
        return self.s[k] + speed * speed / (2 * self.brakes[k])


@dataclass(slots=True)
class Wish:
    """Where a profile begins, what it should follow, and whom it must stay behind."""

    s: float
    speed: float
    speeds: list[float] | None  # now and after each step; None: follow the leader, or cruise
    leader: LeaderForecast | None
    bounds: list[float] | None = None  # s at which it would meet crossing traffic, now and after each step
    crossing: int | None = None  # the row of the vehicle that sets the lowest of those
    lanes: list[Lane] | None = None  # whose limits and bends count; None: the route's lane there
    is_damped: bool = False  # whether the speeds are those of a plan among several lanes
    yielded_to: LeaderForecast | None = None  # then: the nearest in another lane whose gap is due


@dataclass(slots=True)
class SlowStretch:
    """A stretch of s with a speed limit of its own. With a speed of zero it is a line to stop at."""

    start: float
    end: float
    speed: float
    brake: float = 0.0  # m/s² with which to slow down for it, if that is more than planner.comfort_accel


@dataclass(slots=True)
class Profile:
    """The motion to track, now and after each step."""

    s: list[float]
    speeds: list[float]


@dataclass(slots=True)
class Layout:
    """A profile, and what it was laid out for."""

    wish: Wish
    slow: SlowStretch | None
    profile: Profile


def planned_s(reference: Reference, time: float, steps: int) -> list[float]:
    """The plan's s at ``time`` and each step after it. Past its end it keeps its last speed."""
    return _samples(reference.s, round((time - reference.anchor) / STEP), steps)


@has_kernel("cav_mpc.kernels.speeds")
def rejoining_speeds(
    plan_s: Array, first: int, s: float, speed: float, top: float, spare: float, rejoining: Array
) -> list[float]:
    """From s and a speed back to a plan, from its sample ``first``. What is lost beyond ``spare`` m/s is given up.

    v = planned v + given up + excess · e^(-t/τ) + distance behind · t e^(-t/τ) / τ²,  with τ = REJOIN_TIME.
    ``rejoining`` (steps, 2) has the two functions of t. The planned v counts up to ``top``.
    """
    plan = _samples(plan_s, first, len(rejoining) + 1)
    excess = speed - min(_first_slope(plan), top)
    behind = min(max(plan[0] - s, -2 * spare), spare)
    given_up = min(excess + spare, 0.0)
    speeds = [speed]
    for k, (fading, catching_up) in enumerate(rejoining.tolist()):
        planned = (plan[k + 2] - plan[k]) / (2 * STEP)
        correction = given_up + (excess - given_up) * fading + behind * catching_up
        speeds.append((planned if planned < top else top) + correction)
    return speeds


def _samples(s: Array, first: int, steps: int) -> list[float]:
    if first >= 0 and first + steps < len(s):
        return s[first : first + steps + 1].tolist()
    index = np.arange(first, first + steps + 1)
    return (s.take(index, mode="clip") + np.maximum(index - len(s) + 1, 0) * (s[-1] - s[-2])).tolist()


class SpeedProfile:
    """Lays out the speeds over ``steps`` steps, within the limit, the bends and the leader."""

    def __init__(self, briefing: Briefing, steps: int) -> None:
        planner, abilities = briefing.planner, briefing.abilities
        self._route, self._abilities, self._steps = briefing.route, abilities, steps
        self._comfort, self._max_brake = planner.comfort_accel, briefing.body.max_accel
        self._margin, self._wary = (
            briefing.guard.margin,
            abilities._replace(reaction=abilities.reaction + PROFILE_SPARE_TIME),
        )
        self._standstill_gap = max(planner.standstill_gap, planned_margin(briefing.guard, briefing.sensors))
        self._time_gap = max(planner.time_gap, abilities.reaction + SPARE_TIME_GAP)
        self._damping = Damping(self._comfort, self._standstill_gap, self._time_gap - PROFILE_SPARE_TIME, self._margin)
        self._top, lateral = SPEED_LEEWAY * abilities.cruise, BEND_LEEWAY * briefing.mpc.lateral_accel
        lanes = briefing.road.graph.lanes.values() if briefing.road.has_lanes else self._route.lanes
        self._bends = {lane: _bends_of(lane, self._top, lateral, self._comfort) for lane in lanes}
        self._rejoining = _rejoining(steps)

    def wished(self, reference: Reference, time: float, s: float, speed: float) -> list[float]:
        """Speeds that lead back to the plan, now and after each step."""
        first, top = round((time - reference.anchor) / STEP), max(self._top, speed)
        return rejoining_speeds(reference.s, first, s, speed, top, self._comfort * REJOIN_TIME, self._rejoining)

    def profile(self, wish: Wish, slow: SlowStretch | None) -> Profile:
        """Step by step, the wished speed is lowered for each thing in the way, and kept to what the vehicle can do."""
        s, speed, wished, leader, bounds = wish.s, wish.speed, wish.speeds, wish.leader, wish.bounds
        most_lost, most_gained = self._max_brake * STEP, self._abilities.engine_accel * STEP
        reaction, half_brake = self._wary.reaction, 1 / (2 * self._abilities.brake)
        lanes, margin = wish.lanes or [self._route.lane_at(s)], self._margin
        limits = self._speed_limits(lanes[0], s, speed)
        for lane in lanes[1:]:
            limits = list(map(min, limits, self._speed_limits(lane, s, speed)))
        brake = self._braking_for(slow, s, speed) if slow else 0.0
        positions, speeds = [s], [speed]
        for k in range(1, self._steps + 1):  # with comparisons where it always passes, as min and max are slow
            target = wished[k] if wished else speed + STEP * self._following(s, speed, leader, k - 1)
            if wish.is_damped:
                target = self._damped(target, s, speed, wish, k - 1)
            if target > limits[k]:
                target = max(limits[k], min(target, speed - self._comfort * STEP))
            if leader and target * (reaction + target * half_brake) > leader.stop(k) - margin - s - speed * STEP:
                target = min(target, self._speed_behind(leader, k, s + speed * STEP, speed))
            if bounds:
                target = min(target, self._speed_before_crossing(bounds, k, s, speed))
            if slow and target > slow.speed and s < slow.end:
                target = min(target, math.sqrt(slow.speed**2 + 2 * brake * max(slow.start - s - speed * STEP, 0.0)))
            if target > speed + most_gained:
                target = speed + most_gained
            if target < speed - most_lost or target < 0:
                target = max(speed - most_lost, 0.0)
            s, speed = s + (speed + target) * (STEP / 2), target
            positions.append(s)
            speeds.append(speed)
        return Profile(positions, speeds)

    def _speed_limits(self, lane: Lane, s: float, speed: float) -> list[float]:
        """Now and after each step, where the vehicle would be at a constant speed."""
        bends = self._bends[lane]
        if bends is None:
            return [self._top] * (self._steps + 1)
        return bends.take(lane.index(s + speed * STEP * np.arange(self._steps + 1.0)), mode="clip").tolist()

    def _braking_for(self, slow: SlowStretch, s: float, speed: float) -> float:
        needed = stopping_brake(math.sqrt(max(speed**2 - slow.speed**2, 0.0)), slow.start - s)
        return max(self._comfort, slow.brake, min(needed, BEYOND_ANY_BRAKES))

    def _speed_before_crossing(self, bounds: list[float], k: int, s: float, speed: float) -> float:
        room, moves_on = max(bounds[k] - s - self._margin, 0.0), bounds[k] > bounds[k - 1]
        return min(room / HEADWAY, math.sqrt(2 * FIRM * self._comfort * room) + moves_on * speed)

    def _speed_behind(self, leader: LeaderForecast, k: int, s: float, speed: float) -> float:
        """The speed after step k that keeps the guard quiet, if braking for it needs to be no more than firm.

        A leader that is too near is fallen back from gently, and one that is closed in on is not run into.
        """
        comfort, closing = self._comfort, speed - leader.speeds[k]
        allowed = speed_to_stop_within(self._wary, leader.stop(k) - self._margin - s)
        gap = leader.s[k] - s - self._margin
        needed = opening_accel(gap, closing) if closing > 0 and gap > 0 else 0.0
        slowing = max(leader.speeds[k - 1] - leader.speeds[k], 0.0) / STEP
        gentle = comfort / 2 if closing < 0 else min(comfort / 2 + closing / CLOSING_TIME, FIRM * comfort)
        return max(allowed, speed - STEP * (slowing + max(needed, gentle)))

    def _damped(self, target: float, s: float, speed: float, wish: Wish, k: int) -> float:
        """What ``Damping`` leaves of the speed ``target`` after step k + 1."""
        accel = self._damping.of_plan((target - speed) / STEP)
        if wish.leader:
            accel = min(accel, self._damped_behind(wish.leader, k, s, speed, is_beside=False))
        if wish.yielded_to:
            accel = min(accel, self._damped_behind(wish.yielded_to, k, s, speed, is_beside=True))
        return speed + STEP * accel

    def _damped_behind(self, leader: LeaderForecast, k: int, s: float, speed: float, is_beside: bool) -> float:
        now, then = leader.speeds[k], leader.speeds[k + 1]
        return self._damping.behind(leader.s[k] - s, speed, now, (then - now) / STEP, is_beside)

    def _following(self, s: float, speed: float, leader: LeaderForecast | None, k: int) -> float:
        """The acceleration with no plan, by IDM+:  a · min(1 - (v / cruise)⁴, 1 - (desired gap / gap)²)."""
        comfort = self._comfort
        free = FREE_ACCEL * comfort * (1 - (speed / self._abilities.cruise) ** IDM_EXPONENT)
        if leader is None:
            return free
        gap, closing = leader.s[k] - s, speed - leader.speeds[k]
        # Behind a leader with better brakes, the guard asks for the difference of the two braking distances.
        time_gap = self._time_gap + speed / 2 * (1 / self._abilities.brake - 1 / leader.brake)
        pressure = idm_pressure(gap, speed, closing, self._standstill_gap, time_gap, comfort**2)
        # IDM overreacts to a gap that is short but not closing.
        slowing = max(leader.speeds[k] - leader.speeds[k + 1], 0) / STEP
        enough = comfort + opening_accel(gap - self._margin, max(closing, BARELY_CLOSING)) + slowing
        return min(free, max(FREE_ACCEL * comfort * (1 - pressure), -enough))


def _first_slope(s: list[float]) -> float:
    """The speed at the first of the samples, from the parabola through the first three."""
    return (4 * s[1] - 3 * s[0] - s[2]) / (2 * STEP)


@lru_cache(maxsize=256)
def _bends_of(lane: Lane, top: float, lateral_accel: float, brake: float) -> Array | None:
    """As ``curve_speeds``, or None if nothing calls for less than the speed ``top``."""
    speeds = curve_speeds(lane, top, lateral_accel, brake)
    return speeds if speeds.min() < top - ROUNDING else None


@lru_cache(maxsize=16)
def _rejoining(steps: int) -> Array:
    """e^(-t/τ) and t e^(-t/τ) / τ² after each step, with τ = REJOIN_TIME."""
    times = [STEP * k / REJOIN_TIME for k in range(1, steps + 1)]
    return np.array([(math.exp(-time), time * math.exp(-time) / REJOIN_TIME) for time in times])
