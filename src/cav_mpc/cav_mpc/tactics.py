"""Decides, once in each step, which lane to be in and whom to stay behind."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.lane import Lane
from cav_core.messages import Odometry, Reference
from cav_core.occupancy import CUT_IN_TIME, Occupant
from cav_core.path import LaneChanges, Path
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_mpc.course import Course
from cav_mpc.gap import Gap, judge_gap
from cav_mpc.guard import Guard, Leader
from cav_mpc.pace import Ahead, Pace, SlowStretch, planned_s
from cav_mpc.surroundings import Surroundings

STALE_REFERENCE = 0.5  # s
MAX_LEADERS = 3  # in each lane


class Decision(NamedTuple):
    course: Course
    leaders: list[Leader]
    lane_end: float | None  # m left in which to be able to stop
    planned: bool


class Tactics:
    def __init__(self, scenario: Scenario, start: VehicleStart, guard: Guard) -> None:
        self._scenario, self._guard, self._body = scenario, guard, scenario.body(start)
        self._road = road_of(scenario)
        self._route = route = self._road.routes[start.route]
        self._steps = scenario.mpc.horizon + 1
        self._pace = Pace(scenario, route, self._body, scenario.cruise(start), self._steps)
        self._changes = None
        if route.merge:
            self._changes = LaneChanges(route, self._body, scenario.cruise(start), scenario.mpc.lateral_accel)
        self.path = Path(route.lane)
        self._committed = False  # the body is across the lane line, or about to be

    @property
    def lanes(self) -> list[Lane]:
        return [self._route.lane, *([self._route.merge.target] if self._route.merge else [])]

    def decide(
        self, now: Odometry, ahead: Odometry, s: float, view: Surroundings, reference: Reference | None, stop: bool
    ) -> Decision:
        """``now`` is the state at s, and ``ahead`` the one in which a new command begins to act."""
        scenario, guarded = self._scenario, self._scenario.guard.enabled
        start = self._route.locate(ahead.point, s) if ahead.time > now.time else s
        speed = max(ahead.speed, 0.0)
        plan = (
            reference if reference and len(reference.s) > 1 and now.time - reference.time <= STALE_REFERENCE else None
        )
        self._follow_lane_change(now, s)
        if plan and not stop and not scenario.mpc.follow_path and not guarded:
            return Decision(Course(self.path, start, planned_s(plan, ahead.time, self._steps)), [], None, True)
        if plan and scenario.planner.method != "pairwise" and now.time > plan.anchor + STEP * len(plan.s):
            plan = None  # a plan that is made only once has run out
        wished = self._pace.wished(plan, ahead.time, start, speed) if plan else None
        if stop:
            wished = [max(speed - self._guard.brake * STEP * k, 0.0) for k in range(self._steps + 1)]
        in_lane = self._in_lane_ahead(view, s)
        leaders = [self._leader(view, other, s) for other in in_lane]
        nearest = self._predict(view, min(in_lane), round((ahead.time - now.time) / STEP)) if in_lane else None
        lane_end = None
        if self._changes and guarded and not self._committed:
            profile, lane_end = self._try_to_merge(
                self._changes, now, s, start, speed, wished, nearest, view, reference, leaders
            )
        else:
            profile = self._pace.profile(start, speed, wished, nearest, self._slow_stretch(self.path))[0]
            leaders += self._promised_leaders(now, s, view, reference, in_lane)
        if plan and not stop and not scenario.mpc.follow_path:
            profile = planned_s(plan, ahead.time, self._steps)
        return Decision(Course(self.path, start, profile), leaders, lane_end, plan is not None)

    def _follow_lane_change(self, now: Odometry, s: float) -> None:
        changes, merge = self._changes, self._route.merge
        if not changes or not merge:
            return
        if self.path.target is None and not self._committed:
            # Across the line with no change begun: it starts past Q, or this controller was started again.
            self._committed = not self._scenario.guard.enabled or (s > merge.start and changes.reach(now, s)[0] > 0)
            if self._committed:
                self.path = self._candidate(changes, now, s)
        elif not self._committed:
            coasted = now.point + cmath.rect(CUT_IN_TIME * now.speed, now.heading)
            soon = now._replace(x=coasted.real, y=coasted.imag)
            self._committed = s > self.path.start and changes.reach(soon, s + CUT_IN_TIME * now.speed)[0] > 0
        if self._committed and self._scenario.mpc.follow_path and s > merge.start:
            arrived = s > self.path.start + self.path.length or s > merge.end + self._body.length
            if (arrived and changes.progress(now.point, s) > 0.97) or s > merge.end + changes.planned().length:
                self.path, self._changes = Path(merge.target), None

    def _candidate(self, changes: LaneChanges, now: Odometry, s: float) -> Path:
        """The lane change to make: the one under way, unless the vehicle has fallen behind it."""
        if not self._scenario.mpc.smooth_path:
            return changes.taper()
        progress = changes.progress(now.point, s)
        if self.path.target is not None:
            share = min(max((s - self.path.start) / self.path.length, 0.0), 1.0)
            if progress > (1 - math.cos(math.pi * share)) / 2 - 0.04:
                return self.path
        return changes.starting(s, progress) if s < self._route.lane.end else changes.planned()

    def _try_to_merge(
        self,
        changes: LaneChanges,
        now: Odometry,
        s: float,
        start: float,
        speed: float,
        wished: list[float] | None,
        nearest: Ahead | None,
        view: Surroundings,
        reference: Reference | None,
        leaders: list[Leader],
    ) -> tuple[Array, float | None]:
        """Begin or keep the lane change if the guard allows it. Returns the profile, and the room left if not."""
        change, guard = self._candidate(changes, now, s), self._guard
        assert change.target
        profile, speeds = self._pace.profile(start, speed, wished, nearest, self._slow_stretch(change))
        room, crossing = changes.waiting_line - s, changes.crossing(change)
        if profile[-1] < change.start and room > speed**2 / (2 * self._scenario.planner.comfort_accel):
            self.path = Path(change.lane)
            return profile, room
        until = min(int(np.searchsorted(profile, crossing)), len(profile) - 1) + 1
        lead = round((start - s) / max(speed * STEP, 1e-9)) if start > s else 0
        own_s, own_speeds = np.r_[np.full(lead, s), profile[:until]], np.r_[np.full(lead, speed), speeds[:until]]
        promises = zip(reference.followers, reference.followers_until, strict=True) if reference else ()
        followers = {name for name, end in promises if end > now.time}
        desperate = speed**2 / (2 * self._body.max_accel) > changes.last_start - start
        others = _around(view.in_lane(change.target), s)
        verdict, in_front = judge_gap(
            guard,
            self._body.length,
            own_s,
            own_speeds,
            others,
            view,
            self._promised(now, reference),
            followers,
            desperate,
        )
        if verdict is Gap.SAFE and (s < changes.last_start or self.path.target is not None):
            self.path = change
            leaders += [self._leader(view, other, s)._replace(wait=crossing - s) for other in in_front]
            return profile, None
        self.path = Path(change.lane)
        if verdict is not Gap.OPENING:
            stop = SlowStretch(changes.waiting_line, math.inf, 0.0)
            profile = self._pace.profile(start, speed, wished, nearest, stop)[0]
        return profile, room

    def _slow_stretch(self, path: Path) -> SlowStretch | None:
        if path.target is None or not self._changes or not path.smooth:
            return None
        return SlowStretch(path.start, path.start + path.length, 1.1 * path.length / self._changes.duration)

    def _in_lane_ahead(self, view: Surroundings, s: float) -> list[Occupant]:
        path = self.path
        lanes = [path.lane]
        if self._committed and path.target:
            lanes = [path.target, path.lane] if s < path.start + 0.7 * path.length else [path.target]
        return [other for lane in lanes for other in [o for o in view.in_lane(lane) if o.s > s][:MAX_LEADERS]]

    def _leader(self, view: Surroundings, other: Occupant, s: float) -> Leader:
        return Leader(
            view.keys[other.row], other.s - s - (other.length + self._body.length) / 2, other.speed, other.accel
        )

    def _predict(self, view: Surroundings, leader: Occupant, lead: int) -> Ahead:
        speeds = view.speeds(leader, self._steps + lead, min(leader.accel, self._scenario.planner.comfort_accel / 2))
        touching = leader.s - (leader.length + self._body.length) / 2 - STEP * speeds[0] / 2
        return Ahead((touching + STEP * (np.cumsum(speeds) - speeds / 2))[lead:].tolist(), speeds[lead:].tolist())

    def _promised(self, now: Odometry, reference: Reference | None) -> tuple[str, ...]:
        """Whom this vehicle has promised to yield to. A promise outlives the planner that made it."""
        return reference.leaders if reference and now.time <= reference.time + self._scenario.planner.promise else ()

    def _promised_leaders(
        self, now: Odometry, s: float, view: Surroundings, reference: Reference | None, in_lane: list[Occupant]
    ) -> list[Leader]:
        """Vehicles on other routes that go first. Until the lanes meet it is enough to be able to wait there."""
        leaders, front, guard = [], s + self._body.length / 2, self._guard
        rows, reach = (
            {other.row for other in in_lane},
            guard.stopping_distance(now.speed + guard.brake * guard.reaction),
        )
        for name in self._promised(now, reference) if not self._committed else ():
            row, trajectory = view.rows.get(name), view.heard.get(name)
            conflict = trajectory and self._road.conflict(self._route.name, trajectory.route)
            if row is None or row in rows or not trajectory or not conflict or conflict.entry - front > reach:
                continue
            x, y, _, speed, accel, length, _ = view.table[row].tolist()
            rear = self._road.routes[trajectory.route].locate(complex(x, y), trajectory.s) - length / 2
            gap, wait = rear - front - conflict.shift, conflict.entry - front - guard.margin / 2
            # Once past the meeting point and in front of it, braking would only bring the two together.
            if rear < conflict.exit and (wait > -guard.margin or gap > -length - self._body.length):
                leaders.append(Leader(view.keys[row], gap, max(speed, 0.0), accel, wait))
        return leaders


def _around(others: list[Occupant], s: float) -> list[Occupant]:
    """The nearest few on either side. Those further off are hidden behind them."""
    return [o for o in others if o.s <= s][-2 * MAX_LEADERS :] + [o for o in others if o.s > s][:MAX_LEADERS]
