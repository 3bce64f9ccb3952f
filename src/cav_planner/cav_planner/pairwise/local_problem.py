"""One vehicle's own QP in the pairwise method: what it wishes, what it can do, and whom it stays behind alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.compiled import has_kernel
from cav_core.messages import Plan
from cav_core.road import Merge
from cav_core.road.lane import Lane, curve_speeds
from cav_core.timing import ROUNDING
from cav_core.vehicle.following import opening_accel
from cav_planner.humans.pacing import paced_speeds
from cav_planner.lanes.schedule import MergeSchedule
from cav_planner.model import STATE_SIZE, A, LongitudinalModel, S, V, motion_of
from cav_planner.pairwise.costs import Costs, cost_of, costs_of, pulled
from cav_planner.pairwise.gap_rule import NO_BOUND, TIME_GAP_ROW, GapRule, PlannedLeader
from cav_planner.pairwise.metering import highest_end_speed, metered_speeds
from cav_planner.qp import UNBOUNDED, RepeatedQp

RHO = 4.5  # unless planner.rho sets another
BACK_AT_SPEED = 2.5  # s before its conflict zone by which a metered vehicle is at full speed again
SLOWEST_PASS = 0.6  # share of its top speed below which a vehicle among several lanes does not aim to pass a merge
LACKING = 1 / 6  # share of its cruise speed by which a vehicle among several lanes wishes to be faster, at most
UNHINDERED = 0.05  # s of waiting, below which a vehicle among several lanes is not metered
ENGINE_SHARE = 0.85  # of engine_accel that a plan uses, so that the controller has some left to keep up with it
BRAKE_SHARE = 0.95  # of max_accel, likewise
BRAKING_RESERVE = 1.2  # times the least braking that keeps clear of a leader
SLACK = 1e-3  # m/s, and body lengths, by which a bound is eased so that rounding leaves a solution
EXPECTATION_GAIN = 0.3  # share of the way to the latest solution that the expected motion moves


class LocalProblem:
    """min ‖U - wished‖² + Σ weight (v - wished v)² + ρ/2 Σ ‖U - w‖²  with  lower ≤ [U; rows · U] ≤ upper.

    U (n,) are ``inputs``, in m/s², and the last sum runs over the vehicle's pairs. Without that sum the cost is
    ½ Uᵀ ``hessian`` U + ``gradient``ᵀU and a constant. The rows are the n speeds and the follower's 2n gap rows.
    """

    def __init__(self, briefing: Briefing, model: LongitudinalModel, rule: GapRule) -> None:
        settings, cruise = briefing.planner, briefing.abilities.cruise
        self._briefing, self._model, self._rule = briefing, model, rule
        self._schedule = MergeSchedule(briefing)
        self._merge: Merge | None = None  # on a road with several lanes: the next
        self._has_limits = any(lane.limits for lane in briefing.route.lanes)
        self._take_lane(briefing.route.lane)
        # Among lanes a vehicle regains the last of its speed sooner, and from rest it speeds up no harder.
        self._most_lacking = LACKING * cruise if briefing.road.has_lanes else cruise
        self._costs: Costs = costs_of(model, rule, settings.free_accel / self._most_lacking, settings.rho or RHO)
        self.hessian, self.rows = self._costs.hessian, self._costs.rows
        self._solvers: dict[int, RepeatedQp] = {}  # by the number of pairs
        body = briefing.body
        self._engine = min(body.max_accel, ENGINE_SHARE * (body.engine_accel or math.inf))
        self._is_metered = self.is_solved = False
        self.inputs = np.zeros(model.inputs)
        self.begin(np.zeros(STATE_SIZE), 0)

    def begin(self, start: Array, inputs_spent: int) -> None:
        """Begin a plan at the state ``start``, with what is left of the last one as its first guess."""
        self.start, self.coasting = start, self._model.coasting(start)
        self.inputs = shifted(self.inputs, inputs_spent)
        self.expected = self._motion()  # (2, n), along which speed limits and gaps are laid out

    def states(self) -> Array:
        """The plan as states (steps + 1, 3)."""
        return self._model.states(self.start, self.inputs)

    def set_lane(self, me: Plan) -> None:
        """Heed the bends and limits of the vehicle's lane. On single lanes with one limit it stays the first lane."""
        briefing, lane = self._briefing, self._lane
        if me.lanes:
            lane, self._merge = briefing.road.graph.lanes[me.lanes.lane], self._schedule.next_merge(me.lanes, me.s)
        elif self._has_limits:
            lane = briefing.route.lane_at(me.s)
        if lane is not self._lane:
            self._take_lane(lane)

    def set_limits(self, leaders: Iterable[PlannedLeader]) -> None:
        """Bound the inputs, the speeds, and the gaps to ``leaders``, who take no part in the plan."""
        rule, body = self._rule, self._briefing.body
        slowest = rule.motion(self.start, -self._briefing.planner.comfort_accel)[V]
        ceiling: Array | float = NO_BOUND
        for leader in leaders:
            ceiling = np.minimum(ceiling, self._ceiling_behind(leader, slowest))
        gaps = ceiling - rule.follower_side(self.coasting)
        speeds = rule.motion(self.start, -body.max_accel)[V], slowest, self._speed_limits()
        self.lower, self.upper = bounds_of(-body.max_accel, self._engine, speeds, self.coasting[V], gaps, SLACK)

    def set_wish(self, arrival: float, anchor: float, ends_at_rest: bool, pace: float = 0.0) -> None:
        """Set the speeds and inputs that cost nothing: cruising, or a metered approach that ends at ``arrival``.

        With a ``pace``, in m/s, the approach ends at that speed.
        """
        speeds, times = self._speed_limits(), self._model.times
        self._wished_inputs = np.zeros(len(times))
        if (metered := self._metered_speeds(arrival - BACK_AT_SPEED - anchor, pace)) is not None:
            speeds = np.minimum(speeds, metered)
            self._wished_inputs = (speeds - np.concatenate((self.start[V:A], speeds[:-1]))) / self._model.input_time
        if self._briefing.road.has_lanes:
            speeds = np.minimum(speeds, self.start.item(V) + self._most_lacking)
        if ends_at_rest:
            speeds[-1], self._wished_inputs = 0.0, np.minimum(self._wished_inputs, 0.0)
        self._excess_speeds = self.coasting[V] - speeds  # with no input
        self.gradient = 2 * (self._costs.weighted_speeds.dot(self._excess_speeds) - self._wished_inputs)

    def solve(self, targets: Sequence[Array]) -> bool:
        """Solve with each pair's w. If there is no solution, ``inputs`` stay as they were."""
        count = len(targets)
        if count not in self._solvers:
            self._solvers[count] = RepeatedQp(self._costs.with_pairs(count))
        inputs = self._solvers[count].solve(pulled(self.gradient, targets, self._costs.rho), self.lower, self.upper)
        self.is_solved = inputs is not None
        self.inputs = self.inputs if inputs is None else inputs
        return self.is_solved

    def update_expected(self) -> None:
        """Move the expected motion part of the way to that of the latest solution."""
        self.expected += EXPECTATION_GAIN * (self._motion() - self.expected)

    def cost(self) -> float:
        """This vehicle's share of the fleet's cost."""
        return cost_of(self._costs, self.inputs, self._wished_inputs, self._excess_speeds)

    def _take_lane(self, lane: Lane) -> None:
        briefing, self._lane = self._briefing, lane
        self._bends = curve_speeds(
            lane, briefing.abilities.cruise, briefing.mpc.lateral_accel, briefing.planner.comfort_accel
        )
        self._is_unbent = bool(np.ptp(self._bends) < ROUNDING)

    def _motion(self) -> Array:
        return motion_of(self._model, self.start, self.inputs)

    def _speed_limits(self) -> Array:
        if self._is_unbent:
            return self._bends[:1].repeat(self._model.inputs)
        return self._bends.take(self._lane.index(self.expected[S]), mode="clip")

    def _ceiling_behind(self, leader: PlannedLeader, slowest: Array) -> Array:
        """The gap rule's bounds, eased to what braking somewhat harder than needed can reach."""
        rule, body, start, line = self._rule, self._briefing.body, self.start, leader.waiting_line
        bounds = rule.behind(leader, body.length, slowest)
        first_bound = bounds.item(TIME_GAP_ROW, 0)
        waits = line is not None and line >= first_bound
        gap = (line if waits else first_bound) - start[S] - start[V] * self._model.times[0]
        closing = start[V] - (0.0 if waits else leader.start[V])
        needed = BRAKING_RESERVE * opening_accel(gap, closing) - min(leader.start[A], 0.0)
        brake = min(max(needed, self._briefing.planner.comfort_accel), BRAKE_SHARE * body.max_accel, leader.most_brake)
        return np.maximum(bounds, rule.follower_side(rule.motion(start, -brake)) + SLACK * body.length)

    def _metered_speeds(self, due: float, pace: float) -> Array | None:
        """Without a pace, None unless it has once had enough road before its zone to stop and get back to speed."""
        briefing, cruise = self._briefing, self._briefing.abilities.cruise
        zone = briefing.road.meeting_point(briefing.route.name)
        if briefing.road.has_lanes:
            merge, self._is_metered = self._merge, True
            zone = self._schedule.zone(merge) if merge else None
            cruise = self._schedule.top_speed(merge, cruise) if merge else cruise
        if not briefing.planner.metering or zone is None:
            return None
        accel = min(briefing.planner.metering, ENGINE_SHARE * briefing.abilities.engine_accel)
        times, speed, to_zone = self._model.times.tolist(), self.start.item(V), zone - self.start.item(S)
        distance = zone - BACK_AT_SPEED * cruise - self.start.item(S)
        self._is_metered = self._is_metered or distance > cruise**2 / accel
        if self._merge and (distance <= 0 or due <= distance / cruise + UNHINDERED):
            return None
        if self._merge and highest_end_speed(speed, distance, due, cruise, accel) < cruise:
            # Back at full speed it would be too soon, and have no gap. So it aims at the zone itself, more slowly.
            distance, due = to_zone, due + BACK_AT_SPEED
            cruise = max(highest_end_speed(speed, distance, due, cruise, accel), SLOWEST_PASS * cruise)
        if pace and to_zone > 0:
            comfort = briefing.planner.comfort_accel
            return paced_speeds(times, speed, to_zone, due + BACK_AT_SPEED, pace, cruise, accel, comfort)
        return metered_speeds(times, speed, distance, due, cruise, accel) if self._is_metered and not pace else None


@has_kernel("cav_planner.kernels.rounds")
def bounds_of(
    brakes: float, engine: float, speeds: tuple[Array, Array, Array], coasting: Array, gaps: Array, slack: float
) -> tuple[Array, Array]:
    """``lower`` and ``upper``. The ``speeds`` (n,) are those at full braking, at gentle braking, and the limits.

    ``coasting`` (n,) has those with no input, and ``gaps`` (2, n) the upper bounds of the gap rows.
    """
    (braked, slowed, limits), size = speeds, len(coasting)
    lower, upper = np.empty(2 * size + gaps.size), np.empty(2 * size + gaps.size)
    lower[:size], lower[size : 2 * size], lower[2 * size :] = (
        brakes,
        np.minimum(braked, 0.0) - slack - coasting,
        -UNBOUNDED,
    )
    upper[:size], upper[size : 2 * size], upper[2 * size :] = (
        engine,
        np.maximum(limits, slowed + slack) - coasting,
        gaps.ravel(),
    )
    return lower, upper


def shifted(values: Array, by: int) -> Array:
    """The values from the index ``by`` on, filled up with the last one."""
    return values.take(_counting_from(by, len(values)), mode="clip")


@lru_cache(maxsize=64)
def _counting_from(first: int, count: int) -> Array:
    return np.arange(first, first + count)
