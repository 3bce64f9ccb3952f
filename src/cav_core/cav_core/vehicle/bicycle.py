"""The kinematic bicycle model, and the actuators in front of it."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from cav_core.messages import Command, Odometry
from cav_core.settings import VehicleSettings
from cav_core.timing import STEP

LAG_SUBSTEPS = 5


def wheelbase_of(body: VehicleSettings) -> float:
    return body.wheelbase or body.length


def turning_radius(body: VehicleSettings) -> float:
    """The tightest circle that the body's centre can follow."""
    return wheelbase_of(body) / 2 / math.sin(math.atan(math.tan(body.max_steer) / 2))


def advance(state: Any, accel: Any, steer: Any, body: VehicleSettings, dt: float = STEP, maths: Any = math) -> Any:
    """Eq. 10 to 13: (x, y, heading, speed) one step later. With ``maths=casadi`` it works on symbols."""
    x, y, heading, speed = state
    slip = maths.atan(0.5 * maths.tan(steer))
    share = 0.5 if body.integrator == "midpoint" else 0.0
    distance = (speed + share * dt * accel) * dt
    turn = distance * maths.sin(slip) * (2 / wheelbase_of(body))
    course = heading + slip + share * turn
    return x + distance * maths.cos(course), y + distance * maths.sin(course), heading + turn, speed + accel * dt


class Actuators:
    """Turns commands into acceleration and steering angle: delay, then lag, within the limits."""

    def __init__(self, body: VehicleSettings) -> None:
        self.body = body
        self.accel = self.steer = 0.0
        self.pending: deque[Command | None] = deque([None] * round(body.delay / STEP))

    def drive(self, state: Odometry, command: Command, forced_accel: float | None = None) -> Odometry:
        """The state one step later. ``forced_accel`` overrides the command, and ends at a standstill."""
        body = self.body
        self.pending.append(command)
        due = self.pending.popleft() or Command(state.time, state.speed, 0.0, 0.0)
        limit = min(due.accel or body.max_accel, body.max_accel)
        wanted = _clip((due.speed - state.speed) / STEP, limit)
        substeps = LAG_SUBSTEPS if body.accel_lag or body.steer_lag else 1
        dt = STEP / substeps
        moved = state[1:]
        for _ in range(substeps):
            turn = (_clip(due.steer, body.max_steer) - self.steer) * _response(body.steer_lag, dt)
            self.steer += _clip(turn, body.steer_rate * dt) if body.steer_rate else turn
            self.accel += (wanted - self.accel) * _response(body.accel_lag, dt)
            if forced_accel is not None:
                self.accel = forced_accel
            if due.speed >= 0 or forced_accel is not None:  # brakes do not reverse a car
                self.accel = max(self.accel, -max(moved[3], 0.0) / dt)
            moved = advance(moved, self.accel, self.steer, body, dt)
        return Odometry(state.time + STEP, *moved)


def _response(lag: float, dt: float) -> float:
    return 1 - math.exp(-dt / lag) if lag else 1.0


def _clip(value: float, limit: float) -> float:
    return -limit if value < -limit else limit if value > limit else value
