import casadi as ca

from cav_mpc.terms.horizon import Horizon


def tracking(h: Horizon) -> ca.SX:
    """‖X - X̃‖² weighted by Q_X (eq. 58), in m."""
    dx, dy = h.x[1:] - h.target_x, h.y[1:] - h.target_y
    if h.settings.follow_path:
        dx, dy = dx * h.along_x + dy * h.along_y, dy * h.along_x - dx * h.along_y
    along, across = h.settings.position_weight
    return ca.vertcat(h.scale(along) * dx, h.scale(across) * dy)
