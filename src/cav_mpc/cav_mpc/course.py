"""What DCIMPC is asked to track in one step: a path, the progress along it, and the edges beside it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cav_core.arrays import Array
from cav_core.path import Path
from cav_core.settings import MpcSettings, VehicleSettings
from cav_core.timing import STEP
from cav_mpc.problem import EDGE_STRIDE, Corridor

EDGE_MARGIN = 0.08  # body widths


@dataclass(frozen=True)
class Course:
    path: Path
    start: float  # s of the vehicle
    s: Array  # (N + 2,) where to be now and after each step

    def problem_data(
        self, states: Array, body: VehicleSettings, settings: MpcSettings
    ) -> tuple[Array, Corridor | None]:
        """Targets and corridor for the nominal states (N + 2, 4), which begin where the course does."""
        wanted, speeds = self.s[1 : settings.horizon + 1], states[:-1, 3]
        # Measuring where the nominal trajectory is keeps an error in speed from bending the path.
        nominal = self.start + np.cumsum(speeds[1:] + speeds[:-1]) * (STEP / 2)
        targets = np.empty((settings.horizon, 2), complex)
        if settings.follow_path:
            targets[:, 0], targets[:, 1] = self.path.at(nominal)
            targets[:, 0] += targets[:, 1] * (wanted - nominal)
        else:
            targets[:, 0], targets[:, 1] = self.path.at(wanted)
        corridor = self._corridor(nominal[EDGE_STRIDE - 1 :: EDGE_STRIDE], body) if settings.road_edges else None
        return targets.view(float).ravel(), corridor

    def a_step_later(self, start: float) -> Course:
        return Course(self.path, start, self.s[1:])

    def _corridor(self, centres: Array, body: VehicleSettings) -> Corridor:
        own, target = self.path.lane, self.path.target
        s = centres + np.array([[-body.length / 2], [body.length / 2]])
        inset = body.width * (0.5 + EDGE_MARGIN)
        points, tangents = own.at(s)
        half = own.widths.take(own.index(s), mode="clip") / 2 - inset
        if target is None or s[1, -1] < self.path.start:
            return Corridor(points, tangents, -half, half)
        # Both lanes are open until the own one ends, and then the target lane alone.
        target_points, target_tangents = target.at(s)
        target_half = target.widths.take(target.index(s), mode="clip") / 2 - inset
        beside = ((points - target_points) * target_tangents.conj()).imag
        right, left = np.minimum(beside - half, -target_half), np.maximum(beside + half, target_half)
        early, ended = s < self.path.start, s > own.end
        return Corridor(
            np.where(early, points, target_points),
            np.where(early, tangents, target_tangents),
            np.where(early, -half, np.where(ended, -target_half, right)),
            np.where(early, half, np.where(ended, target_half, left)),
        )
