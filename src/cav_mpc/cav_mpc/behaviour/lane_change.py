"""The state of a vehicle's lane change: waiting, steering over, committed, done."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from cav_core.messages import Odometry
from cav_core.occupancy import CUT_IN_TIME
from cav_core.path import LaneChanges, Path
from cav_core.road import Route
from cav_core.settings import Scenario, VehicleSettings
from cav_core.timing import STEP
from cav_mpc.behaviour.speed_profile import SlowStretch

LAGGING = 0.04  # share of the way across by which a vehicle may fall behind its path
DONE = 0.97
DOUBT_TIME = 0.75  # s before the line up to which a change goes on while its gap is in doubt
CREEP = 0.1  # body lengths a second, granted even with no room, so that a vehicle does not block both lanes


class PullOut(NamedTuple):
    speed: float  # at most, for the wheels to reach full lock in time
    steer: float  # to keep at least, once the room is nearly used up; otherwise 0


class LaneChanger:
    def __init__(self, scenario: Scenario, route: Route, body: VehicleSettings, cruise: float) -> None:
        assert route.merge
        self._scenario, self._merge, self._body = scenario, route.merge, body
        self.changes = LaneChanges(route, body, cruise, scenario.mpc.lateral_accel)
        self._own_lane = Path(route.lane)
        self.path = self._own_lane
        self.committed = False  # the body is across the lane line, or about to be
        self.done = False
        self._permitted = False
        self._late = False  # the change began past the waiting line

    @property
    def steering_over(self) -> bool:
        return self.path.target is not None

    def update(self, now: Odometry, s: float) -> None:
        merge, changes = self._merge, self.changes
        if self.steering_over:
            self.committed = self.committed or self._crosses(now, s, CUT_IN_TIME if self._permitted else 0.0)
        # Across the line with no change begun: it starts past Q, or this controller was started again.
        elif not self._scenario.guard.enabled or (s > merge.start and changes.reach(now, s)[0] > 0):
            self.path, self.committed = self.candidate(now, s), True
        if self.committed and self._scenario.mpc.follow_path and s > merge.start:
            arrived = s > min(self.path.start + self.path.length, merge.end + self._body.length)
            self.done = (arrived and changes.progress(now.point, s) > DONE) or s > merge.end + changes.planned().length

    def candidate(self, now: Odometry, s: float) -> Path:
        """The lane change to make: the one under way, unless the vehicle has fallen behind it."""
        if not self._scenario.mpc.smooth_path:
            return self.changes.taper()
        progress = self.changes.progress(now.point, s)
        if self.steering_over:
            share = min(max((s - self.path.start) / self.path.length, 0.0), 1.0)
            if progress > (1 - math.cos(math.pi * share)) / 2 - LAGGING:
                return self.path
        return self.changes.starting(s, progress) if s < self._merge.end else self.changes.planned()

    def can_change(self, now: Odometry, s: float) -> bool:
        return self.steering_over or s < self.changes.waiting_line or self.changes.room_to_pull_out(now) > 0

    def permit(self, change: Path, s: float) -> None:
        if not self.steering_over:
            self._late = s > self.changes.waiting_line
        self.path, self._permitted = change, True

    def forbid(self, now: Odometry, s: float, for_now: bool) -> None:
        """Return to the own lane. A gap that is only late is given a moment, or each doubt would be a swerve."""
        self._permitted = False
        if not for_now or self._crosses(now, s, DOUBT_TIME):
            if self.steering_over and s + now.speed**2 / (2 * self._body.max_accel) > self.changes.waiting_line:
                self._own_lane = self.changes.straightening(now, s)
            self.path = self._own_lane

    def pull_out(self, now: Odometry, s: float, steer: float) -> PullOut | None:
        """What keeps a late change clear of the lane's end. DCIMPC alone drives off too soon and unwinds too early."""
        body, changes = self._body, self.changes
        if not (self._late and self.steering_over and s < changes.last_stop):
            return None
        room, to_lock = changes.room_to_pull_out(now), body.max_steer - changes.inward * steer
        # The swing to full lock uses up as much room as going straight for this long.
        lost = to_lock**2 / (2 * body.steer_rate * body.max_steer) if body.steer_rate else 0.0
        speed = max(room / lost, CREEP * body.length) if lost else math.inf
        tight = room < 2 * STEP * now.speed + 0.1 * body.length and changes.inward * steer > 0
        return PullOut(speed, steer if tight else 0.0)

    def slow_stretch(self, path: Path) -> SlowStretch | None:
        """The speed that keeps a change's lateral acceleration near the one that was asked for."""
        if path.target is None or not path.smooth:
            return None
        return SlowStretch(path.start, path.start + path.length, 1.05 * path.length / self.changes.duration)

    def _crosses(self, now: Odometry, s: float, within: float) -> bool:
        point = now.point + cmath.rect(within * now.speed, now.heading)
        coasted = now._replace(x=point.real, y=point.imag)
        return s > self.path.start and self.changes.reach(coasted, s + within * now.speed)[0] > 0
