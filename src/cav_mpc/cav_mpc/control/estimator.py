"""The vehicle's own state when its next command will act, from its odometry and the commands that are on their way."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from cav_core.messages import Command, Odometry
from cav_core.settings import MpcSettings, VehicleSettings
from cav_core.timing import STEP, split_delay, step_time
from cav_core.vehicle.abilities import has_lags
from cav_core.vehicle.bicycle import advance, curvature_of
from cav_mpc.control.lag import Lag, lag_of, left_after
from cav_mpc.control.speed_calibration import SpeedCalibration, SpeedResponse
from cav_mpc.control.steer_calibration import SteerCalibration, SteerResponse

MEMORY = 40  # steps for which the commands' effects are remembered
INSTANT = 1e-5  # s: well above the rounding of a system clock's seconds
FRESH = 1.2 * STEP  # older odometry teaches nothing
CORRECTION = 0.5  # share of a step's surprise in the acceleration that goes into the engine's state


@dataclass(slots=True)
class Actuator:
    """The engine with the brakes, in m/s², or the steering, in rad, at the start of a step."""

    lag: Lag
    value: float = 0.0
    command: float = 0.0  # the last one that has begun to act

    @property
    def value_at_switch(self) -> float:
        """The value when a new command begins to act."""
        return self.command + (self.value - self.command) * left_after(self.lag.switch, self.lag.seconds)

    def mean_under(self, command: float) -> float:
        """The mean value over the step, if this command begins to act in it."""
        return command if self.lag.is_instant else self.lag.mean.of(self.value, self.command, command)

    def overdrive(self, limit: float) -> tuple[float, float]:
        """The least and the greatest command: ±limit, or more for as long as the lag keeps the value within that."""
        left = left_after(STEP, self.lag.seconds)
        drift = left * self.value_at_switch
        return min((-limit - drift) / (1 - left), -limit), max((limit - drift) / (1 - left), limit)

    def after(self, command: float) -> Actuator:
        """The same at the start of the next step."""
        lag = self.lag
        return Actuator(lag, command if lag.is_instant else lag.end.of(self.value, self.command, command), command)


@dataclass(slots=True)
class Forecast:
    """The vehicle at the start of the step in which its next command begins to act."""

    state: Odometry
    engine: Actuator
    steering: Actuator


@dataclass(slots=True)
class Place:
    """The vehicle and its s: now, and at the start of the step in which its next command begins to act."""

    now: Odometry
    s: float
    forecast: Forecast
    forecast_s: float

    @property
    def delay_steps(self) -> int:
        """The number of steps from the one to the other."""
        return round((self.forecast.state.time - self.now.time) / STEP)


@dataclass(slots=True)
class Surprise:
    """How the last step differed from what its commands should have done."""

    accel: float  # m/s², as measured
    expected_accel: float
    turn: float  # rad that the steering does not explain


class _Calibrations(NamedTuple):
    speed: SpeedCalibration
    steering: SteerCalibration


@dataclass(slots=True)
class _Sent:
    accel: float  # that was meant
    steer: float  # as in the command, before it was rounded
    command: Command


class Estimator:
    """Call ``observe`` and ``forecast`` at the start of each step, and ``commanded`` at its end.

    It compares each measurement with the commands of that measurement's own time. If the odometry is some steps late,
    it therefore works that many steps in the past, and goes on from there by the commands that were sent since.
    """

    def __init__(self, body: VehicleSettings, settings: MpcSettings) -> None:
        self._body, self._model_lags = body, settings.model_lags
        # A new command begins to act ``_switch`` seconds into a step: the part of the delay below one step.
        if settings.model_lags:
            self.delay_steps, self._switch = split_delay(body.delay)
        else:
            self.delay_steps, self._switch = round((body.delay + max(body.accel_lag, body.steer_lag)) / STEP), 0.0
        self.speed_response, self.steer_response = SpeedResponse.as_set(body), SteerResponse(0.0, body.steer_lag)
        self._calibrations: _Calibrations | None = None
        # Where a lag is taken for a delay, the model is too far off in every change to learn or judge anything by it.
        self._is_faithful = settings.model_lags or not has_lags(body)
        if settings.calibrate and self._is_faithful:
            self._calibrations = _Calibrations(
                SpeedCalibration(body, self._switch), SteerCalibration(body, self._switch)
            )
            self.speed_response = self._calibrations.speed.response
        self._sent: dict[int, _Sent] = {}  # by the step in which each begins to act
        self._acting: dict[int, tuple[float, float]] = {}  # the mean acceleration and steering angle of each step
        self._engine, self._steering = (Actuator(lag) for lag in self._lags())
        self._step: int | None = None  # at whose start the actuators are
        self._late_steps = 0  # steps from that one to the present
        self._observed: Odometry | None = None  # the state then, if it was measured
        self._dead_reckoned: Odometry | None = None  # a state to go on from while the odometry is silent

    def commanded(self, step: int, accel: float, steer: float, command: Command) -> None:
        """Note a step's command, with the acceleration and the wheels' angle that it is meant to give."""
        self._sent[step + self.delay_steps] = _Sent(accel, steer - self.steer_response.offset, command)
        step -= self._late_steps
        self._sent.pop(step - 1, None)  # it has acted, and has been learnt from
        if len(self._sent) > MEMORY + self.delay_steps:  # left over from steps that were skipped
            self._sent = {when: sent for when, sent in self._sent.items() if when >= step}
        if len(self._acting) > 2 * (MEMORY + self.delay_steps):
            self._acting = {when: means for when, means in self._acting.items() if when >= step - MEMORY}

    def observe(self, step: int, odometry: Odometry, late_steps: int = 0) -> tuple[Odometry, Surprise | None]:
        """The state at the start of a step, from odometry that is ``late_steps`` behind.

        With it comes what the last measured step brought, if that was commanded.
        """
        since = late_steps if self._step is None else max(step - self._step, 0)  # it never goes back in time
        self._late_steps = min(late_steps, since)
        then, surprise = self._observe(step - self._late_steps, odometry)
        if not self._late_steps:
            return then, surprise
        self._run(range(step - self._late_steps, step), then.speed)
        return self._at(odometry, step_time(step)), surprise

    def forget_speed_response(self) -> None:
        """For a car that stands. Braking that it did not command has taught it a wrong gain and lag."""
        if self._calibrations:
            self._calibrations = self._calibrations._replace(speed=SpeedCalibration(self._body, self._switch))
            self.speed_response = self._calibrations.speed.response
            self._engine = Actuator(self._lags()[0])

    def forecast(self, odometry: Odometry, now: Odometry) -> Forecast:
        """``now`` is what ``observe`` made of the odometry."""
        assert self._step is not None
        if not (self.delay_steps or self._late_steps):
            return Forecast(now, self._engine, self._steering)
        speed = self._observed.speed if self._late_steps and self._observed else now.speed
        engine, steering = self._run(range(self._step, self._step + self._late_steps + self.delay_steps), speed)
        return Forecast(self._at(odometry, now.time + self.delay_steps * STEP), engine, steering)

    def _observe(self, step: int, odometry: Odometry) -> tuple[Odometry, Surprise | None]:
        first = step if self._step is None else max(self._step, step - MEMORY)
        engine, before = self._engine, self._observed
        self._engine, self._steering = self._run(range(first, step), before.speed if before else odometry.speed)
        now = self._at(odometry, step_time(step))
        self._step, self._observed = step, now if now.time - odometry.time < FRESH else None
        sent = self._sent.get(step - 1)
        if self._is_faithful and sent and before and self._observed and first == step - 1:
            return now, self._learn(sent, engine, before, now)
        if self._calibrations and first < step:
            self._calibrations.speed.interrupt()
        return now, None

    def _learn(self, sent: _Sent, engine: Actuator, before: Odometry, now: Odometry) -> Surprise:
        """``engine`` and ``before`` are from the start of the step that has ended ``now``."""
        accel, planned = (now.speed - before.speed) / STEP, engine.mean_under(sent.accel)
        distance, turn = STEP * (before.speed + now.speed) / 2, math.remainder(now.heading - before.heading, math.tau)
        if self._calibrations is None:
            _, steer = self._acting.get(round(before.time / STEP), (0.0, 0.0))
            return Surprise(
                accel, max(planned, -abs(before.speed) / STEP), turn - distance * curvature_of(steer, self._body)
            )
        speed_calibration, steer_calibration = self._calibrations
        expected = speed_calibration.observe(
            sent.command, (before.speed, now.speed), (engine.value, engine.command), planned
        )
        unexplained = steer_calibration.observe(sent.command.steer, distance, turn)
        shift = steer_calibration.response.offset - self.steer_response.offset
        unchanged = (
            speed_calibration.response == self.speed_response and steer_calibration.response == self.steer_response
        )
        if unchanged and self._engine.lag.is_instant and self._steering.lag.is_instant:  # so they have no state
            return Surprise(accel, expected, unexplained)
        self.speed_response, self.steer_response = speed_calibration.response, steer_calibration.response
        engine_lag, steering_lag = self._lags()
        value = self._engine.value + CORRECTION * (accel - planned) if now.speed > 0 else max(self._engine.value, 0.0)
        self._engine = Actuator(engine_lag, value, self._engine.command)
        self._steering = Actuator(steering_lag, steer_calibration.angle, self._steering.command + shift)
        return Surprise(accel, expected, unexplained)

    def _lags(self) -> tuple[Lag, Lag]:
        if not self._model_lags:
            return lag_of(0.0, 0.0), lag_of(0.0, 0.0)
        return lag_of(self.speed_response.accel_lag, self._switch), lag_of(self.steer_response.lag, self._switch)

    def _run(self, steps: range, speed: float) -> tuple[Actuator, Actuator]:
        """The actuators after these steps, begun at this speed. With no command, speed and steering stay."""
        engine, steering = self._engine, self._steering
        for step in steps:
            sent = self._sent.get(step)
            accel, steer = (sent.accel, sent.steer + self.steer_response.offset) if sent else (0.0, steering.command)
            mean_accel = engine.mean_under(accel)
            self._acting[step] = mean_accel, steering.mean_under(steer)
            engine, steering = engine.after(accel), steering.after(steer)
            speed = max(speed + STEP * mean_accel, 0.0)
            if not speed and engine.value < 0:  # the brakes of a standing car only hold it
                engine = Actuator(engine.lag, 0.0, engine.command)
        return engine, steering

    def _at(self, odometry: Odometry, time: float) -> Odometry:
        """The state at a time after the odometry, or shortly before it: a real car's may be newer than the step."""
        if self._dead_reckoned and self._dead_reckoned.time > odometry.time:
            odometry = self._dead_reckoned
        now, state = odometry.time, odometry
        if now - time > INSTANT:
            accel, steer = self._acting.get(round(time / STEP) - 1, (0.0, 0.0))
            return Odometry(time, *advance(state.vector, accel if state.speed else 0.0, steer, self._body, time - now))
        while time - now > INSTANT:
            step = math.floor((now + INSTANT) / STEP)
            dt = min((step + 1) * STEP, time) - now
            accel, steer = self._acting.get(step, (0.0, 0.0))
            now += dt
            state = Odometry(now, *advance(state.vector, max(accel, -abs(state.speed) / dt), steer, self._body, dt))
            if time - now > MEMORY / 2 * STEP:  # silent for long: go on from here, before the commands are forgotten
                self._dead_reckoned = state
        return state if state.time == time else Odometry(time, *state.vector)
