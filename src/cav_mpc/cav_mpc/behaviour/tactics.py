"""Decides, once in each step, which lane to be in and how fast to go."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Odometry, Reference
from cav_core.road import road_of
from cav_core.road.path import Path
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_core.vehicle.abilities import abilities_of
from cav_core.vehicle.following import stopping_brake
from cav_mpc.behaviour.lane_change import LaneChange, Phase
from cav_mpc.behaviour.lookahead import Lookahead
from cav_mpc.behaviour.speed_profile import SlowStretch, SpeedProfile, Wish, planned_s
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.course import Course
from cav_mpc.control.estimator import Forecast
from cav_mpc.safety.gap_acceptance import Approach, Gap, Promises
from cav_mpc.safety.layer import Intent, SafetyLayer

STALE_REFERENCE = 0.5  # s


class Decision(NamedTuple):
    """What DCIMPC is to track, and what the safety layer is to know of it."""

    course: Course
    intent: Intent
    planned: bool  # whether it follows a plan


class Place(NamedTuple):
    """The vehicle now, and at the start of the step in which a new command begins to act."""

    now: Odometry
    s: float
    ahead: Forecast
    s_ahead: float

    @property
    def delay_steps(self) -> int:
        """From the one to the other."""
        return round((self.ahead.state.time - self.now.time) / STEP)


def promises_in(reference: Reference | None, time: float, scenario: Scenario) -> Promises:
    """A promise outlives the planner that made it, since the other side still relies on it."""
    if reference is None or time > reference.time + scenario.planner.promise:
        return Promises((), ())
    ends = zip(reference.followers, reference.followers_until, strict=True)
    return Promises(reference.leaders, [name for name, end in ends if end > time])


class Tactics:
    """It follows the plan where there is one, and asks the safety layer before it changes lane."""

    def __init__(self, scenario: Scenario, start: VehicleStart, safety: SafetyLayer, view: Surroundings) -> None:
        self._scenario, self._safety, self._body = scenario, safety, scenario.body(start)
        route, abilities = road_of(scenario).routes[start.route], abilities_of(scenario, start)
        self._steps = scenario.mpc.horizon + 1
        self._speeds = SpeedProfile(scenario, route, self._body, abilities, self._steps)
        self._lookahead = Lookahead(scenario, start, safety.leaders, view, self._steps)
        self._change = LaneChange(scenario, route, self._body, abilities.cruise) if route.merge else None
        self._final_path = Path(route.lane_at(math.inf))

    def decide(self, place: Place, reference: Reference | None, promises: Promises, brake: float) -> Decision:
        """``brake`` is the braking in m/s² with which the vehicle must stop, or 0."""
        scenario, ahead, start = self._scenario, place.ahead.state, place.s_ahead
        plan, speed = self._plan_in(reference, place.now.time), max(ahead.speed, 0.0)
        if self._change:
            self._change.update(ahead, start)
        change = self._change = None if self._change and self._change.phase is Phase.DONE else self._change
        as_published = None
        if plan and not brake and not scenario.mpc.follow_path:
            as_published = planned_s(plan, ahead.time, self._steps)
            if not scenario.guard.enabled:
                return Decision(Course(self._path, start, as_published), Intent(self._path, True), True)
        speeds = self._speeds.wished(plan, ahead.time, start, speed) if plan else None
        if brake:
            speeds = [max(speed - brake * STEP * k, 0.0) for k in range(self._steps + 1)]
        committed = change is not None and change.phase is Phase.COMMITTED
        lanes = self._path.lanes_at(place.s) if committed else [self._path.lane]
        partners = () if committed else promises.leaders
        wish = Wish(start, speed, speeds, self._lookahead.ahead(lanes, partners, place.s, speed, place.delay_steps))
        if change and not committed:
            profile = self._try_to_merge(change, place, wish, stopping=bool(brake))
        else:
            slow = change.slow_stretch(change.path) if change else None
            bounds = self._lookahead.crossing_bounds(self._safety.crossings, place.delay_steps)
            profile = self._speeds.profile(wish._replace(bounds=bounds), slow)[0]
        pull_out = change.pull_out(ahead, start, place.ahead.steering.command) if change else None
        intent = Intent(self._path, change is None or committed, pull_out)
        return Decision(
            Course(self._path, start, profile if as_published is None else as_published), intent, plan is not None
        )

    @property
    def _path(self) -> Path:
        return self._change.path if self._change else self._final_path

    def _plan_in(self, reference: Reference | None, time: float) -> Reference | None:
        if reference is None or len(reference.s) < 2 or time - reference.time > STALE_REFERENCE:
            return None
        # As published, a vehicle holds its last speed for ever once its only plan has run out.
        ended = time > reference.anchor + STEP * len(reference.s)
        return None if ended and self._scenario.mpc.follow_path else reference

    def _try_to_merge(self, change: LaneChange, place: Place, wish: Wish, stopping: bool) -> Array:
        """Ask for the gap, and return the s to be at after each step."""
        changes, ahead = change.changes, place.ahead.state
        path = change.candidate(ahead, wish.s)
        profile, speeds = self._speeds.profile(wish, change.slow_stretch(path))
        room = changes.waiting_line - wish.s - self._body.accel_lag * wish.speed
        far_off = profile[-1] < path.start and stopping_brake(wish.speed, room) < self._scenario.planner.comfort_accel
        desperate = (
            wish.speed**2 / (2 * self._body.max_accel) > changes.last_start - wish.s - self._body.accel_lag * wish.speed
        )
        if far_off or (stopping and not desperate):
            change.answer(Gap.BLOCKED, path, ahead, wish.s)
            return profile
        until = min(int(np.searchsorted(profile, changes.crossing(path))), len(profile) - 1)
        begun, steps = change.phase is not Phase.WAITING, place.delay_steps + until
        approach = Approach(place.s, wish.speed, steps, float(profile[until]), float(speeds[until]), begun, desperate)
        gap = self._safety.judge_gap(approach, path)
        change.answer(gap, path, ahead, wish.s)
        if change.phase is Phase.PERMITTED or gap is Gap.OPENING:
            return profile
        return self._speeds.profile(wish, SlowStretch(changes.waiting_line, math.inf, 0.0))[0]
