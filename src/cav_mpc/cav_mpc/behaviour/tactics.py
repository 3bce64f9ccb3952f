"""Decides, once in each step, which line to drive and how fast to go along it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.messages import Reference
from cav_core.timing import STEP
from cav_core.vehicle.following import stopping_brake
from cav_mpc.behaviour.lane_change import LaneChange, State
from cav_mpc.behaviour.lane_choice import LaneChoice
from cav_mpc.behaviour.lookahead import Lookahead
from cav_mpc.behaviour.speed_profile import Profile, SlowStretch, SpeedProfile, Wish, planned_s
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.course import Course
from cav_mpc.control.estimator import Place
from cav_mpc.safety.gap_acceptance import Approach, GapVerdict, Promises
from cav_mpc.safety.layer import Intent, SafetyLayer

STALE_REFERENCE = 0.5  # s after which a reference's plan is no longer followed
SHORTEST_PLAN = 2  # samples, from which a speed can be read


class Decision(NamedTuple):
    """What DCIMPC is to track, and what the safety layer is to know of it."""

    course: Course
    intent: Intent
    planned: bool  # whether it follows a plan


class Tactics:
    """It follows the plan where there is one, and asks the safety layer before it changes lane."""

    def __init__(self, briefing: Briefing, safety: SafetyLayer, surroundings: Surroundings) -> None:
        self._briefing, self._safety = briefing, safety
        self._steps = briefing.mpc.horizon + 1  # one more, so that a course serves the next step's early iterations
        self._speeds = SpeedProfile(briefing, self._steps)
        self._lookahead = Lookahead(briefing, safety.leaders, surroundings, self._steps)
        self._lanes = LaneChoice(briefing, needs_gap=safety.is_on)

    def decide(self, place: Place, reference: Reference | None, promises: Promises, brake: float) -> Decision:
        """The course for this step. ``brake`` is the braking of a halt in m/s², or 0 if there is none."""
        lanes, pose = self._lanes, place.forecast.state
        lanes.update(place)
        plan = self._plan_in(reference, place.now.time)
        # As published, the plan's own s is tracked however far the vehicle is from it.
        if plan and not brake and not self._briefing.mpc.follow_path:
            if self._safety.is_on:  # a lane change still needs its gap
                self._lay_out(place, plan, promises, brake)
            s = planned_s(plan, pose.time, self._steps)
        else:
            s = self._lay_out(place, plan, promises, brake)
        pull_out = (
            lanes.change.pull_out(pose, place.forecast_s, place.forecast.steering.command) if lanes.change else None
        )
        return Decision(Course(lanes.path, place.forecast_s, s), Intent(lanes.path, lanes.lane, pull_out), bool(plan))

    def _plan_in(self, reference: Reference | None, time: float) -> Reference | None:
        if reference is None or len(reference.s) < SHORTEST_PLAN or time - reference.time > STALE_REFERENCE:
            return None
        # As published, a vehicle holds its last speed for ever once its only plan has run out.
        has_ended = time > reference.anchor + STEP * len(reference.s)
        return None if has_ended and self._briefing.mpc.follow_path else reference

    def _lay_out(self, place: Place, plan: Reference | None, promises: Promises, brake: float) -> Array:
        """The s to be at, now and after each step. A lane change that is not committed asks for its gap."""
        change, wish = self._lanes.change, self._wish(place, plan, promises, brake)
        if change and change.state is not State.COMMITTED:
            return self._try_to_merge(change, place, wish, stopping=bool(brake)).s
        bounds = self._lookahead.crossing_bounds(self._safety.crossings, place.delay_steps)
        slow = change.slow_stretch(change.path) if change else None
        return self._speeds.profile(wish._replace(bounds=bounds), slow).s

    def _wish(self, place: Place, plan: Reference | None, promises: Promises, brake: float) -> Wish:
        pose, change, path = place.forecast.state, self._lanes.change, self._lanes.path
        speed, speeds = max(pose.speed, 0.0), None
        if brake:
            speeds = [max(speed - brake * STEP * k, 0.0) for k in range(self._steps + 1)]
        elif plan:
            speeds = self._speeds.wished(plan, pose.time, place.forecast_s, speed)
        if change and change.state is State.COMMITTED:
            leader = self._lookahead.nearest_leader(path.lanes_at(place.s), (), place.s, speed, place.delay_steps)
        else:
            leader = self._lookahead.nearest_leader([path.lane], promises.leaders, place.s, speed, place.delay_steps)
        return Wish(place.forecast_s, speed, speeds, leader)

    def _try_to_merge(self, change: LaneChange, place: Place, wish: Wish, stopping: bool) -> Profile:
        """Ask for the gap. Without one, and with none being opened, the profile ends at the waiting line."""
        geometry, body, pose = change.geometry, self._briefing.body, place.forecast.state
        path = change.candidate(pose, wish.s)
        profile = self._speeds.profile(wish, change.slow_stretch(path))
        lost = body.accel_lag * wish.speed  # m that go by before the brakes bite
        braking = stopping_brake(wish.speed, geometry.waiting_line - wish.s - lost)
        is_far_off = profile.s[-1] < path.start and braking < self._briefing.planner.comfort_accel
        # It can no longer stop before the last s from which it could pull out.
        desperate = wish.speed**2 / (2 * body.max_accel) > geometry.last_start - wish.s - lost
        if is_far_off or (stopping and not desperate):
            change.answer(GapVerdict.BLOCKED, path, pose, wish.s)
            return profile

        until = min(int(np.searchsorted(profile.s, geometry.at_lane_line(path))), len(profile.s) - 1)
        approach = Approach(
            s=place.s,
            speed=wish.speed,
            steps=place.delay_steps + until,
            s_then=float(profile.s[until]),
            speed_then=float(profile.speeds[until]),
            begun=change.state is not State.WAITING,
            desperate=desperate,
        )
        verdict = self._safety.judge_gap(approach, path)
        change.answer(verdict, path, pose, wish.s)
        if change.state is State.PERMITTED or verdict is GapVerdict.OPENING:
            return profile
        return self._speeds.profile(wish, SlowStretch(geometry.waiting_line, math.inf, 0.0))
