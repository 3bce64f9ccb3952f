"""The safety layer. Whatever was decided or solved, every command passes ``SafetyLayer.check`` last."""

from __future__ import annotations

import math
from typing import NamedTuple

from cav_core.messages import Odometry
from cav_core.road import road_of
from cav_core.road.occupancy import CUT_IN_TIME, Occupant
from cav_core.road.path import LaneChanges, Path
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_core.vehicle.abilities import abilities_of, engine_limit
from cav_core.vehicle.following import travel
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.estimator import Forecast
from cav_mpc.safety.gap_acceptance import Approach, Gap, GapAcceptance, Promises
from cav_mpc.safety.guard import Guard, Leader, Motion
from cav_mpc.safety.leaders import Crossing, Leaders
from cav_mpc.safety.monitor import CONTROLLED, Halt
from cav_mpc.safety.steering import kept_in_lanes, path_steering

NOTICEABLE = 0.02  # share of the guard's braking, or of the steering angle, below which a change is not counted
TOP_SPEED = 1.03  # times the speed limit
SLOWING_TIME = 0.5  # s in which a speed above that is shed


class PullOut(NamedTuple):
    """What keeps a late lane change clear of the lane's end."""

    speed: float  # at most, for the wheels to reach full lock in time
    steer: float  # to keep at least, once the room is nearly used up; otherwise 0


class Intent(NamedTuple):
    """Where the vehicle means to go. A path that changes lane has been let through by ``judge_gap``."""

    path: Path
    committed: bool  # to that change
    pull_out: PullOut | None = None


class Proposal(NamedTuple):
    """The first inputs of a solution."""

    accel: float
    steer: float
    leaves_road: bool = False  # the rest of it soon does


class Verdict(NamedTuple):
    """What the vehicle will do."""

    accel: float
    steer: float
    rule: str  # the one that changed what was proposed, or ""


class _Request(NamedTuple):
    """A lane change that was asked for in this step, and the answer."""

    approach: Approach
    change: Path
    gap: Gap
    ahead: list[Occupant]  # those in the target lane who will be


class SafetyLayer:
    """In each step: ``observe``, then ``judge_gap`` if it wants to change lane, then ``check``."""

    def __init__(self, scenario: Scenario, start: VehicleStart, view: Surroundings) -> None:
        self._scenario, self._view, self._body = scenario, view, scenario.body(start)
        self._route, self._abilities = road_of(scenario).routes[start.route], abilities_of(scenario, start)
        self._guard = Guard(scenario, self._body)
        self.leaders = Leaders(scenario, start, self._body, view)
        self._gaps = GapAcceptance(scenario, self._body, self._abilities, view, self.leaders)
        self._changes = None
        if self._route.merge:
            self._changes = LaneChanges(self._route, self._body, self._abilities.cruise, scenario.mpc.lateral_accel)
        self._controlled = CONTROLLED * scenario.guard.brake
        self.crossings: list[Crossing] = []
        self._seen_up_to, self._had_sight = math.inf, False

    def observe(self, now: Odometry, s: float, ahead: Forecast, s_ahead: float, promises: Promises) -> None:
        """Begin a step. ``now`` is the state at s, and ``ahead`` the one at ``s_ahead``."""
        self._now, self._s, self._ahead, self._s_ahead, self._promises = now, s, ahead, s_ahead, promises
        self.crossings = self.leaders.crossings(promises.leaders, s, now.speed)
        self._request: _Request | None = None
        view, sensors = self._view, self._scenario.sensors
        if view.sees and sensors.range:
            reach = sensors.range - self._body.length / 2 - self._scenario.guard.margin
            self._seen_up_to = s - view.objects_age * now.speed + reach

    def judge_gap(self, approach: Approach, change: Path) -> Gap:
        """Whether a lane change may begin, or go on."""
        assert change.target
        self._request = _Request(approach, change, *self._gaps.judge(approach, change.target, self._promises))
        return self._request.gap

    def check(self, proposal: Proposal | None, intent: Intent, halt: Halt | None) -> Verdict:
        """The acceleration and steering to command. With no ``proposal`` the vehicle brakes along its path."""
        accel, steer, leaves_road = proposal or Proposal(-self._controlled, self._along(intent.path))
        accel = -halt.brake if halt else accel
        if not self._scenario.guard.enabled:
            return Verdict(accel, steer, "")
        # Followers expect no more than the guard's braking, so more is used only where a rule needs it.
        accel = min(max(accel, -self._guard.brake), engine_limit(self._body))
        limit, rule = self._accel_limit(accel, intent)
        limit = max(limit, -self._body.max_accel)
        if limit > accel - NOTICEABLE * self._guard.brake or self._stands(accel):
            rule = ""
        accel = min(accel, limit)
        steer, steering_rule = self._steering(steer, leaves_road, intent)
        return Verdict(accel, steer, rule or steering_rule)

    def _stands(self, accel: float) -> bool:
        """Whether the vehicle is at rest and means to stay so."""
        return self._ahead.state.speed + STEP * accel < NOTICEABLE * self._guard.brake * STEP

    def _accel_limit(self, accel: float, intent: Intent) -> tuple[float, str]:
        """The lowest of the rules' limits, with that rule. Limits above ``accel`` may be left out."""
        me, guard = self._motion(), self._guard
        reach = guard.reach(me, accel)
        limits = [guard.behind(me, self._pick_leaders(intent), reach)]
        if (lane_end := self._lane_end(me, intent)) < reach:
            limits.append((min(guard.limits(me, lane_end)), "lane_end"))
        sight = (
            min(guard.limits(me, self._seen_up_to, self._view.objects_age)) if self._seen_up_to < reach else math.inf
        )
        # One that starts too fast for its sensors sheds that speed as in a controlled stop.
        self._had_sight = self._had_sight or sight > -self._controlled
        limits.append((sight if self._had_sight else -self._controlled, "sight"))
        excess = me.speed + me.lag * me.accel - TOP_SPEED * self._scenario.road.speed_limit
        limits.append((max(-excess / SLOWING_TIME, -self._scenario.planner.comfort_accel), "speed_limit"))
        return min(limits)

    def _lane_end(self, me: Motion, intent: Intent) -> float:
        """The s at which it must be able to stop for want of a gap, or in order to pull out slowly."""
        has_gap = self._request is not None and self._request.gap is Gap.SAFE and intent.path.target is not None
        if self._changes and not intent.committed and not has_gap:
            return self._changes.waiting_line
        return me.s + self._abilities.stopping_distance(intent.pull_out.speed) if intent.pull_out else math.inf

    def _motion(self) -> Motion:
        """A car with a dead band cannot drive slower than that, so it must have the room to stop from there."""
        engine, speed = self._ahead.engine, max(self._ahead.state.speed, self._body.min_speed)
        lag, switch = engine.lag.seconds, engine.lag.switch
        if not switch:
            return Motion(self._s_ahead, speed, engine.value, lag, engine.command)
        accel = engine.value_at_switch
        distance, speed = travel(speed, (engine.value + accel) / 2 if lag else accel, switch)
        return Motion(self._s_ahead + distance, speed, accel, lag, engine.command)

    def _pick_leaders(self, intent: Intent) -> list[Leader]:
        """Those ahead in each lane that the body is in, in the lane that it is bound for, and on crossing routes."""
        s, picker, route, changes = self._s, self.leaders, self._route, self._changes
        leaders = [picker.crossing_leader(crossing, s) for crossing in self.crossings]
        lanes = [route.lane_at(s)]
        if route.merge and changes and s <= route.merge.end:
            near_side, far_side = changes.reach(self._now, s) if s > route.merge.start else (-math.inf, -math.inf)
            if intent.committed or near_side > 0:
                lanes = [route.merge.target] if far_side > 0 else [route.merge.target, route.lane]
            elif self._request:
                leaders += self._in_target_lane(self._request, changes, intent.path.target is not None)
        return leaders + [leader for lane in lanes for leader in picker.queue_in(lane, s)]

    def _in_target_lane(self, request: _Request, changes: LaneChanges, permitted: bool) -> list[Leader]:
        """It falls in behind these by the lane line. Until it steers over, it also stays able to wait in its lane."""
        if request.gap is Gap.BLOCKED:
            return []
        leaders = [self.leaders.leader(o, self._s, "crossing", changes.crossing(request.change)) for o in request.ahead]
        steers = self._s_ahead + CUT_IN_TIME * self._now.speed > request.change.start
        if permitted and not steers and not request.approach.desperate:
            leaders += [leader._replace(wait=changes.waiting_line, strict=True) for leader in leaders]
        return leaders

    def _steering(self, steer: float, leaves_road: bool, intent: Intent) -> tuple[float, str]:
        body, rule = self._body, ""
        if intent.pull_out:
            if intent.pull_out.steer and steer / intent.pull_out.steer < 1 - NOTICEABLE:
                steer, rule = intent.pull_out.steer, "lane_end"
        elif (mpc := self._scenario.mpc).road_edges:
            wanted = self._along(intent.path) if leaves_road else steer
            kept = kept_in_lanes(wanted, intent.path, self._ahead, self._s_ahead, body, mpc.grip)
            steer, rule = kept, "road_edge" if abs(kept - steer) > NOTICEABLE * max(abs(steer), abs(kept)) else ""
        return min(max(steer, -body.max_steer), body.max_steer), rule

    def _along(self, path: Path) -> float:
        return path_steering(path, self._ahead, self._s_ahead, self._body, self._scenario.mpc.grip)
