"""The actuators over the horizon. DCIMPC chooses commands U, and the bicycle is driven by  M · U + m.

The lags stay out of the state, because ``linearisation`` inverts the transition matrix, and a short lag would
make that nearly singular.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from cav_core.arrays import Array
from cav_core.settings import MpcSettings, VehicleSettings
from cav_core.timing import STEP
from cav_core.vehicle.bicycle import wheelbase_of
from cav_mpc.control.estimator import Actuator
from cav_mpc.control.lag import Lag, over_horizon

OVERDRIVE_WEIGHT = 0.25  # of what a value costs, for the same by which a command runs ahead of its lagging actuator


@dataclass(slots=True)
class Actuation:
    """What one iteration's problem needs to know of the actuators."""

    matrix: Array | None  # M (2N, 2N); None where both actuators are instant
    offset: Array | None  # m (2N,), the effect of their present values and last commands
    last_accel: float  # m/s², the command from which the first one's jerk is counted
    speed_after_lag: float  # m/s, which the car comes to if no acceleration is commanded from now on
    change_weights: tuple[float, float]  # on the squared change between two commands: acceleration, steering

    def effect(self, commands: Array) -> Array:
        """The mean acceleration and steering angle of each step, (2N,)."""
        return commands if self.matrix is None else self.matrix.dot(commands) + self.offset


def actuation_of(
    engine: Actuator, steering: Actuator, speed: float, least_accel: float, body: VehicleSettings, settings: MpcSettings
) -> Actuation:
    """From the actuators and the speed at the horizon's start. Jerk is counted from ``least_accel`` at the lowest.

    With a lag τ, the speed follows w = v + τ · a, and w' is the command. So a car does not reverse while w ≥ 0.
    """
    speed_after_lag = speed + engine.lag.seconds * engine.value + engine.lag.switch * engine.command
    if settings.forward_only and speed_after_lag < 0 <= speed:  # it will stand before the brakes have let go
        share = speed / (speed - speed_after_lag)
        engine, speed_after_lag = Actuator(engine.lag, share * engine.value, share * engine.command), 0.0
    last_accel = max(engine.command, least_accel)
    if settings.max_jerk:
        last_accel = max(
            last_accel, -math.sqrt(2 * settings.max_jerk * max(speed_after_lag, 0.0))
        )  # or it would reverse
    jerk_weight = settings.jerk_weight / STEP**2
    if engine.lag.is_instant and steering.lag.is_instant:
        return Actuation(None, None, last_accel, speed_after_lag, (jerk_weight, 0.0))
    steps, (accel_weight, steer_weight) = settings.horizon, settings.input_weight
    offset = np.concatenate([_free_response(engine, steps), _free_response(steering, steps)])
    # Undoing a lag takes commands that swing widely, which would amplify noise and every error in the lag.
    steer_weight += settings.lateral_weight * (speed**2 / wheelbase_of(body)) ** 2
    weights = max(jerk_weight, accel_weight * _overdrive(engine.lag)), steer_weight * _overdrive(steering.lag)
    return Actuation(_matrix(engine.lag, steering.lag, steps), offset, last_accel, speed_after_lag, weights)


def _free_response(actuator: Actuator, steps: int) -> Array:
    _, by_state = over_horizon(actuator.lag, steps)
    return by_state.dot((actuator.value, actuator.command))


def _overdrive(lag: Lag) -> float:
    return OVERDRIVE_WEIGHT * ((lag.seconds + lag.switch) / STEP) ** 2


@lru_cache(maxsize=64)
def _matrix(engine: Lag, steering: Lag, steps: int) -> Array:
    return np.ascontiguousarray(block_diag(over_horizon(engine, steps)[0], over_horizon(steering, steps)[0]))
