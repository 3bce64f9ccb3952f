"""The gap that a plan keeps behind a leader: eq. 7, tied to position and growing with speed.

Two rows apply at each of the model's n times, with l the leader and f the follower:

    s_l - s_f - time_gap v_f                    ≥ lengths + standstill gap
    s_l - s_f - reaction v_f - κ (v_f - v_l)    ≥ lengths + margin

The second is the guard's stopping distance. With b = guard.brake and κ = speed limit / b, the term κ (v_f - v_l) is
at least (v_f² - v_l²) / 2b for a follower that is the faster. "lengths" is half the sum of the two bodies' lengths.
The reaction and the time gap are the follower's own.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.compiled import has_kernel
from cav_core.messages import Abilities
from cav_core.road import Conflict
from cav_core.settings import GuardSettings, PlannerSettings, SensorSettings, VehicleSettings
from cav_core.vehicle.abilities import gap_times, planned_margin, unheard_brake
from cav_planner.model import A, LongitudinalModel, S, V, steady_motion
from cav_planner.order.yielding import head_room

TIME_GAP_ROW, STOPPING_ROW = 0, 1
NO_BOUND = 1e6  # m, which still fits into a packet
GROWTH = 2.6  # body lengths a second at which a gap grows while the follower nears the zone at the limit
SPARE_MARGIN = 0.5  # times guard.margin, by which a plan keeps clear of the guard
RECOVERY_TIME = 2.5  # s, for a gap that is too small at the start
IN_LANE_RESERVE, ZONE_RESERVE = 1.1, 1.3  # times the least effort that opens a gap: in one lane, and before a zone
LEAST_BRAKING = 1 / 8  # share of planner.comfort_accel with which a gap in one lane is opened
HARDEST_BRAKING = 0.85  # share of max_accel with which any gap is
LEADER_PUSH = 0.5  # share of planner.comfort_accel with which a leader is expected to help,
PUSH_UP_TO = 0.9  # up to this share of the speed limit


class PlannedLeader(NamedTuple):
    """A vehicle to stay behind, as its follower knows it at the start of a plan."""

    start: Array  # s, v and a
    length: float
    conflict: Conflict
    effort: float = 0.0  # m/s², the least relative acceleration that gets the follower behind it in time
    heard: bool = True
    waiting_line: float | None = None  # s up to which the follower is out of its way; None in one lane
    speeding_up: float | None = None  # m/s² that is expected of a silent one, by a vehicle that is among humans
    most_brake: float = math.inf  # m/s² that a plan spends on staying behind it


class Growth(NamedTuple):
    """Where a gap applies, as values of the follower's s."""

    full_from: float  # -inf in one lane
    slope: float  # m by which it is smaller, for each metre before that
    until: float


class GapRule:
    """The two rows for one kind of follower. A leader builds the same from what its follower announces.

    ``leader_rows`` and ``follower_rows`` (2n, n) give each vehicle's side of all rows from its inputs.
    """

    def __init__(
        self,
        planner: PlannerSettings,
        guard: GuardSettings,
        sensors: SensorSettings,
        speed_limit: float,
        model: LongitudinalModel,
        follower: Abilities,
    ) -> None:
        self._model, self._planner, self._guard, self._limit = model, planner, guard, speed_limit
        time_gap, self._reaction = gap_times(follower, planner.time_gap, guard.brake)
        margin = planned_margin(guard, sensors) + SPARE_MARGIN * guard.margin
        self._standstill = max(planner.standstill_gap, margin)
        self._kappa = self._limit / guard.brake
        self._margins = np.array([[self._standstill], [margin]])
        self._leader = np.array([[1, 0], [1, self._kappa]], float)  # each row's factors on s and v
        self._follower = np.array([[1, time_gap], [1, self._reaction + self._kappa]], float)
        motion = np.array([model.positions, model.speeds])
        self.leader_rows = np.tensordot(self._leader, motion, 1).reshape(-1, model.inputs)
        self.follower_rows = np.tensordot(self._follower, motion, 1).reshape(-1, model.inputs)

    def rows_for(self, leader: Array, follower: Array) -> Array:
        """The value of each row (2, n), from each vehicle's positions and speeds (2, n)."""
        return both_sides(self._leader, leader, self._follower, follower)

    def follower_side(self, motion: Array) -> Array:
        """The follower's part of each row (2, n), from its positions and speeds (2, n)."""
        return self._follower.dot(motion)

    def required(self, leader: PlannedLeader, length: float, expected: Array) -> Array:
        """Each row's right-hand side (2, n) in m, along the positions and speeds that the follower expects.

        Before a conflict zone the gap may be smaller, and it grows to its full size as the follower gets there.
        """
        conflict, lengths = leader.conflict, (leader.length + length) / 2
        full_from = conflict.entry - head_room(leader.length, length) - self._standstill
        growth = Growth(full_from, min(GROWTH * length / self._limit, 1.0), conflict.exit + length / 2 - conflict.shift)
        return required_gaps(
            lengths + conflict.shift, self._margins, growth, expected, self._reaction, self._guard.brake, -NO_BOUND
        )

    def reachable(self, leader: PlannedLeader, start: Array, body: VehicleSettings) -> Array:
        """Each row's value (2, n) if the gap opens at a fair rate. No more is asked, so tight starts are solvable."""
        comfort, top = self._planner.comfort_accel, PUSH_UP_TO * self._limit
        if leader.conflict.same_lane or start[S] > leader.conflict.entry:
            present = self._leader.dot(leader.start[:A]) - self._follower.dot(start[:A])
            needed = (leader.length + body.length) / 2 + leader.conflict.shift
            missing = (needed + self._margins.ravel() - present).tolist()
            recovery = max(
                missing[TIME_GAP_ROW] * 2 / RECOVERY_TIME**2, missing[STOPPING_ROW] / (self._kappa * RECOVERY_TIME)
            )
            brake, push = max(recovery, IN_LANE_RESERVE * leader.effort, LEAST_BRAKING * comfort), 0.0
        else:
            push = LEADER_PUSH * comfort if leader.start[V] < top else 0.0
            brake = max(ZONE_RESERVE * leader.effort, comfort) - push
        brake = min(brake, HARDEST_BRAKING * body.max_accel, leader.most_brake)
        return self.rows_for(self.motion(leader.start, push, top), self.motion(start, -brake))

    def behind(self, leader: PlannedLeader, length: float, slowest: Array) -> Array:
        """Upper bounds (2, n) on the follower's side of each row, behind a leader that takes no part in the plan.

        κ overstates the braking distance of a follower that is faster than its leader. That excess is given back
        for the speeds ``slowest`` (n,), which the follower is not expected to fall below.
        """
        brake, conflict = self._guard.brake, leader.conflict
        accel, top = (leader.speeding_up, self._limit) if leader.speeding_up else (min(leader.start[A], 0.0), math.inf)
        motion = self.motion(np.array([leader.start[S], leader.start[V], 0.0]), accel, top)
        bounds = self._leader @ motion - (leader.length + length) / 2 - conflict.shift - self._margins
        speeds = np.array([np.maximum(slowest, motion[V]), motion[V]]).clip(0.0, self._limit)
        follower_excess, leader_excess = speeds * (self._kappa - speeds / (2 * brake))
        bounds[STOPPING_ROW] += follower_excess - leader_excess
        if not leader.heard:  # the guard expects harder braking of it
            harder = motion[V] ** 2 / 2 * (1 / brake - 1 / unheard_brake(self._guard))
            bounds[STOPPING_ROW] -= harder
            if leader.speeding_up is None:
                bounds[TIME_GAP_ROW] -= harder
        if leader.waiting_line is not None:
            waits = bounds[TIME_GAP_ROW] < leader.waiting_line
            bounds[TIME_GAP_ROW, waits], bounds[STOPPING_ROW, waits] = leader.waiting_line, NO_BOUND
        bounds[:, motion[S] - leader.length / 2 > conflict.exit + self._standstill] = NO_BOUND
        return bounds

    def motion(self, start: Array, accel: float, top: float = math.inf) -> Array:
        """As ``steady_motion``."""
        return steady_motion(self._model, start, accel, top)


@has_kernel("cav_planner.kernels.rounds")
def both_sides(on_leader: Array, leader: Array, on_follower: Array, follower: Array) -> Array:
    """The leader's factors (2, 2) times its motion (2, n), less the same for the follower."""
    return on_leader.dot(leader) - on_follower.dot(follower)


@has_kernel("cav_planner.kernels.rounds")
def required_gaps(
    bodies: float, margins: Array, growth: Growth, expected: Array, reaction: float, brake: float, waived: float
) -> Array:
    """As ``GapRule.required``: ``bodies`` plus ``margins`` (2, 1), in m. Row 2 grows by the stopping point."""
    s, speed = expected[S], expected[V]
    required = bodies + margins + np.zeros(expected.shape)
    if growth.full_from > -math.inf:
        stop = s + speed * (reaction + speed / (2 * brake))
        required -= growth.slope * np.maximum(growth.full_from - np.array([s, stop]), 0.0)
    if growth.until < math.inf:
        required[:, s > growth.until] = waived
    return required


_shared_rule = lru_cache(maxsize=64)(GapRule)


def rule_for(briefing: Briefing, model: LongitudinalModel, follower: Abilities) -> GapRule:
    """The rule for one kind of follower. Vehicles in a process share it, and nobody changes it."""
    return _shared_rule(briefing.planner, briefing.guard, briefing.sensors, briefing.road.speed_limit, model, follower)
