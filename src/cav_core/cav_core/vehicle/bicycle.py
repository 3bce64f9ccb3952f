"""The kinematic bicycle model."""

from __future__ import annotations

import math
from typing import Any

from cav_core.settings import VehicleSettings
from cav_core.timing import STEP

NANORADIANS = 1e9  # in a radian


def wheelbase_of(body: VehicleSettings) -> float:
    """From axle to axle, in m. The body's centre lies midway between them."""
    return body.wheelbase or body.length


def slip_of(steer: Any, maths: Any = math) -> Any:
    """β, the angle from the heading to where the centre moves:  tan β = tan(steer) / 2."""
    return maths.atan(0.5 * maths.tan(steer))


def steer_of(slip: float) -> float:
    """The steering angle that gives this slip angle."""
    return math.atan(2 * math.tan(slip))


def turning_radius(body: VehicleSettings) -> float:
    """The radius of the tightest circle that the body's centre can follow, in m."""
    return wheelbase_of(body) / 2 / math.sin(slip_of(body.max_steer))


def curvature_of(steer: float, body: VehicleSettings) -> float:
    """How far the heading turns for each metre that the centre drives, in rad/m."""
    return 2 * math.sin(slip_of(steer)) / wheelbase_of(body)


def advance(state: Any, accel: Any, steer: Any, body: VehicleSettings, dt: float = STEP, maths: Any = math) -> Any:
    """Eq. 10 to 13: the state (x, y, heading φ, speed v) after ``dt`` seconds. With ``maths=casadi`` it takes symbols.

    x' = v cos(φ + β),  y' = v sin(φ + β),  φ' = 2 v sin β / wheelbase,  v' = accel,  with the slip angle β.
    """
    x, y, heading, speed = state
    slip = slip_of(steer, maths)
    share = 0.5 if body.integrator == "midpoint" else 0.0
    distance = (speed + share * dt * accel) * dt
    turn = distance * maths.sin(slip) * (2 / wheelbase_of(body))
    course = heading + slip + share * turn
    return x + distance * maths.cos(course), y + distance * maths.sin(course), heading + turn, speed + accel * dt


def rounded_heading(heading: float) -> float:
    """To a nanoradian. The world rounds its headings, so that they come back the same from a quaternion."""
    return round(heading * NANORADIANS) / NANORADIANS if math.isfinite(heading) else heading
