"""Picks the vehicles to stay behind, from what is seen or heard."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.messages import Odometry
from cav_core.road import Conflict
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant
from cav_core.road.passing import STANDING, clear_run
from cav_core.vehicle.abilities import unheard_brake
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.safety.guard import Leader

MAX_LEADERS = 3  # in each lane; those further off are hidden behind them
CREEPING_MARGIN = 0.3  # share of guard.margin that is kept while steering round a vehicle that stands


class Crossing(NamedTuple):
    """A vehicle on another route that goes first by agreement."""

    other: Occupant  # with the s of its own route
    conflict: Conflict


class LeaderFinder:
    """Each method takes the s of this vehicle's centre, now."""

    def __init__(self, briefing: Briefing, surroundings: Surroundings) -> None:
        self._surroundings, self._road, self._route = surroundings, briefing.road, briefing.route
        self._margin, self._length, self._abilities = briefing.guard.margin, briefing.body.length, briefing.abilities
        self._body = briefing.body
        self._heard_brake, self._unheard_brake = briefing.guard.brake, unheard_brake(briefing.guard)
        # Where others come only by lane changes, nobody matters before the first of those zones is near.
        zones = self._road.zones(self._route.name).values()
        self._first_zone = min((zone.entry if zone.leader_merges else -math.inf for zone in zones), default=-math.inf)

    def ahead_in(self, lane: Lane, s: float) -> list[Occupant]:
        """The nearest vehicles ahead in a lane."""
        others = self._surroundings.in_lane(lane)
        return [other for other in others if other.s > s][:MAX_LEADERS]

    def queue_in(self, lane: Lane, s: float) -> list[Leader]:
        """The same as leaders. Behind each there must be room for those between, which will stop there too."""
        leaders, between = [], 0.0
        for other in self.ahead_in(lane, s):
            leaders.append(self.leader(other, s, short_by=between))
            between += other.length
        return leaders

    def queue_left_behind(self, lane: Lane, s: float, state: Odometry) -> list[Leader]:
        """The same in a lane that a slow vehicle steers out of. One that stands counts only where it is in the way."""
        leaders = self.queue_in(lane, s)
        for leader in leaders:
            if leader.row is not None and leader.speed < STANDING * self._road.speed_limit:
                run = clear_run(state, self._body, self._surroundings.table[leader.row])
                leader.gap = run + (1 - CREEPING_MARGIN) * self._margin
                leader.touching = s + leader.gap
        return [leader for leader in leaders if leader.gap < math.inf]

    def before_bends(self, lane: Lane, s: float) -> list[Leader]:
        """The nearest that it must be behind in a tight bend. Until then it is enough to be able to wait there."""
        found = self._surroundings.rivals_ahead(lane, s)[:MAX_LEADERS]
        return [self.leader(rival.other, s, "crossing", rival.line) for rival in found]

    def leader(
        self, other: Occupant, s: float, rule: str = "leader", free_until: float = -math.inf, short_by: float = 0.0
    ) -> Leader:
        """``other.s - short_by`` is on this vehicle's route. One that has been heard keeps to guard.brake."""
        around, brake = self._surroundings, self._unheard_brake
        if trajectory := around.last_heard(other.row):
            brake = max(self._heard_brake, trajectory.abilities.brake if trajectory.abilities else 0.0)
        touching = other.s - short_by - (other.length + self._length) / 2
        key, age = around.keys[other.row], around.age(other.row)
        return Leader(
            key, rule, touching, touching - s, other.speed, other.accel, brake, age, free_until, row=other.row
        )

    def crossings(self, promised: Collection[str], s: float, speed: float) -> list[Crossing]:
        """Those of the vehicles that it has ``promised`` to yield to which are in its way, and not yet in its lane."""
        if self._route.merges or self._road.has_lanes or not promised:  # one that changes lane judges its gap instead
            return []
        around, margin, half = self._surroundings, self._margin, self._length / 2
        relevant = self._abilities.stopping_distance(speed + self._abilities.brake * self._abilities.reaction)
        if self._first_zone - s - half > relevant:
            return []
        found = []
        for name in promised:
            row, trajectory = around.rows.get(name), around.heard.get(name)
            conflict = trajectory and self._road.conflict(self._route.name, trajectory.route)
            if row is None or not trajectory or not conflict:
                continue
            room = conflict.entry - s - half
            if conflict.leader_merges and (room > relevant or self._is_ahead_in_lane(row, s)):
                continue
            other = around.on_route(row, self._road.routes[trajectory.route], trajectory.s)
            # Once past the meeting point and in front of it, braking would only bring the two together.
            passed_it = room <= -margin / 2 and other.s + other.length / 2 - conflict.shift <= s - half
            if other.s - other.length / 2 < conflict.exit and not passed_it:
                found.append(Crossing(other, conflict))
        return found

    def _is_ahead_in_lane(self, row: int, s: float) -> bool:
        return any(other.row == row and other.s > s for other in self._surroundings.in_lane(self._route.lane))

    def crossing_leader(self, crossing: Crossing, s: float) -> Leader:
        """Until the two routes meet it is enough to be able to wait there."""
        other, conflict = crossing
        free_until = conflict.entry - self._length / 2 - self._margin / 2
        return self.leader(other, s, "crossing", free_until, conflict.shift)
