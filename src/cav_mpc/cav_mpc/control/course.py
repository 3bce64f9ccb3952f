"""What DCIMPC is asked to track in one step: a path, the progress along it, and the edges beside it."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import SPEED
from cav_core.road.lane import Lane
from cav_core.road.path import Path
from cav_core.settings import MpcSettings, VehicleSettings
from cav_core.timing import STEP
from cav_mpc.control.limits import EDGE_STRIDE
from cav_mpc.problem import Corridor

EDGE_MARGIN = 0.08  # body widths that are kept between the body and an edge
DISTANCE = 4  # the column of the targets that says how far to have driven


class Course(NamedTuple):
    """A path, and how far along it to be at each step."""

    path: Path
    start: float  # s of the vehicle
    s: Array  # (N + 2,) where to be now and after each step

    def problem_data(
        self, states: Array, body: VehicleSettings, settings: MpcSettings
    ) -> tuple[Array, Corridor | None]:
        """Targets (N + 1, 5) for N + 1 steps, so that they serve the next step too, and the corridor.

        A row of the targets has a point's x and y, the unit tangent's x and y, and the distance to have driven.
        ``states`` (N + 2, 4) is the nominal trajectory. With mpc.follow_path the points are at its own s, so that an
        error in speed causes no steering.
        """
        wanted, speeds = self.s[1:], states[:, SPEED]
        nominal = self.start + (speeds[1:] + speeds[:-1]).cumsum() * (STEP / 2)
        points, tangents = self.path.at(nominal if settings.follow_path else wanted)
        targets = np.array([points.real, points.imag, tangents.real, tangents.imag, wanted - self.start]).T
        corridor = self._corridor(nominal[EDGE_STRIDE - 1 : -1 : EDGE_STRIDE], body) if settings.road_edges else None
        return targets, corridor

    def _corridor(self, centres: Array, body: VehicleSettings) -> Corridor:
        own, target = self.path.lane, self.path.target
        s = centres[:, None] + (-body.length / 2, body.length / 2)
        inset = body.width * (0.5 + EDGE_MARGIN)
        points, normals, half = _frames(own, s, inset)
        last_nose = s[-1, -1]
        if target is None or last_nose < self.path.start:
            return Corridor(points, normals, -half, half)
        # Both lanes are open until the own one ends, and then the target lane alone.
        target_points, target_normals, target_half = _frames(target, s, inset)
        beside = ((points - target_points) * target_normals).real
        right, left = np.minimum(beside - half, -target_half), np.maximum(beside + half, target_half)
        early, ended = s < self.path.start, s > own.end
        return Corridor(
            np.where(early, points, target_points),
            np.where(early, normals, target_normals),
            np.where(early, -half, np.where(ended, -target_half, right)),
            np.where(early, half, np.where(ended, target_half, left)),
        )


def _frames(lane: Lane, s: Array, inset: float) -> tuple[Array, Array, Array]:
    index = lane.index(s)
    normals = lane.normals.take(index, mode="clip")
    return lane.points.take(index, mode="clip"), normals, _half_widths(lane, inset).take(index, mode="clip")


@lru_cache(maxsize=64)
def _half_widths(lane: Lane, inset: float) -> Array:
    return lane.widths / 2 - inset
