"""Why a vehicle must stand. A reason stays until somebody enables the vehicle again."""

from __future__ import annotations

import cmath

import shapely

from cav_core.briefing import Briefing
from cav_core.fusion import touches
from cav_core.messages import ControlStatus, Objects, Odometry
from cav_core.road.lane import Lane
from cav_core.stops import Stop
from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from cav_core.vehicle.pose_check import PoseCheck

OFF_ROAD = 0.05  # lane widths by which a corner may seem to be off the road, as odometry is never exact
NOISE_ALLOWANCE = 3  # times sensors.noise, by which an object may seem to reach into the body
RECENT = 0.5  # s beyond sensors.delay for which a list of objects can show a contact


class Interlock:
    """``reason`` is a value of ``Stop``, or "". The controller takes it as its ``hold``."""

    def __init__(self, briefing: Briefing, odometry: OdometryFilter, pose: PoseCheck | None = None) -> None:
        """Only a real car has a ``pose``. It begins disabled, and stops when it is through.

        Any other vehicle is checked if it has a guard.
        """
        real, sensors = pose is not None, briefing.sensors
        self.reason = Stop.DISABLED.value if real else ""
        self._odometry, self._real, self._checks = odometry, real, real or briefing.guard.enabled
        self._route, self._body, self._through = briefing.route, briefing.body, briefing.through
        self._corners = [complex(x * self._body.length, y * self._body.width) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
        self._area = briefing.road.tolerated(OFF_ROAD) if self._checks else None
        lanes = briefing.road.graph.lanes.values() if briefing.road.has_lanes else ()
        self._straight_lanes = [lane for lane in lanes if lane.is_straight and lane.even_width]
        self._pose, self._jumps, self._has_touched = pose, odometry.jumps, False
        self._size = complex(self._body.length, self._body.width) - 2 * NOISE_ALLOWANCE * sensors.noise * (1 + 1j)
        self._recent = sensors.delay + RECENT
        self._checked: Sample | None = None
        self._s: float | None = None

    def stop(self, reason: Stop) -> None:
        """The first reason is kept."""
        self.reason = self.reason or reason.value

    def release(self) -> None:
        """Let it drive, unless the next ``check`` finds a reason."""
        self.reason, self._checked = "", None
        self._odometry.twist.forget()

    def note(self, status: ControlStatus | None) -> None:
        """Keep what the controller has found itself."""
        if status and status.state == Stop.NOT_FOLLOWING:
            self.stop(Stop.NOT_FOLLOWING)

    def check_contact(self, state: Odometry, own: list[Objects]) -> None:
        """Once in a step. No world knows what a real car's ``own`` sensors report, so only the car can tell."""
        size = complex(max(self._size.real, 0.0), max(self._size.imag, 0.0))
        is_touching = any(touches(state, size, each) for each in own if state.time - each.time < self._recent)
        if is_touching and self._has_touched:
            self.stop(Stop.TOUCHED_OBJECT)
        self._has_touched = is_touching

    def check(self, is_held: bool = False) -> str:
        """Look at the latest odometry, and return the reason.

        A vehicle that ``is_held`` by the world has been braked against its commands, which is no fault of its own.
        """
        if is_held and self.reason == Stop.NOT_FOLLOWING:
            self.reason = ""
        return self._latched() or (Stop.HELD.value if is_held else "")

    def _latched(self) -> str:
        odometry, latest = self._odometry, self._odometry.latest
        if not self._checks or latest is None or latest is self._checked:
            return self.reason
        self._checked = latest
        # Each of these two looks like the ones that it replaces at first, and is the thing to mend.
        if self._pose and self._pose.frozen and self.reason in ("", Stop.NOT_FOLLOWING, Stop.WRONG_TWIST):
            self.reason = Stop.FROZEN_POSE.value
        if odometry.twist.wrong and self.reason in ("", Stop.POSITION_JUMP, Stop.NOT_FOLLOWING):
            self.reason = Stop.WRONG_TWIST.value
        if odometry.jumps > self._jumps:
            self._jumps, self._s = odometry.jumps, None
            self.stop(Stop.POSITION_JUMP)
        if self._pose and self._pose.is_stalled:
            self.stop(Stop.NOT_FOLLOWING)
        if not self.reason:
            self._s = self._route.locate(latest.point, self._s)
            if self._is_off_road(latest, self._s):
                self.stop(Stop.OFF_ROAD)
            elif self._real and self._s >= self._through:
                self.stop(Stop.THROUGH)
        return self.reason

    def _is_off_road(self, sample: Sample, s: float) -> bool:
        """The exact test is slow. A body in the middle of its route's lane, or of a straight one, needs none."""
        point, direction, length = sample.point, cmath.exp(1j * sample.heading), self._body.length
        lane = self._route.lane_at(s)
        if lane.start < s < lane.end and self._is_within(lane, s, point, direction):
            return False
        for lane in self._straight_lanes:
            along, aside = lane.locate(point)
            is_in_it = 2 * abs(aside) < lane.even_width and lane.start + length < along < lane.end - length
            if is_in_it and self._is_within(lane, along, point, direction):
                return False
        corners = [point + direction * corner for corner in self._corners]
        return not shapely.contains_xy(self._area, [(corner.real, corner.imag) for corner in corners]).all()

    def _is_within(self, lane: Lane, s: float, point: complex, direction: complex) -> bool:
        centre, tangent = lane.pose(s)
        aside, askew = ((point - centre) / tangent).imag, (direction / tangent).imag
        return 2 * abs(aside) + self._body.length * abs(askew) + self._body.width < lane.width(s)
