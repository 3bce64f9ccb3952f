"""What a cost term is made from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca

from cav_core.settings import MpcSettings


@dataclass(frozen=True)
class Horizon:
    """Column vectors of symbols. States have N + 1 entries, the present first; the rest have N."""

    settings: MpcSettings
    x: ca.SX  # m
    y: ca.SX
    heading: ca.SX  # rad
    speed: ca.SX  # m/s
    accel: ca.SX  # m/s²
    steer: ca.SX  # rad
    # A point on the path for after each step, in m: at the wanted s, or with mpc.follow_path at the last solution's s.
    target_x: ca.SX
    target_y: ca.SX
    along_x: ca.SX  # the path's unit tangent there
    along_y: ca.SX
    distance: ca.SX  # m, how far to have driven by then

    def scale(self, weight: float) -> ca.DM:
        """Factors that give each step's residual this weight, and the last one's k times as much (eq. 51)."""
        return ca.sqrt(weight * ca.DM([1.0] * (self.settings.horizon - 1) + [self.settings.final_weight]))


Term = Callable[[Horizon], ca.SX]
