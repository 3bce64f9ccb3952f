"""Predicts the vehicles that the speed profile must stay behind."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

import numpy as np

from cav_core.briefing import Briefing
from cav_core.columns import SPEED
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant
from cav_core.road.passing import CREEPING, leeway, room_kept
from cav_core.timing import STEP
from cav_mpc.behaviour.speed_profile import LeaderForecast
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.safety.leaders import MAX_LEADERS, Crossing, LeaderFinder

FOR_ROOM = 0.7  # share of its brakes that a vehicle uses, at most, to keep the room for steering round a leader
GAP_DUE = 3.0  # s before a merge among several lanes, from which a promised gap is not left to the plan alone


class Lookahead:
    """Each prediction begins after the actuators' delay, and has a value for then and for each of ``steps`` more."""

    def __init__(self, briefing: Briefing, leaders: LeaderFinder, surroundings: Surroundings, steps: int) -> None:
        self._briefing, self._leaders, self._surroundings, self._steps = briefing, leaders, surroundings, steps
        self._road, self._length, self._abilities = briefing.road, briefing.body.length, briefing.abilities
        # Where lanes only cross, ``crossing_bounds`` keeps the vehicle clear of those that go first.
        meeting = self._road.meeting_point(briefing.route.name) if self._road.merges else None
        self._entry = -math.inf if meeting is None else meeting - self._length  # the s by which the gap to it is due
        self._margin, self._passing_room = briefing.guard.margin, briefing.passing_room() - briefing.guard.margin

    def nearest_leader(
        self, lanes: Iterable[Lane], yields_to: Collection[str], s: float, speed: float, delay_steps: int
    ) -> LeaderForecast | None:
        """The nearer, at each step, of the leader in these lanes and the last of those that it ``yields_to``."""
        leader: Occupant | None = None
        for lane in lanes:
            ahead = self._leaders.ahead_in(lane, s)
            if ahead and (leader is None or ahead[0].s < leader.s):
                leader = ahead[0]
        nearest = self._predicted(leader, s, delay_steps) if leader else None
        yielded_to = self._last_yielded_to(yields_to, s, speed)
        if yielded_to and not (leader and yielded_to.row == leader.row):
            eased = self._eased(yielded_to, self._entry, s, speed, delay_steps)
            return _nearer(eased, nearest) if nearest else eased
        return nearest

    def nearest_among(self, lanes: Iterable[Lane], s: float, speed: float, delay_steps: int) -> LeaderForecast | None:
        """The same on a road with several lanes. Behind a leader that stops, it leaves the room to steer round it."""
        nearest = None
        for lane in lanes:
            for leader in self._leaders.ahead_in(lane, s)[:1]:
                forecast = self._predicted(leader, s, delay_steps)
                braking = max(speed - leader.speed, 0.0) ** 2 / (2 * FOR_ROOM * self._abilities.brake)
                spare = forecast.s[0] - s - self._margin - braking
                if room := room_kept(leader, self._road.speed_limit, self._passing_room, spare):
                    forecast.s = [own - room for own in forecast.s]
                nearest = _nearer(forecast, nearest) if nearest else forecast
            for rival in () if lane.is_straight else self._surroundings.rivals_ahead(lane, s)[:MAX_LEADERS]:
                forecast = self._eased(rival.other, rival.line, s, speed, delay_steps)
                nearest = _nearer(forecast, nearest) if nearest else forecast
        return nearest

    def yielded_to_among(
        self, name: str, yields_to: Collection[str], s: float, speed: float, delay_steps: int
    ) -> LeaderForecast | None:
        """Beside the lane ``name``: the nearest ahead that it ``yields_to``, if that is slow or their merge is near."""
        around, graph, creeping = self._surroundings, self._road.graph, CREEPING * self._road.speed_limit
        rows = [around.rows[other] for other in yields_to if other in around.rows]
        if not rows:
            return None
        merging = self._merging_with(graph.lanes[name], s, speed)
        found = [other for lane in merging for other in around.in_lane(lane) if other.row in rows]
        if slow := [row for row in rows if around.table.item(row, SPEED) < creeping]:
            for line in graph.neighbours(name, s):
                found += [other for other in around.in_lane(graph.lanes[line.name]) if other.row in slow]
        ahead = [other for other in found if other.s > s]
        return self._predicted(min(ahead, key=lambda other: other.s), s, delay_steps) if ahead else None

    def crossing_bounds(self, crossings: Iterable[Crossing], delay_steps: int) -> tuple[list[float] | None, int | None]:
        """The s not to pass at each step, while vehicles that go first cross the route at a junction.

        With it comes the row of the vehicle that is most in the way.
        """
        bounds, rows = [], []
        for other, conflict in crossings:
            if not conflict.leader_merges:
                travelled, _ = self._surroundings.motion(other, 0.0, self._steps + delay_steps, 0.0)
                rears = other.s - other.length / 2 + np.array(travelled[delay_steps:])
                fronts = np.maximum(rears - conflict.shift, conflict.entry)
                bounds.append(np.where(rears < conflict.exit, fronts - self._length / 2, np.inf))
                rows.append(other.row)
        if not bounds:
            return None, None
        table = np.array(bounds)
        return table.min(axis=0).tolist(), rows[table.argmin() // table.shape[1]]

    def _merging_with(self, lane: Lane, s: float, speed: float) -> list[Lane]:
        """The other lane of each merge that is near."""
        return [
            merge.source if lane is merge.target else merge.target
            for merge in self._road.merges
            if merge.start - GAP_DUE * speed < s < merge.end and (lane is merge.target or lane is merge.source)
        ]

    def _last_yielded_to(self, yields_to: Collection[str], s: float, speed: float) -> Occupant | None:
        """Once the merge is near. A plan opens the gap to it sooner, but plans fail on a bad radio."""
        around, routes, entry = self._surroundings, self._road.routes, self._entry
        if not s < entry < s + 2 * speed * STEP * self._steps + self._abilities.stopping_distance(speed):
            return None
        heard = [around.heard[name] for name in yields_to if name in around.rows and name in around.heard]
        last = min((each for each in heard if each.route in routes), key=lambda each: each.s, default=None)
        return around.on_route(around.rows[last.sender], routes[last.route], last.s) if last else None

    def _eased(self, other: Occupant, line: float, s: float, speed: float, delay_steps: int) -> LeaderForecast:
        """A leader in another lane, behind which the vehicle must be only from the s ``line`` on."""
        forecast, stop = self._predicted(other, s, delay_steps), s + self._abilities.stopping_distance(speed)
        forecast.s = [own + leeway(line, stop + speed * STEP * k) for k, own in enumerate(forecast.s)]
        return forecast

    def _predicted(self, other: Occupant, s: float, delay_steps: int) -> LeaderForecast:
        accel, known = min(other.accel, self._briefing.planner.comfort_accel / 2), self._leaders.leader(other, s)
        s_then, speeds = self._surroundings.motion(other, known.touching, self._steps + delay_steps, accel)
        if delay_steps:
            s_then, speeds = s_then[delay_steps:], speeds[delay_steps:]
        return LeaderForecast(s_then, speeds, [known.brake] * len(speeds), known.brake, other.row)


def _nearer(first: LeaderForecast, second: LeaderForecast) -> LeaderForecast:
    """At each step, the one of the two behind which the vehicle must stop sooner."""
    each = [first if first.stop(k) < second.stop(k) else second for k in range(len(first.s))]
    return LeaderForecast(
        s=[leader.s[k] for k, leader in enumerate(each)],
        speeds=[leader.speeds[k] for k, leader in enumerate(each)],
        brakes=[leader.brakes[k] for k, leader in enumerate(each)],
        brake=max(first.brake, second.brake),
        row=each[len(each) // 2].row,
    )
