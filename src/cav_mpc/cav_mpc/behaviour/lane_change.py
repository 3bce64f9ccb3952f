"""A vehicle's lane change, as a state machine."""

from __future__ import annotations

import cmath
import math
from enum import Enum, auto

from cav_core.messages import Odometry
from cav_core.road import Route
from cav_core.road.occupancy import CUT_IN_TIME
from cav_core.road.path import LaneChanges, Path
from cav_core.settings import Scenario, VehicleSettings
from cav_core.timing import STEP
from cav_mpc.behaviour.speed_profile import SlowStretch
from cav_mpc.safety.gap_acceptance import Gap
from cav_mpc.safety.layer import PullOut

LAGGING = 0.04  # share of the way across by which a vehicle may fall behind its path
ARRIVED = 0.97  # share of the way across
DOUBT_TIME = 0.75  # s before the line up to which a change goes on while its gap is in doubt
CREEP = 0.1  # body lengths a second, granted even with no room, so that a vehicle does not block both lanes
TIGHT = 0.1  # body lengths of room from which the steering is held
BRISK = 1.05  # times the speed that a change was laid out for


class Phase(Enum):
    """WAITING → PERMITTED → COMMITTED → DONE. A gap that fails leads back to WAITING, by way of DOUBTED."""

    WAITING = auto()  # in its own lane, with no gap
    PERMITTED = auto()  # on a path that leads across
    DOUBTED = auto()  # still on that path, while a partner is late in opening the gap
    COMMITTED = auto()  # the body is across the lane line, or can no longer be kept from it
    DONE = auto()


class LaneChange:
    """``path`` is the line to drive. Each method takes the vehicle's state and its s."""

    def __init__(self, scenario: Scenario, route: Route, body: VehicleSettings, cruise: float) -> None:
        assert route.merge
        self._scenario, self._merge, self._body = scenario, route.merge, body
        self.changes = LaneChanges(route, body, cruise, scenario.mpc.lateral_accel)
        self._own_lane = self.path = Path(route.lane)
        self.phase = Phase.WAITING
        self._late = False  # the change began past the waiting line

    def update(self, state: Odometry, s: float) -> None:
        """Take the transitions that the vehicle's own motion brings. ``state`` is where a new command begins to act."""
        merge, changes = self._merge, self.changes
        if self.phase is Phase.WAITING:
            # Across the line with no change begun: it starts past Q, or this controller was started again.
            if not self._scenario.guard.enabled or (s > merge.start and changes.reach(state, s)[0] > 0):
                self.path, self.phase = self.candidate(state, s), Phase.COMMITTED
        elif self._crosses(state, s, CUT_IN_TIME if self.phase is Phase.PERMITTED else 0.0):
            self.phase = Phase.COMMITTED
        if self.phase is Phase.COMMITTED and self._scenario.mpc.follow_path and s > merge.start:
            far_enough = s > min(self.path.start + self.path.length, merge.end + self._body.length)
            if (far_enough and changes.progress(state.point, s) > ARRIVED) or s > merge.end + changes.planned().length:
                self.phase = Phase.DONE

    def candidate(self, state: Odometry, s: float) -> Path:
        """The lane change to make: the one under way, unless the vehicle has fallen behind it."""
        if not self._scenario.mpc.smooth_path:
            return self.changes.taper()
        progress = (
            self.changes.progress(state.point, s) if self.phase is not Phase.WAITING or s > self._merge.start else 0.0
        )
        if self.phase is not Phase.WAITING and (s < self.path.start or progress > self.path.progress(s) - LAGGING):
            return self.path
        return self.changes.starting(s, progress) if s < self._merge.end else self.changes.planned()

    def answer(self, gap: Gap, change: Path, state: Odometry, s: float) -> None:
        """Take the transition that a verdict on the gap brings."""
        waiting, line = self.phase is Phase.WAITING, self.changes.waiting_line
        if gap is Gap.SAFE and (not waiting or s < line or self.changes.room_to_pull_out(state) > 0):
            self._late = s > line if waiting else self._late
            self.path, self.phase = change, Phase.PERMITTED
        elif gap is Gap.OPENING and not waiting and not self._crosses(state, s, DOUBT_TIME):
            self.phase = Phase.DOUBTED  # or each doubt would be a swerve
        elif not waiting:
            if s > self.path.start and s + state.speed**2 / (2 * self._body.max_accel) > line:
                self._own_lane = self.changes.straightening(state, s)
            self.path, self.phase = self._own_lane, Phase.WAITING

    def pull_out(self, state: Odometry, s: float, steer: float) -> PullOut | None:
        """What keeps a late change clear of the lane's end. DCIMPC alone drives off too soon and unwinds too early."""
        body, changes = self._body, self.changes
        if not (self._late and self.phase in (Phase.PERMITTED, Phase.COMMITTED) and s < changes.last_stop):
            return None
        room, to_lock = changes.room_to_pull_out(state), body.max_steer - changes.inward * steer
        # The swing to full lock uses up as much room as going straight for this long.
        lost = to_lock**2 / (2 * body.steer_rate * body.max_steer) if body.steer_rate else 0.0
        lost += body.steer_lag * to_lock / body.max_steer
        speed = max(room / lost, CREEP * body.length) if lost > 0 else math.inf
        tight = room < 2 * STEP * state.speed + TIGHT * body.length and changes.inward * steer > 0
        return PullOut(speed, steer if tight else 0.0)

    def slow_stretch(self, path: Path) -> SlowStretch | None:
        """The speed that keeps a change's lateral acceleration near the one that was asked for."""
        if path.target is None or not path.smooth:
            return None
        return SlowStretch(path.start, path.start + path.length, BRISK * path.length / self.changes.duration)

    def _crosses(self, state: Odometry, s: float, within: float) -> bool:
        """Whether it reaches the lane line within this many seconds, and the steering's lag, if it goes straight on."""
        distance = (within + self._body.steer_lag) * state.speed if within else 0.0
        point = state.point + cmath.rect(distance, state.heading)
        coasted = state._replace(x=point.real, y=point.imag)
        return s > self.path.start and self.changes.reach(coasted, s + distance)[0] > 0
