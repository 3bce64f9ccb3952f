"""Decides, once in each step, which line to drive and how fast to go along it."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

from cav_core.briefing import Briefing
from cav_core.messages import Reference
from cav_core.road.path import Path
from cav_core.timing import STEP
from cav_core.vehicle.following import stopping_brake
from cav_mpc.behaviour.early_change import EarlyChange, Purpose
from cav_mpc.behaviour.lane_change import LaneChange, State
from cav_mpc.behaviour.lane_choice import ChoiceAmongLanes, LaneChoice
from cav_mpc.behaviour.lookahead import Lookahead
from cav_mpc.behaviour.speed_profile import FIRM, Layout, SlowStretch, SpeedProfile, Wish, planned_s
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.course import Course
from cav_mpc.control.estimator import Place
from cav_mpc.policy import Action
from cav_mpc.safety.gap_acceptance import Approach, GapVerdict, Promises
from cav_mpc.safety.layer import Intent, SafetyLayer

STALE_REFERENCE = 0.5  # s after which a reference's plan is no longer followed
SHORTEST_PLAN = 2  # samples, from which a speed can be read
PLANNED_STEPS = 3  # over which a policy is told its plan's acceleration


@dataclass(slots=True)
class Manoeuvre:
    """What DCIMPC is to track, what the safety layer is to know of it, and what it was made from."""

    course: Course
    intent: Intent
    planned: bool  # whether it follows a plan
    layout: Layout | None  # None where a plan is tracked as it is


def wished_lane(reference: Reference | None, time: float) -> str:
    """The lane that the planner asks for, unless it has fallen silent."""
    return reference.lane if reference and time - reference.time <= STALE_REFERENCE else ""


class Tactics:
    """It follows an action or the plan where there is one, and asks the safety layer before it changes lane.

    In each step, ``lanes`` must be updated before ``decide`` is called.
    """

    def __init__(self, briefing: Briefing, safety: SafetyLayer, surroundings: Surroundings) -> None:
        self._briefing, self._safety = briefing, safety
        self._steps = briefing.mpc.horizon + 1  # one more, so that a course serves the next step's early iterations
        self.speeds = SpeedProfile(briefing, self._steps)
        self._lookahead = Lookahead(briefing, safety.leaders, surroundings, self._steps)
        self.lanes = (
            ChoiceAmongLanes(briefing, safety.leaders)
            if briefing.road.has_lanes
            else LaneChoice(briefing, needs_gap=safety.is_on or briefing.has_policy)
        )

    def decide(
        self, place: Place, reference: Reference | None, promises: Promises, brake: float, action: Action | None = None
    ) -> Manoeuvre:
        """The course for this step. ``brake`` is the braking of a halt in m/s², or 0 if there is none."""
        lanes, pose = self.lanes, place.forecast.state
        plan, layout = None if action else self._plan_in(reference, place.now.time), None
        # As published, the plan's own s is tracked however far the vehicle is from it.
        if plan and not brake and not self._briefing.mpc.follow_path:
            if lanes.needs_gap:
                self._lay_out(place, self._wish(place, plan, promises, brake, action), brake, action)
            s = planned_s(plan, pose.time, self._steps)
        else:
            layout = self._lay_out(place, self._wish(place, plan, promises, brake, action), brake, action)
            s = layout.profile.s
        change = lanes.change
        pull_out = change.pull_out(pose, place.forecast_s, place.forecast.steering.command) if change else None
        is_passing = isinstance(change, EarlyChange) and change.purpose is Purpose.PASSING
        intent = Intent(lanes.path, lanes.lane, pull_out, change.geometry if change else None, is_passing)
        return Manoeuvre(Course(lanes.path, place.forecast_s, s, self._briefing.road), intent, bool(plan), layout)

    def planned_accel(self, place: Place, reference: Reference | None) -> float:
        """The mean acceleration that following the plan would take at first, in m/s². It is 0 if there is no plan."""
        plan, pose = self._plan_in(reference, place.now.time), place.forecast.state
        if plan is None:
            return 0.0
        speeds = self.speeds.wished(plan, pose.time, place.forecast_s, max(pose.speed, 0.0))
        return (speeds[PLANNED_STEPS] - speeds[0]) / (PLANNED_STEPS * STEP)

    def _plan_in(self, reference: Reference | None, time: float) -> Reference | None:
        if reference is None or len(reference.s) < SHORTEST_PLAN or time - reference.time > STALE_REFERENCE:
            return None
        # As published, a vehicle holds its last speed for ever once its only plan has run out.
        has_ended = time > reference.anchor + STEP * len(reference.s)
        return None if has_ended and self._briefing.mpc.follow_path else reference

    def _lay_out(self, place: Place, wish: Wish, brake: float, action: Action | None) -> Layout:
        """The speeds for this step. A lane change that is not committed asks for its gap."""
        change = self.lanes.change
        if isinstance(change, EarlyChange):
            return self._change_early(change, place, wish, bool(brake), action)
        if change and change.state is not State.COMMITTED:
            return self._try_to_merge(change, place, wish, bool(brake), action)
        bounds, crossing = self._lookahead.crossing_bounds(self._safety.crossings, place.delay_steps)
        wish = replace(wish, bounds=bounds, crossing=crossing) if bounds else wish
        return self._layout(wish, change.slow_stretch(change.path) if change else None)

    def _layout(self, wish: Wish, slow: SlowStretch | None) -> Layout:
        return Layout(wish, slow, self.speeds.profile(wish, slow))

    def _wish(
        self, place: Place, plan: Reference | None, promises: Promises, brake: float, action: Action | None
    ) -> Wish:
        pose, change, path = place.forecast.state, self.lanes.change, self.lanes.path
        speed, speeds = max(pose.speed, 0.0), None
        if brake:
            speeds = self._steadily(speed, -brake)
        elif action:
            speeds = self._steadily(speed, action.accel)
        elif plan:
            speeds = self.speeds.wished(plan, pose.time, place.forecast_s, speed)
        if isinstance(self.lanes, ChoiceAmongLanes):
            lanes = (
                path.lanes_at(place.s) if change and change.has_begun and place.s > path.start else [self.lanes.lane]
            )
            leader = self._lookahead.nearest_among(lanes, place.s, speed, place.delay_steps)
            wish = Wish(place.forecast_s, speed, speeds, leader, lanes=lanes, is_damped=bool(plan) and not brake)
            if wish.is_damped:
                wish.yielded_to = self._lookahead.yielded_to_among(
                    self.lanes.name, promises.leaders, place.s, speed, place.delay_steps
                )
            return wish
        if change and change.state is State.COMMITTED:
            leader = self._lookahead.nearest_leader(path.lanes_at(place.s), (), place.s, speed, place.delay_steps)
        else:
            leader = self._lookahead.nearest_leader([path.lane], promises.leaders, place.s, speed, place.delay_steps)
        return Wish(place.forecast_s, speed, speeds, leader)

    def _steadily(self, speed: float, accel: float) -> list[float]:
        return [max(speed + accel * STEP * k, 0.0) for k in range(self._steps + 1)]

    def _change_early(
        self, change: EarlyChange, place: Place, wish: Wish, stopping: bool, action: Action | None
    ) -> Layout:
        """On a road with several lanes. A change is watched until halfway, as another may come from the far side."""
        pose, geometry, across = place.forecast.state, change.geometry, wish
        if change.purpose is Purpose.PASSING and not stopping:  # its plan stays behind the vehicle that stands
            leader = self._lookahead.nearest_among([geometry.merge.target], place.s, wish.speed, place.delay_steps)
            across = replace(wish, speeds=wish.speeds if action else None, leader=leader, is_damped=False)
        if change.state is State.COMMITTED:
            if not change.can_go_back(pose, wish.s) or self._safety.gap_holds(change.path):
                return self._layout(across, self._slow_for(change, change.path, wish))
            change.go_back(pose, wish.s)
        if change.state is State.RETURNING:
            return self._layout(wish, None if change.purpose is Purpose.CHOSEN else self._stop_for(change))
        if change.is_forced:
            return self._try_to_merge(change, place, wish, stopping, action)
        path = change.candidate(pose, wish.s)
        layout, verdict = self._layout(across, self._slow_for(change, path, wish)), GapVerdict.BLOCKED
        is_bound = change.has_begun and wish.s > path.start
        if not stopping and (action is None or action.change_lane or is_bound):
            verdict = self._judge_gap(change, path, place, layout, desperate=False)
        change.answer(verdict, path, pose, wish.s)
        if change.has_begun:
            return layout
        return self._layout(wish, self._stop_for(change) if change.purpose is Purpose.PASSING else None)

    def _slow_for(self, change: LaneChange, path: Path, wish: Wish) -> SlowStretch | None:
        """The speed for the change itself, or the stop in a target lane that ends soon too."""
        end = self._briefing.end_of(change.geometry.merge.into) if isinstance(change, EarlyChange) else None
        if end and stopping_brake(wish.speed, end.waiting_line - wish.s) > self._briefing.planner.comfort_accel:
            return SlowStretch(end.waiting_line, math.inf, 0.0)
        return change.slow_stretch(path)

    def _try_to_merge(
        self, change: LaneChange, place: Place, wish: Wish, stopping: bool, action: Action | None
    ) -> Layout:
        """Ask for the gap. Without one, and with none being opened, the profile ends at the waiting line."""
        geometry, body, pose = change.geometry, self._briefing.body, place.forecast.state
        path, comfort = change.candidate(pose, wish.s), self._briefing.planner.comfort_accel
        layout = self._layout(wish, self._slow_for(change, path, wish))
        lost = body.accel_lag * wish.speed  # m that go by before the brakes bite
        braking = stopping_brake(wish.speed, geometry.waiting_line - wish.s - lost)
        is_far_off = layout.profile.s[-1] < path.start and braking < comfort
        # It can no longer stop before the last s from which it could pull out.
        desperate = wish.speed**2 / (2 * body.max_accel) > geometry.last_start - wish.s - lost
        if is_far_off or (stopping and not desperate):
            change.answer(GapVerdict.BLOCKED, path, pose, wish.s)
            return layout

        # An action cannot take back a change that steers over already, or that would end in hard braking.
        is_bound = desperate or (change.has_begun and (wish.s > path.start or braking > FIRM * comfort))
        verdict = GapVerdict.BLOCKED
        if action is None or action.change_lane or is_bound:
            verdict = self._judge_gap(change, path, place, layout, desperate)
        change.answer(verdict, path, pose, wish.s)
        if change.state is State.PERMITTED or verdict is GapVerdict.OPENING:
            return layout
        return self._layout(wish, self._stop_for(change))

    def _stop_for(self, change: LaneChange) -> SlowStretch:
        """The stop at the waiting line. One that could change early puts it off, as it needs the other lane's speed."""
        brake = FIRM * self._briefing.planner.comfort_accel if isinstance(change, EarlyChange) else 0.0
        return SlowStretch(change.geometry.waiting_line, math.inf, 0.0, brake)

    def _judge_gap(self, change: LaneChange, path: Path, place: Place, layout: Layout, desperate: bool) -> GapVerdict:
        """The safety layer's verdict on the moment at which these speeds bring the body to the lane line."""
        profile = layout.profile
        until = min(bisect_left(profile.s, change.geometry.at_lane_line(path)), len(profile.s) - 1)
        approach = Approach(
            s=place.s,
            speed=layout.wish.speed,
            steps=place.delay_steps + until,
            s_then=profile.s[until],
            speed_then=profile.speeds[until],
            begun=change.has_begun,
            desperate=desperate,
            is_wary=isinstance(change, EarlyChange) and not (change.has_begun or desperate),
            is_forced=change.is_forced,
        )
        return self._safety.judge_gap(approach, path)
