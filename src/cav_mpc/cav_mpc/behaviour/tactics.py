"""Decides, once in each step, which lane to be in and whom to stay behind."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Odometry, Reference
from cav_core.occupancy import Occupant
from cav_core.path import Path
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_core.vehicle.following import stopping_brake
from cav_mpc.behaviour.lane_change import LaneChanger
from cav_mpc.behaviour.speed_profile import Ahead, Pace, SlowStretch, Wish, planned_s
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.course import Course
from cav_mpc.safety.gap_acceptance import Approach, Gap, Promises, judge_gap
from cav_mpc.safety.guard import Guard, Leader

STALE_REFERENCE = 0.5  # s
MAX_LEADERS = 3  # in each lane


class Decision(NamedTuple):
    course: Course
    leaders: list[Leader]
    lane_end: float | None  # m left in which to be able to stop
    planned: bool
    steer: float = 0.0  # to keep at least, to clear the lane's end


class Tactics:
    def __init__(self, scenario: Scenario, start: VehicleStart, guard: Guard, view: Surroundings) -> None:
        self._scenario, self._guard, self._view, self._body = scenario, guard, view, scenario.body(start)
        self._road = road_of(scenario)
        self._route = route = self._road.routes[start.route]
        self._steps = scenario.mpc.horizon + 1
        self._pace = Pace(scenario, route, self._body, scenario.cruise(start), self._steps)
        self._changer = LaneChanger(scenario, route, self._body, scenario.cruise(start)) if route.merge else None
        self._final_path = Path(route.lane_at(math.inf))

    def decide(
        self, now: Odometry, ahead: Odometry, s: float, steer: float, reference: Reference | None, stop: bool
    ) -> Decision:
        """``now`` is the state at s. A new command begins to act in ``ahead``, with the wheels at ``steer``."""
        scenario, lead = self._scenario, round((ahead.time - now.time) / STEP)
        start, speed = self._route.locate(ahead.point, s) if lead else s, max(ahead.speed, 0.0)
        plan = self._plan_in(reference, now.time)
        if self._changer:
            self._changer.update(now, s)
        changer = self._changer = None if self._changer and self._changer.done else self._changer
        as_published = (
            planned_s(plan, ahead.time, self._steps) if plan and not stop and not scenario.mpc.follow_path else None
        )
        if as_published is not None and not scenario.guard.enabled:
            return Decision(Course(self._path, start, as_published), [], None, True)
        speeds = self._pace.wished(plan, ahead.time, start, speed) if plan else None
        if stop:
            speeds = [max(speed - self._guard.brake * STEP * k, 0.0) for k in range(self._steps + 1)]
        in_lane = self._in_lane_ahead(s)
        wish = Wish(start, speed, speeds, self._predict(min(in_lane), lead) if in_lane else None)
        promises, lane_end = self._promises(reference, now.time), None
        if changer and not changer.committed:
            profile, crossing, lane_end = self._try_to_merge(changer, now, s, lead, wish, promises)
        else:
            crossing, bounds = self._promised_leaders(now, s, lead, promises, in_lane)
            slow = changer.slow_stretch(changer.path) if changer else None
            profile = self._pace.profile(wish._replace(bounds=bounds), slow)[0]
        pull_out = changer.pull_out(ahead, start, steer) if changer and lane_end is None else None
        if pull_out:
            lane_end = self._guard.stopping_distance(pull_out.speed)
        course = Course(self._path, start, profile if as_published is None else as_published)
        leaders = [*(self._leader(other, s) for other in in_lane), *crossing]
        return Decision(course, leaders, lane_end, plan is not None, pull_out.steer if pull_out else 0.0)

    @property
    def _path(self) -> Path:
        return self._changer.path if self._changer else self._final_path

    def _plan_in(self, reference: Reference | None, time: float) -> Reference | None:
        if reference is None or len(reference.s) < 2 or time - reference.time > STALE_REFERENCE:
            return None
        # As published, a vehicle holds its last speed for ever once its only plan has run out.
        ended = time > reference.anchor + STEP * len(reference.s)
        return None if ended and self._scenario.mpc.follow_path else reference

    def _promises(self, reference: Reference | None, time: float) -> Promises:
        """A promise outlives the planner that made it, since the other side still relies on it."""
        if reference is None or time > reference.time + self._scenario.planner.promise:
            return Promises((), ())
        ends = zip(reference.followers, reference.followers_until, strict=True)
        return Promises(reference.leaders, [name for name, end in ends if end > time])

    def _try_to_merge(
        self, changer: LaneChanger, now: Odometry, s: float, lead: int, wish: Wish, promises: Promises
    ) -> tuple[Array, list[Leader], float | None]:
        """Ask the guard for the gap. Returns the profile, those to fall in behind, and without a gap the room left."""
        changes, change = changer.changes, changer.candidate(now, s)
        assert change.target
        profile, speeds = self._pace.profile(wish, changer.slow_stretch(change))
        room, crossing = changes.waiting_line - s, changes.crossing(change)
        if profile[-1] < change.start and stopping_brake(wish.speed, room) < self._scenario.planner.comfort_accel:
            changer.forbid(now, s, for_now=False)
            return profile, [], room
        until = min(int(np.searchsorted(profile, crossing)), len(profile) - 1)
        desperate = wish.speed**2 / (2 * self._body.max_accel) > changes.last_start - wish.s
        approach = Approach(
            self._body.length, s, wish.speed, lead + until, float(profile[until]), float(speeds[until]),
            changer.steering_over, desperate,
        )  # fmt: skip
        others = self._view.in_lane(change.target)
        # Those further off are hidden behind the nearest few.
        others = [o for o in others if o.s <= s][-2 * MAX_LEADERS :] + [o for o in others if o.s > s][:MAX_LEADERS]
        verdict, in_front = judge_gap(self._guard, approach, others, self._view, promises)
        if verdict is Gap.SAFE and changer.can_change(now, s):
            changer.permit(change, s)
            return profile, [self._leader(other, s)._replace(wait=crossing - s) for other in in_front], None
        changer.forbid(now, s, for_now=verdict is Gap.OPENING)
        if verdict is not Gap.OPENING:
            profile = self._pace.profile(wish, SlowStretch(changes.waiting_line, math.inf, 0.0))[0]
        return profile, [], room

    def _in_lane_ahead(self, s: float) -> list[Occupant]:
        lanes = self._path.lanes_at(s) if self._changer and self._changer.committed else [self._path.lane]
        return [other for lane in lanes for other in [o for o in self._view.in_lane(lane) if o.s > s][:MAX_LEADERS]]

    def _leader(self, other: Occupant, s: float) -> Leader:
        gap = other.s - s - (other.length + self._body.length) / 2
        return Leader(self._view.keys[other.row], gap, other.speed, other.accel)

    def _predict(self, leader: Occupant, lead: int) -> Ahead:
        accel = min(leader.accel, self._scenario.planner.comfort_accel / 2)
        travelled, speeds = self._view.motion(leader, self._steps + lead, accel)
        touching = leader.s - (leader.length + self._body.length) / 2
        return Ahead((touching + travelled[lead:]).tolist(), speeds[lead:].tolist())

    def _promised_leaders(
        self, now: Odometry, s: float, lead: int, promises: Promises, in_lane: list[Occupant]
    ) -> tuple[list[Leader], list[float] | None]:
        """Vehicles on other routes that go first, and the s not to pass at each step while they cross.

        Until the lanes meet it is enough to be able to wait there.
        """
        leaders, bounds, guard, view, half = [], [], self._guard, self._view, self._body.length / 2
        rows, reach = {o.row for o in in_lane}, guard.stopping_distance(now.speed + guard.brake * guard.reaction)
        for name in () if self._route.merge else promises.leaders:
            row, trajectory = view.rows.get(name), view.heard.get(name)
            conflict = trajectory and self._road.conflict(self._route.name, trajectory.route)
            if row is None or not trajectory or not conflict:
                continue
            route, room = self._road.routes[trajectory.route], conflict.entry - s - half
            if route.merge and (row in rows or room > reach):
                continue
            x, y, _, speed, accel, length, _ = view.table[row].tolist()
            rear = route.locate(complex(x, y), trajectory.s) - length / 2
            gap, wait = rear - s - half - conflict.shift, room - guard.margin / 2
            # Once past the meeting point and in front of it, braking would only bring the two together.
            if rear >= conflict.exit or (wait <= -guard.margin and gap <= -length - 2 * half):
                continue
            leaders.append(Leader(view.keys[row], gap, max(speed, 0.0), accel, wait))
            if not route.merge:  # one that changes lane sees to its gap itself, and stays out until it has it
                rears = rear + view.motion(Occupant(rear, speed, accel, length, row), self._steps + lead, 0.0)[0][lead:]
                fronts = np.maximum(rears - conflict.shift, conflict.entry)
                bounds.append(np.where(rears < conflict.exit, fronts - half, np.inf))
        return leaders, np.min(bounds, axis=0).tolist() if bounds else None
