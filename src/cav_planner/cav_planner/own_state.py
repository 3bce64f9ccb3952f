"""What a planner tells the others of its own vehicle, apart from its place in the order."""

from __future__ import annotations

import math

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.messages import Odometry, Plan
from cav_core.timing import STEP
from cav_planner.model import V

HELD_UP = 0.5  # s at planner.comfort_accel: the speed by which a vehicle that is held up lags behind its plan
HELD_UP_TIME = 1.5  # s for which it then says so


class OwnState:
    """It works from the odometry, and remembers the last state and whether the vehicle has been held up."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._last: Plan | None = None
        self._held_up_until = -math.inf

    def describe(self, odometry: Odometry, best: tuple[float, Array] | None) -> Plan:
        """A plan with no ticket and no round. ``best`` is the one being driven, as ``Method.best`` gives it."""
        briefing = self._briefing
        s = briefing.route.locate(odometry.point, self._last.s if self._last else None)
        speed = max(odometry.speed, 0.0)
        self._last = Plan(
            sender=briefing.name,
            route=briefing.route.name,
            time=odometry.time,
            s=s,
            x=odometry.x,
            y=odometry.y,
            heading=odometry.heading,
            speed=speed,
            accel=self._accel(odometry.time, speed),
            length=briefing.body.length,
            ticket=0.0,
            arrival=0.0,
            waiting_line=self._waiting_line(odometry, s),
            on_plan=self._is_on_plan(odometry, best),
            abilities=briefing.abilities,
        )
        return self._last

    def _accel(self, time: float, speed: float) -> float:
        last, limit = self._last, self._briefing.body.max_accel
        if last is None:
            return 0.0
        if time <= last.time + STEP / 2:
            return last.accel
        return min(max((speed - last.speed) / (time - last.time), -limit), limit)

    def _waiting_line(self, odometry: Odometry, s: float) -> float:
        """The s up to which it can wait for a gap. With no lane change left to make, it is the route's start."""
        geometry = None if self._briefing.road.has_lanes else self._briefing.geometry_at(s)
        if geometry and (s < geometry.merge.start or geometry.overlap(odometry, s).near_side < 0):
            return geometry.waiting_line if s < geometry.waiting_line else min(s, geometry.last_stop)
        return self._briefing.route.lane.start

    def _is_on_plan(self, odometry: Odometry, best: tuple[float, Array] | None) -> bool:
        if self._briefing.has_policy:
            return False
        if best:
            anchor, states = best
            planned = states.item(min(max(round((odometry.time - anchor) / STEP), 0), len(states) - 1), V)
            if planned - odometry.speed > HELD_UP * self._briefing.planner.comfort_accel:
                self._held_up_until = odometry.time + HELD_UP_TIME
        return odometry.time > self._held_up_until
