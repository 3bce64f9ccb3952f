"""The cost of lateral acceleration."""

import math

import casadi as ca

from cav_core.timing import STEP
from cav_mpc.terms.horizon import Horizon


def lateral_acceleration(h: Horizon) -> ca.SX:
    """Speed times yaw rate, in m/s²: what the tyres must hold. The paper has no such term."""
    return math.sqrt(h.settings.lateral_weight) / STEP * h.speed[:-1] * ca.diff(h.heading)
