"""The line that a vehicle means to drive (eq. 9): a lane's centre, or a lane change."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from cav_core.arrays import Array
from cav_core.compiled import has_kernel
from cav_core.messages import Odometry
from cav_core.road.lane import Lane
from cav_core.settings import VehicleSettings
from cav_core.vehicle.bicycle import steer_of, wheelbase_of

CLEAR_OF_OLD_LANE = 0.7  # share of a lane change's length after which the body has left the lane that it came from
SETTLING_TIME = 0.5  # s of driving in which ``steer`` takes out an error, and
SETTLING_LENGTH = 0.6  # body lengths in which it does so at the least
SETTLING_PER_LAG = 3.0  # s more for each second by which the steering is late
BEND_PREVIEW = 0.15  # s ahead at which it reads the path's curvature
BEND_SPAN = 0.2  # share of the settling distance over which it does
MAX_SLIP = 1.0  # rad


@dataclass(slots=True, eq=False)
class Path:
    """A lane's centre, left for that of ``target`` over ``length`` metres from s = ``start``. Nobody changes it."""

    lane: Lane
    target: Lane | None = None
    start: float = 0.0
    length: float = 1.0
    smooth: bool = True  # half a cosine wave, or a straight taper
    aside: float = 0.0  # m to the left of the centre

    def at(self, s: Array) -> tuple[Array, Array]:
        """Points and unit tangents at the rising values s (n,)."""
        return points_on(self, s)

    def progress(self, s: float) -> float:
        """The share of the way across that the path has made at s: (1 - cos πu) / 2 at the share u of its length."""
        share = min(max((s - self.start) / self.length, 0.0), 1.0)
        return (1 - math.cos(math.pi * share)) / 2 if self.smooth else share

    def lanes_at(self, s: float) -> list[Lane]:
        """The lanes in which a vehicle on this path must heed those ahead of it."""
        if self.target is None:
            return [self.lane]
        return [self.target, self.lane] if s < self.start + CLEAR_OF_OLD_LANE * self.length else [self.target]

    def steer(self, state: Odometry, s: float, body: VehicleSettings, lateness: float = 0.0) -> float:
        """A steering angle in rad that follows the path with no solver: its curvature, and feedback on the error.

        If the wheels turn ``lateness`` seconds after this state, it looks that much further, and corrects more gently.
        """
        settling = max(SETTLING_LENGTH * body.length, (SETTLING_TIME + SETTLING_PER_LAG * lateness) * state.speed)
        preview = (BEND_PREVIEW + lateness) * state.speed
        (point, tangent), (_, before), (_, after) = self._poses([s, s + preview, s + (preview + BEND_SPAN * settling)])
        bend = cmath.phase(after / before) / (BEND_SPAN * settling)
        aside = ((state.point - point) / tangent).imag
        course = cmath.phase(tangent / cmath.rect(1, state.heading)) - math.atan(aside / (2 * settling))
        # The centre moves at the slip angle to the heading, so part of the course needs no turning.
        slip = (bend + 2 * course / settling) / (2 / wheelbase_of(body) + 2 / settling)
        return steer_of(min(max(slip, -MAX_SLIP), MAX_SLIP))

    def _poses(self, places: list[float]) -> list[tuple[complex, complex]]:
        """``at`` for a few values of s. On a lane's centre it does without NumPy, which would take most of the time."""
        if self.target is None and not self.aside:
            return [self.lane.pose(s) for s in places]
        points, tangents = self.at(np.array(places))
        return list(zip(points.tolist(), tangents.tolist(), strict=True))


@has_kernel("cav_core.kernels.lanes")
def points_on(path: Path, s: Array) -> tuple[Array, Array]:
    """As ``Path.at``."""
    points, tangents = path.lane.at(s)
    if path.aside:
        points = points + 1j * path.aside * tangents
    if path.target is None or s[-1] <= path.start:
        return points, tangents
    target_points, target_tangents = path.target.at(s)
    share = np.minimum(np.maximum((s - path.start) / path.length, 0.0), 1.0)
    if path.smooth:
        share, slope = (1 - np.cos(np.pi * share)) / 2, np.sin(np.pi * share) * (np.pi / 2 / path.length)
    else:
        slope = ((share > 0) & (share < 1)) / path.length
    across = target_points - points
    tangents = tangents + share * (target_tangents - tangents) + slope * across
    return points + share * across, tangents / np.abs(tangents)
