"""Turns an acceleration and a steering angle into the command that gives them on this car."""

from __future__ import annotations

from array import array

from cav_core.briefing import Briefing
from cav_core.messages import Command
from cav_core.timing import STEP
from cav_mpc.control.estimator import Estimator, Forecast

FIRM_BRAKING = 0.15  # share of max_accel from which a setpoint must brake the car, whatever its gain may be
LEAST_LIMIT = 1e-6  # m/s²: a limit of zero would mean none
ABOVE_DEAD_BAND = 1.01  # so that rounding does not put the setpoint back into it


class Commander:
    """setpoint = (v + a · preview) / gain, with |a| as the limit on the acceleration; steering = angle - offset."""

    def __init__(self, briefing: Briefing, estimator: Estimator) -> None:
        self._body, self._estimator = briefing.body, estimator
        self._least_limit = LEAST_LIMIT if briefing.guard.enabled or briefing.mpc.calibrate else 0.0

    def driving(
        self, time: float, forecast: Forecast, accel: float, steer: float, reverses: bool, forced: bool
    ) -> tuple[Command, float]:
        """The command for an acceleration, and what it really asks for.

        Only one that ``reverses`` goes below zero. Braking that is firm, or ``forced`` by the safety layer, is sent
        with a setpoint that is low enough for the highest gain.
        """
        response, engine = self._estimator.speed_response, forecast.engine
        speed, firm = forecast.state.speed, -FIRM_BRAKING * self._body.max_accel
        if engine.lag.switch:
            speed += engine.lag.switch * engine.value_at_switch
        must_brake = accel < (0 if forced else firm)
        setpoint = (speed + accel * response.preview) / (response.highest_gain if must_brake else response.gain)
        if setpoint < self._body.min_speed and not (reverses and setpoint < 0):
            setpoint = ABOVE_DEAD_BAND * self._body.min_speed if accel > 0 else 0.0
            if self._body.min_speed and not setpoint:  # it must not roll on within the dead band
                accel = min(accel, firm)
        command = self._command(time, setpoint, max(abs(accel), self._least_limit), steer)
        return command, accel if reverses else max(accel, self._to_standstill(forecast))

    def stopping(self, time: float, forecast: Forecast, brake: float, steer: float) -> tuple[Command, float]:
        """The same with a setpoint of zero, which stops a car whatever its odometry says."""
        return self._command(time, 0.0, brake, steer), max(-brake, -self._body.max_accel, self._to_standstill(forecast))

    def _to_standstill(self, forecast: Forecast) -> float:
        """The acceleration that a setpoint of zero asks for, which is little when the car nearly stands."""
        response = self._estimator.speed_response
        return -max(forecast.state.speed, 0.0) / (STEP if response.accel_lag else response.preview)

    def _command(self, time: float, setpoint: float, limit: float, steer: float) -> Command:
        lock = self._body.max_steer
        if offset := self._estimator.steer_response.offset:
            steer = min(max(steer - offset, -lock), lock)
        speed, accel, angle = array("f", (setpoint, limit, steer))  # as the ROS message will round them
        return Command(time, speed, accel, angle)
