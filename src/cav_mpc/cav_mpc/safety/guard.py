"""The safety guard: the most that a vehicle may accelerate and still stop behind everything ahead of it.

It needs no plan, no solver and no radio. ``cav_mpc.safety.gap_acceptance`` is its other half, which permits a lane change.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from cav_core.settings import Scenario, VehicleSettings
from cav_core.vehicle.following import opening_accel, stopping_brake


class Leader(NamedTuple):
    key: Hashable
    gap: float  # m from bumper to bumper; negative while one on another route is still alongside
    speed: float
    accel: float
    wait: float = -math.inf  # m that may be driven anyway, because the two lanes meet only there


class Guard:
    def __init__(self, scenario: Scenario, body: VehicleSettings) -> None:
        self.brake = min(scenario.guard.brake, body.max_accel)
        self.reaction = scenario.reaction(body)
        self.margin = scenario.guard.margin
        self._leader_brake = scenario.guard.brake
        self._gentle = scenario.planner.comfort_accel / 2
        self._recovering: dict[Hashable, bool] = {}

    def limit(self, speed: float, leaders: Iterable[Leader], lane_end: float | None) -> tuple[float, str]:
        """The highest safe acceleration, and the rule that sets it. ``lane_end`` is the room left, in m."""
        limits = [(math.inf, "") if lane_end is None else (self.to_stop_within(speed, lane_end), "lane_end")]
        recovering: dict[Hashable, bool] = {}
        for leader in leaders:
            key = leader.key, leader.wait > -math.inf
            accel = self.to_stop_within(speed, max(self.room_behind(leader), leader.wait))
            # Only a leader that was too near when first met is fallen back from gently.
            if self._recovering.get(key, True) and (gentle := self._to_fall_back(speed, leader)) > accel:
                recovering[key], accel = True, gentle
            else:
                recovering[key] = False
            limits.append((accel, "crossing" if key[1] else "leader"))
        self._recovering = recovering
        accel, rule = min(limits)
        return max(accel, -self.brake), rule

    def room_behind(self, leader: Leader) -> float:
        """How far this vehicle may go if the leader brakes to a stop now."""
        return leader.gap + leader.speed**2 / (2 * max(self._leader_brake, -leader.accel)) - self.margin

    def stopping_distance(self, speed: float) -> float:
        return speed * self.reaction + speed**2 / (2 * self.brake)

    def to_stop_within(self, speed: float, room: float) -> float:
        """The acceleration that, held for the reaction time and followed by full braking, just uses up the room."""
        lost = self.brake * self.reaction
        square = lost**2 / 4 + 2 * self.brake * room - lost * speed
        if square < lost**2 / 4:  # it must be standing before the reaction time is over
            return -stopping_brake(speed, room) if room > 0 else -math.inf
        return (math.sqrt(square) - lost / 2 - speed) / self.reaction

    def _to_fall_back(self, speed: float, leader: Leader) -> float:
        """Brake somewhat more than the leader does, and as much more as keeps clear of it if it goes on like that."""
        closing, braking = speed - leader.speed, max(-leader.accel, 0.0)
        gap = leader.gap - self.margin / 2 - max(closing, 0.0) * self.reaction
        deadline = leader.wait / speed if leader.wait > 0 and speed > 0 else 0.0
        needed = opening_accel(gap, closing, deadline) if gap > 0 or closing > 0 or deadline else 0.0
        return -braking - max(needed, self._gentle)
