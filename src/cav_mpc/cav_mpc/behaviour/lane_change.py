"""One lane change, as a state machine."""

from __future__ import annotations

import cmath
import math
from enum import IntEnum, auto

from cav_core.briefing import Briefing
from cav_core.messages import Odometry
from cav_core.road.merge_geometry import MergeGeometry
from cav_core.road.occupancy import CUT_IN_TIME
from cav_core.road.path import Path
from cav_core.timing import STEP
from cav_core.vehicle.bicycle import turning_radius
from cav_mpc.behaviour.speed_profile import SlowStretch
from cav_mpc.safety.gap_acceptance import GapVerdict
from cav_mpc.safety.layer import PullOut

LAGGING = 0.04  # share of the way across by which a vehicle may fall behind its path
ARRIVED = 0.97  # share of the way across
DOUBT_TIME = 0.75  # s before the line up to which a change goes on while its gap is in doubt
CREEP = 0.1  # body lengths a second, granted even with no room, so that a vehicle does not block both lanes
TIGHT = 0.1  # body lengths of room from which the steering is held
UNWINDING = 0.35  # turning radii that a vehicle may drive while its wheels come back to straight
BRISK = 1.05  # times the speed that a change was laid out for


class State(IntEnum):
    """WAITING → PERMITTED → COMMITTED → DONE. A gap that fails leads back to WAITING, or for a while to DOUBTED.

    A vehicle that needs no gap, or is across the lane line already, goes from WAITING straight to COMMITTED. Among
    several lanes, a change that has begun leads back by way of RETURNING.
    """

    WAITING = auto()  # in its own lane, with no gap
    PERMITTED = auto()  # on a path that leads across
    DOUBTED = auto()  # still on that path, while a promised gap is late in opening
    COMMITTED = auto()  # the body is across the lane line, or can no longer be kept from it
    DONE = auto()
    RETURNING = auto()  # on a road with several lanes: it has given up, and steers back to the centre of its own


class LaneChange:
    """Only its own methods change the ``state``. ``path`` is the line to drive.

    Each method takes the vehicle's pose and its s, at the moment when a new command begins to act.
    """

    def __init__(self, briefing: Briefing, geometry: MergeGeometry, needs_gap: bool = True) -> None:
        """Unless it ``needs_gap``, as in the paper, it is committed from the start."""
        self._body, self._mpc, self._needs_gap = briefing.body, briefing.mpc, needs_gap
        self.geometry, self._merge = geometry, geometry.merge
        self.state = State.WAITING
        self.path = self._waiting_path = Path(self._merge.source)
        self._is_late = False  # the change began past the waiting line
        self.is_forced = True  # its lane ends at Q, so without a gap it has to wait there

    @property
    def has_begun(self) -> bool:
        """Whether its path leads across."""
        return self.state is not State.WAITING and self.state is not State.RETURNING

    def move(self, pose: Odometry, s: float) -> None:
        """Take the transitions that the vehicle's own motion brings."""
        if self.state is State.WAITING:
            # Across the line with no change begun: it starts past Q, or this controller was started again.
            if not self._needs_gap or (s > self._merge.start and self.geometry.overlap(pose, s).near_side > 0):
                self.state, self.path = State.COMMITTED, self.candidate(pose, s)
        elif self._crosses(pose, s, CUT_IN_TIME if self.state is State.PERMITTED else 0.0):
            self.state = State.COMMITTED
        if self.state is State.COMMITTED and self._has_arrived(pose, s):
            self.state = State.DONE

    def answer(self, verdict: GapVerdict, change: Path, pose: Odometry, s: float) -> None:
        """Take the transition that the safety layer's verdict on the path ``change`` brings."""
        line = self.geometry.waiting_line
        if self.state is State.WAITING:
            if verdict is GapVerdict.SAFE and (s < line or self.geometry.room_to_pull_out(pose) > 0):
                self.state, self.path, self._is_late = State.PERMITTED, change, s > line
        elif self.state in (State.PERMITTED, State.DOUBTED):
            if verdict is GapVerdict.SAFE:
                self.state, self.path = State.PERMITTED, change
            elif verdict is GapVerdict.OPENING and not self._crosses(pose, s, DOUBT_TIME):
                self.state = State.DOUBTED  # or each doubt would be a swerve
            else:
                self._abort(pose, s)

    def candidate(self, pose: Odometry, s: float) -> Path:
        """The path to ask for: the one under way, unless the vehicle has fallen behind it."""
        geometry, has_begun = self.geometry, self.has_begun
        if not self._mpc.smooth_path:
            return geometry.taper()
        progress = geometry.progress(pose.point, s) if has_begun or s > self._merge.start else 0.0
        if has_begun and (s < self.path.start or progress > self.path.progress(s) - LAGGING):
            return self.path
        return geometry.starting(s, progress) if s < self._merge.end else geometry.planned()

    def pull_out(self, pose: Odometry, s: float, steer: float) -> PullOut | None:
        """What keeps a late change clear of the lane's end. DCIMPC alone drives off too soon and unwinds too early."""
        body, geometry = self._body, self.geometry
        if not (self._is_late and self.state in (State.PERMITTED, State.COMMITTED) and s < geometry.last_stop):
            return None
        room, to_lock = geometry.room_to_pull_out(pose), body.max_steer - geometry.inward * steer
        # The swing to full lock uses up as much room as going straight for this long.
        lost = to_lock**2 / (2 * body.steer_rate * body.max_steer) if body.steer_rate else 0.0
        lost += body.steer_lag * to_lock / body.max_steer
        speed = max(room / lost, CREEP * body.length) if lost > 0 else math.inf
        # Nor may it be so fast that it has crossed the target lane before the wheels are straight again.
        unwinding = max(geometry.inward * steer, 0.0) / (body.steer_rate or math.inf) + body.steer_lag
        if unwinding > 0:
            speed = min(speed, max(UNWINDING * turning_radius(body) / unwinding, CREEP * body.length))
        is_tight = room < 2 * STEP * pose.speed + TIGHT * body.length and geometry.inward * steer > 0
        return PullOut(speed, steer if is_tight else 0.0)

    def slow_stretch(self, path: Path) -> SlowStretch | None:
        """The speed that keeps a change's lateral acceleration near the one that was asked for."""
        if path.target is None or not path.smooth:
            return None
        return SlowStretch(path.start, path.start + path.length, BRISK * path.length / self.geometry.duration)

    def _abort(self, pose: Odometry, s: float) -> None:
        """If it can no longer stop at the waiting line, it drives parallel to the lane and does not steer back."""
        if s > self.path.start and s + pose.speed**2 / (2 * self._body.max_accel) > self.geometry.waiting_line:
            self._waiting_path = self.geometry.straightening(pose, s)
        self.state, self.path = State.WAITING, self._waiting_path

    def _has_arrived(self, pose: Odometry, s: float) -> bool:
        """As published, a vehicle keeps to the path of its change for good."""
        merge, geometry = self._merge, self.geometry
        if not self._mpc.follow_path or s <= merge.start:
            return False
        is_far_enough = s > min(self.path.start + self.path.length, merge.end + self._body.length)
        is_across = is_far_enough and geometry.progress(pose.point, s) > ARRIVED
        return is_across or s > merge.end + geometry.planned().length

    def _crosses(self, pose: Odometry, s: float, within: float) -> bool:
        """Whether it reaches the lane line within this many seconds, and the steering's lag, if it goes straight on.

        With no time at all, it is whether the body is across the line now.
        """
        distance = (within + self._body.steer_lag) * pose.speed if within else 0.0
        point = pose.point + cmath.rect(distance, pose.heading)
        coasted = pose._replace(x=point.real, y=point.imag)
        return s > self.path.start and self.geometry.overlap(coasted, s + distance).near_side > 0
