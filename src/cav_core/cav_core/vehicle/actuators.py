"""A simulated car's actuators, which turn commands into motion."""

from __future__ import annotations

import math
from collections import deque

from cav_core.messages import Command, Odometry
from cav_core.settings import PlantSettings, VehicleSettings
from cav_core.timing import STEP, split_delay
from cav_core.vehicle.abilities import engine_limit
from cav_core.vehicle.bicycle import advance

LAG_SUBSTEPS = 5
FLAWLESS = PlantSettings()


class Actuators:
    """A command waits for the delay. It then asks for an acceleration and a steering angle, which lag behind.

    The acceleration that it asks for is (setpoint - speed) / STEP, within the command's limit and the body's.
    Until the first command acts, the car keeps its speed and its steering angle.
    """

    def __init__(self, body: VehicleSettings, flaws: PlantSettings = FLAWLESS) -> None:
        self._body, self._flaws = body, flaws
        self._accel_lag, self._steer_lag = flaws.lag_factor * body.accel_lag, flaws.lag_factor * body.steer_lag
        # A new command begins to act ``_switch`` seconds into a step: the part of the delay below one step.
        whole_steps, self._switch = split_delay(body.delay)
        self._pending: deque[Command | None] = deque([None] * whole_steps)
        self.accel = self.steer = 0.0  # m/s² and rad, as they are now
        self._asked_accel = self._asked_steer = 0.0
        self._reverses = False

    def drive(self, state: Odometry, command: Command, forced_accel: float | None = None) -> Odometry:
        """The state one step later. ``forced_accel`` overrides the command, and ends at a standstill."""
        self._pending.append(command)
        time = state.time + STEP
        if self._switch:
            state = self._move(state, self._switch, forced_accel, state.time + self._switch)
        if due := self._pending.popleft():
            self._take(due, state.speed)
        return self._move(state, STEP - self._switch, forced_accel, time)

    def _take(self, command: Command, speed: float) -> None:
        body, flaws = self._body, self._flaws
        setpoint = flaws.speed_gain * command.speed if abs(command.speed) >= body.min_speed else 0.0
        limit = min(command.accel or body.max_accel, body.max_accel)
        self._asked_accel = min(_clip((setpoint - speed) / STEP, limit), engine_limit(body))
        self._asked_steer = _clip(command.steer + flaws.steer_offset, body.max_steer)
        self._reverses = setpoint < 0

    def _move(self, state: Odometry, duration: float, forced_accel: float | None, until: float) -> Odometry:
        body = self._body
        substeps = LAG_SUBSTEPS if self._accel_lag or self._steer_lag else 1
        dt = duration / substeps
        for _ in range(substeps):
            turn = (self._asked_steer - self.steer) * _response(self._steer_lag, dt)
            self.steer += _clip(turn, body.steer_rate * dt) if body.steer_rate else turn
            self.accel += (self._asked_accel - self.accel) * _response(self._accel_lag, dt)
            if forced_accel is not None:
                self.accel = forced_accel
            if not self._reverses or forced_accel is not None:  # brakes do not reverse a car
                self.accel = max(self.accel, -max(state.speed, 0.0) / dt)
            x, y, heading, speed = advance(state.vector, self.accel, self.steer, body, dt)
            state = Odometry(until, x, y, heading, speed)
        return state


def _response(lag: float, dt: float) -> float:
    return 1 - math.exp(-dt / lag) if lag else 1.0


def _clip(value: float, limit: float) -> float:
    return -limit if value < -limit else limit if value > limit else value
