"""A human driver: the Intelligent Driver Model, gap acceptance at the ramp, and no radio."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random

from cav_core.messages import Command, Odometry
from cav_core.road import road_of
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant
from cav_core.road.path import LaneChanges, Path, curve_speeds
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_core.vehicle.following import idm_pressure, stopping_brake


class Human:
    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._settings, self._body = scenario.humans, scenario.body(start)
        self._route = route = road_of(scenario).routes[start.route]
        spread = self._settings.speed_spread * Random(f"{scenario.seed} driver {start.id}").uniform(-1, 1)
        self._cruise = start.cruise or scenario.road.speed_limit * (1 + spread)
        self._path = Path(route.lane_at(start.s))
        lateral = scenario.mpc.lateral_accel
        self._caps = {
            lane: curve_speeds(lane, self._cruise, lateral, self._settings.comfort_brake)
            for lane in (route.lane, route.lane_at(math.inf))
        }
        self._changes = None
        if route.merge and self._path.lane is route.lane:
            self._changes = LaneChanges(route, self._body, self._cruise, lateral, exact=False)

    def drive(self, state: Odometry, s: float, others_in: Callable[[Lane], list[Occupant]]) -> Command:
        """``others_in`` gives the other vehicles in a lane, from back to front."""
        settings, changes, speed = self._settings, self._changes, state.speed
        if changes and self._path.target is None:
            self._consider_merging(changes, state, s, others_in)
        path = self._path
        if path.target and s > path.start + path.length:
            path = self._path = Path(path.target)
            changes = self._changes = None
        lanes = path.lanes_at(s)
        cruise = float(self._caps[lanes[0]].take(int((s - lanes[0].start) / lanes[0].spacing), mode="clip"))
        leaders = [next((other for other in others_in(lane) if other.s > s), None) for lane in lanes]
        accel = min(self._idm(s, speed, self._body.length, cruise, leader) for leader in leaders)
        if changes and path.target:
            accel = min(accel, max((1.1 * path.length / changes.duration - speed) / (3 * STEP), -settings.max_brake))
        elif changes:
            room = changes.waiting_line - s
            needed = stopping_brake(speed + 0.1 * settings.accel, room) if speed or room <= 0 else 0.0
            accel = min(accel, -needed + 5 * max(settings.comfort_brake - needed, 0.0))
        accel = max(accel, -settings.max_brake)
        return Command(state.time, max(speed + accel * STEP, 0.0), abs(accel), path.steer(state, s, self._body))

    def _consider_merging(
        self, changes: LaneChanges, state: Odometry, s: float, others_in: Callable[[Lane], list[Occupant]]
    ) -> None:
        change = changes.starting(s, 0.0)
        assert change.target
        if not change.start - 0.15 * state.speed <= s < changes.last_start:
            return
        if stopping_brake(state.speed, changes.waiting_line - s) < self._settings.max_brake:
            # It takes a while to reach the lane line, and the gap must still be there then.
            delay = min((changes.crossing(change) - s) / max(state.speed, 1e-3), 2.0)
            if not all(self._gap_accepted(s, state.speed, others_in(change.target), time) for time in (0.0, delay)):
                return
        elif not self._gap_accepted(s, state.speed, others_in(change.target), 0.0):
            return
        self._path = change

    def _gap_accepted(self, s: float, speed: float, others: list[Occupant], time: float) -> bool:
        me, limit = Occupant(s + speed * time, speed, 0.0, self._body.length, -1), -self._settings.merge_brake
        for other in others:
            then = other._replace(s=other.s + other.speed * time)
            follower, leader = (me, then) if other.s > s else (then, me)
            if self._idm(follower.s, follower.speed, follower.length, self._cruise, leader) < limit:
                return False
        return True

    def _idm(self, s: float, speed: float, length: float, cruise: float, leader: Occupant | None) -> float:
        settings, pressure = self._settings, 0.0
        if leader:
            gap, ab = leader.s - s - (leader.length + length) / 2, settings.accel * settings.comfort_brake
            pressure = idm_pressure(gap, speed, speed - leader.speed, settings.standstill_gap, settings.time_gap, ab)
        return settings.accel * (1 - (speed / cruise) ** 4 - pressure)
