"""The cost of the inputs."""

import casadi as ca

from cav_mpc.terms.horizon import Horizon


def effort(h: Horizon) -> ca.SX:
    """‖U‖² weighted by Q_U (eq. 59), in m/s² and rad."""
    accel, steer = h.settings.input_weight
    return ca.vertcat(h.scale(accel) * h.accel, h.scale(steer) * h.steer)
