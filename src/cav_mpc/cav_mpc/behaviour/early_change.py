"""A lane change on a road with several lanes. It begins as soon as it has its gap, and can be taken back."""

from __future__ import annotations

import math
from enum import Enum, auto

from cav_core.briefing import Briefing
from cav_core.messages import Odometry
from cav_core.road.merge_geometry import HALFWAY, TOO_LONG, MergeGeometry
from cav_core.road.passing import STANDING
from cav_core.road.path import Path
from cav_mpc.behaviour.lane_change import LAGGING, LaneChange, State
from cav_mpc.safety.gap_acceptance import GapVerdict

# Seconds until it tries again. Two that gave up for each other came from opposite sides, so one of them is first.
PAUSE_TO_THE_LEFT, PAUSE_TO_THE_RIGHT = 0.0, 2.0


class Purpose(Enum):
    """Why a vehicle changes lane."""

    LANE_ENDS = auto()
    CHOSEN = auto()
    PASSING = auto()  # a vehicle stands close ahead, and the merge ends at its rear


class EarlyChange(LaneChange):
    """Where no early change fits before Q any more, it is a late one like any other."""

    def __init__(self, briefing: Briefing, geometry: MergeGeometry, purpose: Purpose) -> None:
        super().__init__(briefing, geometry)
        self.purpose, self.is_forced = purpose, purpose is Purpose.LANE_ENDS
        self._paused_until, self._standing = -math.inf, STANDING * briefing.road.speed_limit

    def move(self, pose: Odometry, s: float) -> None:
        """As ``LaneChange.move``. A vehicle that has slowed down much takes a shorter way, or it would stop midway."""
        if self.state is State.RETURNING:
            is_back = self.geometry.progress(pose.point, s) < 2 * LAGGING or pose.speed < self._standing
            if s > self.path.start + self.path.length or (is_back and pose.time > self._paused_until):
                self.state, self.path = State.WAITING, self._waiting_path
            return
        if self.has_begun:  # being over the lane line is no permission, as a long body grazes it in a bend
            super().move(pose, s)
        if self.state is State.COMMITTED and self._is_too_long(pose):
            self.path = self.geometry.from_here(s, self.geometry.progress(pose.point, s), pose.speed) or self.path

    def answer(self, verdict: GapVerdict, change: Path, pose: Odometry, s: float) -> None:
        """As ``LaneChange.answer``."""
        if self.has_begun or pose.time > self._paused_until:
            super().answer(verdict, change, pose, s)

    def candidate(self, pose: Odometry, s: float) -> Path:
        """As ``LaneChange.candidate``."""
        progress = self.geometry.progress(pose.point, s) if s > self._merge.start or self.has_begun else 0.0
        keeps_up = s < self.path.start or progress > self.path.progress(s) - 2 * LAGGING
        if self.has_begun and keeps_up and not self._is_too_long(pose):
            return self.path
        return self.geometry.from_here(s, progress, max(pose.speed, 0.0)) or super().candidate(pose, s)

    def go_on(self, pose: Odometry, s: float) -> None:
        """Take over from a change into the same lane that is committed."""
        geometry, progress = self.geometry, self.geometry.progress(pose.point, s)
        self.state, self.path = State.COMMITTED, geometry.from_here(s, progress, 0.0) or geometry.starting(s, progress)

    def can_go_back(self, pose: Odometry, s: float) -> bool:
        """Whether most of the body is still in its own lane, and that lane has room to stop in."""
        geometry = self.geometry
        has_room = not self.is_forced or s + pose.speed**2 / (2 * self._body.max_accel) < geometry.waiting_line
        return has_room and self.purpose is not Purpose.PASSING and geometry.progress(pose.point, s) < HALFWAY

    def go_back(self, pose: Odometry, s: float) -> None:
        """Give up, whatever the state is."""
        self.state, self.path = State.RETURNING, self.geometry.returning(pose, s)
        pause = PAUSE_TO_THE_LEFT if self.geometry.inward > 0 else PAUSE_TO_THE_RIGHT
        self._paused_until = pose.time + self.geometry.duration + pause

    def _abort(self, pose: Odometry, s: float) -> None:
        """Near the end of its way a slow vehicle has no room to steer back and out again."""
        is_roomy = s + self.geometry.duration * pose.speed + self.geometry.shortest < self.geometry.waiting_line
        if s > self.path.start and is_roomy and self.can_go_back(pose, s):
            self.go_back(pose, s)
        else:
            super()._abort(pose, s)

    def _is_too_long(self, pose: Odometry) -> bool:
        return self.path.length > TOO_LONG * self.geometry.gentle_length(max(pose.speed, 0.0))
