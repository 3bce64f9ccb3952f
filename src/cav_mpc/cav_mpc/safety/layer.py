"""The safety layer. Whatever was decided or solved, every command passes ``SafetyLayer.check`` last."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.road import Lane
from cav_core.road.merge_geometry import MergeGeometry, Overlap
from cav_core.road.occupancy import CUT_IN_TIME, Occupant
from cav_core.road.passing import CREEPING
from cav_core.road.path import Path
from cav_core.timing import STEP
from cav_core.vehicle.following import travel
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.estimator import Place
from cav_mpc.safety.followers import hardest_braking
from cav_mpc.safety.gap_acceptance import Approach, Gap, GapAcceptance, GapVerdict, Promises
from cav_mpc.safety.guard import NO_LIMIT, Guard, Leader, Limit, Motion, lowest_of
from cav_mpc.safety.leaders import Crossing, LeaderFinder
from cav_mpc.safety.monitor import CONTROLLED, Halt
from cav_mpc.safety.steering import kept_in_lanes, path_steering

NOTICEABLE = 0.02  # share of the guard's braking, or of the steering angle, below which a change is not counted
TOP_SPEED = 1.03  # times the speed limit
SLOWING_TIME = 0.5  # s in which a speed above that is shed
NO_OVERLAP = Overlap(-math.inf, -math.inf)


class PullOut(NamedTuple):
    """What keeps a late lane change clear of the lane's end."""

    speed: float  # at most, for the wheels to reach full lock in time
    steer: float  # to keep at least, once the room is nearly used up; otherwise 0


@dataclass(slots=True)
class Intent:
    """Where the vehicle means to go. A path that changes lane has been let through by ``judge_gap``."""

    path: Path
    lane: Lane  # its own, until it is committed to that change
    pull_out: PullOut | None = None
    geometry: MergeGeometry | None = None  # of the change that it makes or waits for
    is_passing: bool = False  # that change leads round a standing vehicle, so its lane ends there in effect


@dataclass(slots=True)
class Proposal:
    """The first inputs of a solution, in m/s² and rad."""

    accel: float
    steer: float
    leaves_road: bool = False  # the rest of it soon does


@dataclass(slots=True)
class Verdict:
    """What the vehicle will do."""

    accel: float
    steer: float
    # The rule that changed the proposal, or "": leader, crossing (which includes a leader in the target lane),
    # lane_end, sight, speed_limit, road_edge, or follower (which has eased a wish to brake).
    rule: str
    row: int | None = None  # of the vehicle that is the reason for that rule
    slows: bool = False  # whether the rule lowered the acceleration, and did not only steer


@dataclass(slots=True)
class _Request:
    """A lane change that was asked for in this step, and the answer."""

    approach: Approach
    change: Path
    gap: Gap


class SafetyLayer:
    """In each step: ``observe``, ``ease`` if it has an action, ``judge_gap`` if it wants to change lane, and ``check``.

    Unless it ``is_on``, it passes every proposal as it is.
    """

    def __init__(self, briefing: Briefing, surroundings: Surroundings) -> None:
        self._briefing, self._surroundings, self._body = briefing, surroundings, briefing.body
        self.is_on = briefing.guard.enabled
        self.leaders = LeaderFinder(briefing, surroundings)
        self.crossings: list[Crossing] = []  # in this step
        self._guard, self._gaps = Guard(briefing), GapAcceptance(briefing, surroundings, self.leaders)
        self._controlled = CONTROLLED * briefing.guard.brake
        self._seen_up_to, self._had_sight = math.inf, False
        self._lane = ""  # among several: the one that the body's centre is in

    def observe(self, place: Place, promises: Promises) -> None:
        """Begin a step."""
        self._place, self._promises, road = place, promises, self._briefing.road
        if road.has_lanes:
            self._lane = road.graph.followed(
                self._lane or road.graph.nearest(place.now.point), place.now.point, place.s
            )
        self._geometry = self._briefing.end_of(self._lane) if self._lane else self._briefing.geometry_at(place.s)
        self.crossings = self.leaders.crossings(promises.leaders, place.s, place.now.speed)
        self._request: _Request | None = None
        self._easing = NO_LIMIT
        surroundings, sensors = self._surroundings, self._briefing.sensors
        if surroundings.sees and sensors.range:
            sight = sensors.range - self._body.length / 2 - self._briefing.guard.margin
            self._seen_up_to = place.s - surroundings.objects_age * place.now.speed + sight

    def ease(self, accel: float, path: Path) -> float:
        """The acceleration that a vehicle on this path may wish for in place of ``accel``, for its followers' sake."""
        gentle, place = self._briefing.planner.comfort_accel / 2, self._place
        if not self.is_on or accel >= -gentle or place.now.speed <= 0:
            return accel
        me, margin = Occupant(place.s, place.now.speed, 0.0, self._body.length, -1), self._briefing.guard.margin
        abilities_of = partial(self._gaps.abilities_of, is_alert=True)
        lanes = (self._surroundings.in_lane(lane) for lane in path.lanes_at(place.s))
        limit = lowest_of(*(hardest_braking(me, in_lane, abilities_of, margin) for in_lane in lanes))
        eased = max(accel, -max(limit.accel, gentle))
        if eased > accel + NOTICEABLE * self._guard.brake:
            self._easing = limit
        return eased

    def judge_gap(self, approach: Approach, change: Path) -> GapVerdict:
        """Whether a lane change may begin, or go on."""
        assert change.target
        if self.is_on and not (self._surroundings.sees or approach.is_forced):
            return GapVerdict.BLOCKED  # a lane that looks empty may hold one with no radio
        in_line = [other.row for other in self._surroundings.in_lane(change.lane)] if self._lane else []
        gap = (
            self._gaps.judge(approach, change.target, self._promises, in_line)
            if self.is_on
            else Gap(GapVerdict.SAFE, [])
        )
        self._request = _Request(approach, change, gap)
        return gap.verdict

    def gap_holds(self, change: Path) -> bool:
        """Whether a lane change that is committed need not be taken back."""
        assert change.target
        return not self.is_on or self._gaps.holds(self._place.s, self._place.now.speed, change.target)

    @property
    def gap(self) -> Gap | None:
        """The one that was judged in this step, if any."""
        return self._request.gap if self._request else None

    def check(self, proposal: Proposal | None, intent: Intent, halt: Halt | None) -> Verdict:
        """The acceleration and steering to command. With no ``proposal`` the vehicle brakes along its path."""
        proposal = proposal or Proposal(-self._controlled, self._along(intent.path))
        wanted = -halt.brake if halt else proposal.accel
        if not self.is_on:
            return Verdict(wanted, proposal.steer, "")
        safe = self._safe_accel(wanted, intent)
        steer, steering_rule = self._safe_steering(proposal, intent)
        if safe.rule or steering_rule:
            return Verdict(safe.accel, steer, safe.rule or steering_rule, safe.row, slows=bool(safe.rule))
        return Verdict(safe.accel, steer, self._easing.rule, self._easing.row)

    def _safe_accel(self, wanted: float, intent: Intent) -> Limit:
        """The acceleration to command, with the rule that has lowered it noticeably, if any."""
        # Followers expect no more than the guard's braking, so more is used only where a rule needs it.
        wanted = min(max(wanted, -self._guard.brake), self._briefing.abilities.engine_accel)
        lowest = self._accel_limit(wanted, intent)
        limit, noticeable = max(lowest.accel, -self._body.max_accel), NOTICEABLE * self._guard.brake
        stays_at_rest = self._place.forecast.state.speed + STEP * wanted < noticeable * STEP
        if limit > wanted - noticeable or stays_at_rest:
            return Limit(min(wanted, limit), "")
        return Limit(limit, lowest.rule, lowest.row)

    def _accel_limit(self, wanted: float, intent: Intent) -> Limit:
        """The lowest of the rules' limits, with that rule. Limits above the ``wanted`` acceleration may be left out."""
        me, guard = self._motion(), self._guard
        farthest = guard.farthest_stop(me, wanted)
        lane_end, blocker = self._lane_end(me, intent), self._request.gap.blocker if self._request else None
        excess = (
            me.speed + me.lag * me.accel - TOP_SPEED * min(self._briefing.road.speed_limit, intent.lane.limit(me.s))
        )
        return lowest_of(
            guard.behind(me, self._pick_leaders(intent), farthest),
            Limit(min(guard.limits(me, lane_end)) if lane_end < farthest else math.inf, "lane_end", blocker),
            Limit(self._sight_limit(me, farthest), "sight"),
            Limit(max(-excess / SLOWING_TIME, -self._briefing.planner.comfort_accel), "speed_limit"),
        )

    def _sight_limit(self, me: Motion, farthest: float) -> float:
        limit = math.inf
        if self._seen_up_to < farthest:
            limit = min(self._guard.limits(me, self._seen_up_to, self._surroundings.objects_age))
        # One that starts too fast for its sensors sheds that speed as in a controlled stop.
        self._had_sight = self._had_sight or limit > -self._controlled
        return limit if self._had_sight else -self._controlled

    def _lane_end(self, me: Motion, intent: Intent) -> float:
        """The s at which it must be able to stop for want of a gap, or in order to pull out slowly."""
        request, geometry = self._request, intent.geometry if intent.is_passing else self._geometry
        has_gap = request is not None and request.gap.verdict is GapVerdict.SAFE and intent.path.target is not None
        if geometry and not has_gap and intent.lane is not (intent.geometry or geometry).merge.target:
            return geometry.waiting_line
        if intent.pull_out:
            return me.s + self._briefing.abilities.stopping_distance(intent.pull_out.speed)
        onward = self._briefing.end_of(intent.geometry.merge.into) if self._lane and intent.geometry else None
        return onward.waiting_line if onward and intent.path.target else math.inf

    def _motion(self) -> Motion:
        """A car with a dead band cannot drive slower than that, so it must have the room to stop from there."""
        state, engine, s = self._place.forecast.state, self._place.forecast.engine, self._place.forecast_s
        speed, lag, switch = max(state.speed, self._body.min_speed), engine.lag.seconds, engine.lag.switch
        if not switch:
            return Motion(s, speed, engine.value, lag, engine.command)
        accel = engine.value_at_switch
        distance, speed = travel(speed, (engine.value + accel) / 2 if lag else accel, switch)
        return Motion(s + distance, speed, accel, lag, engine.command)

    def _pick_leaders(self, intent: Intent) -> list[Leader]:
        """Those ahead in each lane that the body is in, in the lane that it is bound for, and on crossing routes."""
        if self._lane:
            return self._pick_among_lanes(intent)
        s, geometry = self._place.s, self._geometry
        leaders = [self.leaders.crossing_leader(crossing, s) for crossing in self.crossings]
        lanes = [self._briefing.route.lane_at(s)]
        if geometry and s <= geometry.merge.end:
            merge = geometry.merge
            overlap = geometry.overlap(self._place.now, s) if s > merge.start else NO_OVERLAP
            if intent.lane is merge.target or overlap.near_side > 0:
                lanes = [merge.target] if overlap.far_side > 0 else [merge.target, merge.source]
            elif self._request:
                leaders += self._in_target_lane(self._request, geometry, intent.path.target is not None)
        return leaders + [leader for lane in lanes for leader in self.leaders.queue_in(lane, s)]

    def _pick_among_lanes(self, intent: Intent) -> list[Leader]:
        """The same on a road with several lanes."""
        road, body, now, s = self._briefing.road, self._body, self._place.now, self._place.s
        lanes, reached = (
            [road.graph.lanes[self._lane]],
            road.graph.reached_into(self._lane, now, s, body.length, body.width),
        )
        if reached:
            lanes.append(road.graph.lanes[reached.name])
        if intent.lane not in lanes:
            lanes.append(intent.lane)
        leaders: list[Leader] = []
        creeps = intent.path.target is not None and now.speed < CREEPING * road.speed_limit
        for lane in lanes:
            is_left = creeps and lane is not intent.path.target
            leaders += self.leaders.queue_left_behind(lane, s, now) if is_left else self.leaders.queue_in(lane, s)
            if not (is_left or lane.is_straight):
                leaders += self.leaders.before_bends(lane, s)
        request = self._request
        if request and request.gap.verdict is GapVerdict.SAFE and intent.geometry and intent.path.target not in lanes:
            line = intent.geometry.at_lane_line(request.change)
            leaders += [self.leaders.leader(other, s, "crossing", line) for other in request.gap.ahead]
        return leaders

    def _in_target_lane(self, request: _Request, geometry: MergeGeometry, permitted: bool) -> list[Leader]:
        """It falls in behind these by the lane line. Until it steers over, it also stays able to wait in its lane."""
        if request.gap.verdict is GapVerdict.BLOCKED:
            return []
        place, line = self._place, geometry.at_lane_line(request.change)
        leaders = [self.leaders.leader(other, place.s, "crossing", line) for other in request.gap.ahead]
        steers = place.forecast_s + CUT_IN_TIME * place.now.speed > request.change.start
        if permitted and not steers and not request.approach.desperate:
            leaders += [replace(leader, free_until=geometry.waiting_line, strict=True) for leader in leaders]
        return leaders

    def _safe_steering(self, proposal: Proposal, intent: Intent) -> tuple[float, str]:
        body, mpc, steer, rule = self._body, self._briefing.mpc, proposal.steer, ""
        if intent.pull_out:
            if intent.pull_out.steer and steer / intent.pull_out.steer < 1 - NOTICEABLE:
                steer, rule = intent.pull_out.steer, "lane_end"
        elif mpc.road_edges:
            wanted = self._along(intent.path) if proposal.leaves_road else steer
            kept = kept_in_lanes(wanted, intent.path, self._place.forecast, self._place.forecast_s, body, mpc.grip)
            steer, rule = kept, "road_edge" if abs(kept - steer) > NOTICEABLE * max(abs(steer), abs(kept)) else ""
        if rule and body.steer_rate and self._briefing.road.has_lanes:
            # At the large angles of a slow change, wheels that trail their command would look like a fault.
            last, most = self._place.forecast.steering.command, body.steer_rate * STEP
            steer = min(max(steer, last - most), last + most)
        return min(max(steer, -body.max_steer), body.max_steer), rule

    def _along(self, path: Path) -> float:
        return path_steering(path, self._place.forecast, self._place.forecast_s, self._body, self._briefing.mpc.grip)
