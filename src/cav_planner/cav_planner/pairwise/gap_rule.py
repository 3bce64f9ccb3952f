"""The gap that a plan keeps behind a leader: eq. 7, tied to position and growing with speed.

Two rows apply at each of the model's times, with l the leader and f the follower:

    s_l - s_f - time_gap v_f                    ≥ lengths + standstill gap
    s_l - s_f - reaction v_f - κ (v_f - v_l)    ≥ lengths + margin

The second is the guard's stopping distance, with (v_f² - v_l²) / 2b bounded through κ = speed limit / b. The
reaction and the time gap are the follower's own. If its brakes are weaker than b, the distance that this costs at
the limit is counted as reaction time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Abilities
from cav_core.road import Conflict
from cav_core.settings import Scenario, VehicleSettings
from cav_core.vehicle.abilities import planned_margin, unheard_brake
from cav_planner.model import LongitudinalModel

NO_BOUND = -1e6
GROWTH = 2.6  # body lengths a second at which a gap grows while the follower nears the other route at the limit
SPARE_TIME = 0.05  # s, and
SPARE_MARGIN = 0.5  # times guard.margin, by which a plan keeps clear of the guard
RECOVERY_TIME = 2.5  # s, for a gap that is too small at the start


def early(length: float, other: float) -> float:
    """How far before two routes meet a follower's centre needs its gap. A long body comes over sooner."""
    return max(length, other) + abs(length - other) / 2


@dataclass(frozen=True)
class Lead:
    """A leader as its follower knows it at the start of a plan."""

    start: Array  # s, v, a
    length: float
    conflict: Conflict
    effort: float = 0.0  # m/s², the least relative acceleration that gets the follower behind it in time
    heard: bool = True


def gap_times(scenario: Scenario, follower: Abilities) -> tuple[float, float]:
    """The time gap and the reaction time that plans allow a follower, in s."""
    weak_brakes = follower.cruise / 2 * max(1 / follower.brake - 1 / scenario.guard.brake, 0.0)
    reaction = follower.reaction + weak_brakes + SPARE_TIME
    return max(scenario.planner.time_gap, reaction + SPARE_TIME), reaction


class GapRule:
    """The two rows for one kind of follower. A leader builds the same from what its follower announces."""

    def __init__(self, scenario: Scenario, model: LongitudinalModel, follower: Abilities) -> None:
        self._model, self._scenario = model, scenario
        self.time_gap, self._reaction = gap_times(scenario, follower)
        margin = planned_margin(scenario) + SPARE_MARGIN * scenario.guard.margin
        self.standstill = max(scenario.planner.standstill_gap, margin)
        self._kappa = scenario.road.speed_limit / scenario.guard.brake
        self._margins = np.array([[self.standstill], [margin]])
        self._leader = np.array([[1, 0], [1, self._kappa]])
        self._follower = np.array([[1, self.time_gap], [1, self._reaction + self._kappa]])
        motion = np.array([model.positions, model.speeds])
        self.leader_rows = np.tensordot(self._leader, motion, 1).reshape(-1, model.inputs)
        self.follower_rows = np.tensordot(self._follower, motion, 1).reshape(-1, model.inputs)

    def leader_side(self, motion: Array) -> Array:
        """The leader's part of each row, from its positions and speeds (2, n)."""
        return self._leader @ motion

    def follower_side(self, motion: Array) -> Array:
        """The follower's part of each row, from its positions and speeds (2, n)."""
        return self._follower @ motion

    def required(self, lead: Lead, length: float, expected: Array) -> Array:
        """Each row's right-hand side (2, n), along the positions and speeds that the follower expects."""
        conflict, lengths = lead.conflict, (lead.length + length) / 2
        required = lengths + conflict.shift + self._margins + np.zeros(expected.shape)
        s, speed = expected
        if not conflict.same_lane:
            stop = s + speed * (self._reaction + speed / (2 * self._scenario.guard.brake))
            growth = min(GROWTH * length / self._scenario.road.speed_limit, 1.0)
            required -= growth * np.maximum(
                conflict.entry - early(lead.length, length) - self.standstill - np.array([s, stop]), 0.0
            )
        required[:, s - length / 2 + conflict.shift > conflict.exit] = NO_BOUND
        return required

    def reachable(self, lead: Lead, start: Array, body: VehicleSettings) -> Array:
        """Each row's value if the gap is opened at a fair rate. No more is asked, so a tight start has a solution."""
        planner, limit = self._scenario.planner, self._scenario.road.speed_limit
        if lead.conflict.same_lane or start[0] > lead.conflict.entry:
            present = self._leader @ lead.start[:2] - self._follower @ start[:2]
            missing = (lead.length + body.length) / 2 + lead.conflict.shift + self._margins[:, 0] - present
            rate = max(missing[0] * 2 / RECOVERY_TIME**2, missing[1] / (self._kappa * RECOVERY_TIME))
            brake, push = max(rate, 1.1 * lead.effort, planner.comfort_accel / 8), 0.0
        else:
            push = planner.comfort_accel / 2 if lead.start[1] < 0.9 * limit else 0.0
            brake = max(1.3 * lead.effort, planner.comfort_accel) - push
        brake = min(brake, 0.85 * body.max_accel)
        return self._leader @ self.motion(lead.start, push, 0.9 * limit) - self._follower @ self.motion(start, -brake)

    def behind(self, lead: Lead, length: float, waiting_line: float | None, slowest: Array) -> Array:
        """Upper bounds on the follower's side of each row, behind a leader that takes no part in the plan.

        κ overstates the braking distance of a follower that is faster than its leader. That excess is given back
        for the speeds ``slowest`` (n,), which the follower is not expected to fall below.
        """
        motion = self.motion(lead.start * [1, 1, 0], min(lead.start[2], 0.0))
        bounds = self._leader @ motion - (lead.length + length) / 2 - lead.conflict.shift - self._margins
        speeds = np.array([np.maximum(slowest, motion[1]), motion[1]]).clip(0.0, self._scenario.road.speed_limit)
        excess = speeds * (self._kappa - speeds / (2 * self._scenario.guard.brake))
        bounds[1] += excess[0] - excess[1]
        if not lead.heard:  # the guard expects harder braking of it
            guard = self._scenario.guard
            bounds -= motion[1] ** 2 / 2 * (1 / guard.brake - 1 / unheard_brake(self._scenario))
        if waiting_line is not None:
            waits = bounds[0] < waiting_line
            bounds[0, waits], bounds[1, waits] = waiting_line, -NO_BOUND
        bounds[:, motion[0] - lead.length / 2 > lead.conflict.exit + self.standstill] = -NO_BOUND
        return bounds

    def motion(self, start: Array, accel: float, top: float = np.inf) -> Array:
        """Positions and speeds (2, n) when ``accel`` is asked for until the vehicle stands or reaches ``top``."""
        model = self._model
        settled = start[1] + start[2] * self._scenario.planner.lag
        speeds = np.minimum(np.maximum(settled + accel * model.times, 0.0), max(top, settled))
        inputs = (speeds - np.concatenate(([settled], speeds[:-1]))) / model.times[0]
        return model.coasting(start) + model.driven(inputs)
