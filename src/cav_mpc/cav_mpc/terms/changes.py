"""The cost of changing heading and speed."""

import casadi as ca

from cav_mpc.terms.horizon import Horizon


def changes(h: Horizon) -> ca.SX:
    """‖M_f (X_next - X)‖² between predicted states (eq. 59), on heading in rad and speed in m/s.

    Unlike Q_X and Q_U, M_f is inside the norm, so its entries count squared.
    """
    heading, speed = h.settings.change_weight
    return ca.vertcat(heading * ca.diff(h.heading[1:]), speed * ca.diff(h.speed[1:]))
