"""The cost of missing the targets."""

import casadi as ca

from cav_core.timing import STEP
from cav_mpc.terms.horizon import Horizon


def tracking(h: Horizon) -> ca.SX:
    """‖X - X̃‖² weighted by Q_X (eq. 58), in m."""
    dx, dy = h.x[1:] - h.target_x, h.y[1:] - h.target_y
    if h.settings.follow_path:
        # Progress is distance driven, or weaving would be a way to lose some.
        driven = ca.cumsum(h.speed[:-1] + h.speed[1:]) * (STEP / 2)
        dx, dy = driven - h.distance, dy * h.along_x - dx * h.along_y
    along, across = h.settings.position_weight
    return ca.vertcat(h.scale(along) * dx, h.scale(across) * dy)
