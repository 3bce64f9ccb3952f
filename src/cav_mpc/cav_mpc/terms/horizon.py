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
    x: ca.SX
    y: ca.SX
    heading: ca.SX
    speed: ca.SX
    accel: ca.SX
    steer: ca.SX
    target_x: ca.SX  # where to be after each step
    target_y: ca.SX
    along_x: ca.SX  # the path's unit tangent there
    along_y: ca.SX
    distance: ca.SX  # how far to have driven by then

    def scale(self, weight: float) -> ca.DM:
        """Factors that give each step's residual this weight, and the last one's k times as much (eq. 51)."""
        return ca.sqrt(weight * ca.DM([1.0] * (self.settings.horizon - 1) + [self.settings.final_weight]))


Term = Callable[[Horizon], ca.SX]
