"""Finds out how the car answers a speed setpoint, from how its speed has changed.

It keeps a bank of candidate cars, each with a speed gain g, a lag τ and one of two kinds of motor controller:

    obeys the limit     asks for (g · setpoint - v) / STEP within the command's limit, and that lags by τ
    reads only speed    v' = (g · setpoint - v) / τ

Each candidate sums up its squared errors in the acceleration. A car that is at its limit says little about g, so
many candidates may fit. The one in use is kept until it no longer fits, and the middle of the rest follows it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.compiled import has_kernel
from cav_core.messages import Command
from cav_core.settings import VehicleSettings
from cav_core.timing import STEP
from cav_core.vehicle.abilities import engine_limit
from cav_mpc.control.lag import candidate_lags, lag_of, left_after

GAINS = np.linspace(0.85, 1.15, 301)  # the candidates, 0.001 apart
FORGETTING = 0.99  # for each step, so that what is 10 s old fades
FIT_FACTOR = 1.3  # times the best sum of squares, up to which a candidate still fits
FIT_FLOOR = 0.02  # share of max_accel: an error of this size in one step rules out nobody
ROUGH = 0.25  # share of a step's change in acceleration that the nearest candidate lag may get wrong
OUTLIER = 0.3  # share of max_accel: a step that no fitting candidate comes this near to teaches nothing
EXACT = 1e-3  # share of max_accel: a step that is off by less went just as planned
TELLING = 0.03  # share of max_accel from which such a step says something
ENOUGH = 4  # such steps, of speeding up and of braking each, after which more are not worth the time
LONGEST_JUMP = 30  # gains beyond the nearest that fits, since noise may have ruled out the right one


class SpeedResponse(NamedTuple):
    """How a car is taken to answer."""

    gain: float
    highest_gain: float  # to reckon with where the car must brake
    accel_lag: float  # s
    preview: float  # s: the setpoint lies this far ahead on the speed's course, for a car that reads only the speed

    @classmethod
    def as_set(cls, body: VehicleSettings) -> SpeedResponse:
        """That of a car which is as its settings say."""
        return cls(1.0, 1.0, body.accel_lag, STEP + body.accel_lag)


class SpeedCalibration:
    """The bank has a row for each kind and lag, and a column for each gain."""

    def __init__(self, body: VehicleSettings, switch: float) -> None:
        """``switch`` is the part of the delay that is less than a step, in s."""
        self._body, self._switch = body, switch
        lags = candidate_lags(body.accel_lag)
        self._obeying_rows = len(lags)  # they come first
        self._lags = [lag_of(lag, switch) for lag in lags] + [lag_of(0.0, switch)] * len(lags)
        response_times = [STEP] * len(lags) + [STEP / (1 - left_after(STEP, lag)) for lag in lags]
        self._response_times = np.array(response_times).reshape(-1, 1)
        self._weights = np.array([(*lag.end, *lag.mean) for lag in self._lags]).T[:, :, None].copy()
        self._squares = np.zeros((len(self._lags), len(GAINS)))  # each candidate's fading sum of squared errors
        self._accels, self._asked = np.zeros_like(self._squares), np.zeros_like(self._squares)  # and its engine
        self._roughness = 0.0  # what the true car's sum may exceed the best by, as its lag lies between two candidates
        self._fits = np.ones(self._squares.shape, bool)
        self._row, self._column = 0, len(GAINS) // 2
        self._is_synchronised = False
        self._exact_steps = {True: 0, False: 0}  # by whether it was speeding up
        self.response = SpeedResponse.as_set(body)._replace(highest_gain=float(GAINS[-1]))

    def interrupt(self) -> None:
        """A step has gone by unobserved."""
        self._is_synchronised = False

    def observe(
        self, command: Command, speeds: tuple[float, float], before: tuple[float, float], planned: float
    ) -> float:
        """Learn from one step. Returns the mean acceleration of the fitting candidate that came nearest, in m/s².

        ``command`` began to act in that step, and ``speeds`` are those at its two ends. ``before`` has the
        acceleration and the one asked for at its start, and ``planned`` the mean that was meant.
        """
        (first_speed, last_speed), (first_accel, _) = speeds, before
        scale, measured = self._body.max_accel, (last_speed - first_speed) / STEP
        brakes_at_rest = min(speeds) <= 0 and planned < 0
        if brakes_at_rest or (abs(measured - planned) < EXACT * scale and self._is_old_news(planned)):
            self._is_synchronised = False
            return measured
        if not self._is_synchronised:
            self._accels[:], self._asked[:] = before
            self._is_synchronised = True
        means = self._predict(command, first_speed + self._switch * measured)
        squares = np.minimum((means - measured) ** 2, (OUTLIER * scale) ** 2)
        fitting = means[self._fits]
        nearest = fitting.item(np.abs(fitting - measured).argmin())
        if abs(nearest - measured) < OUTLIER * scale:
            self._squares = FORGETTING * self._squares + squares
            self._roughness = FORGETTING * self._roughness + (ROUGH * (measured - first_accel)) ** 2
            self._choose((FIT_FLOOR * scale) ** 2)
        return nearest

    def _is_old_news(self, accel: float) -> bool:
        """Count a step that went as planned. Returns whether it is too small, or one too many, to learn from."""
        if abs(accel) < TELLING * self._body.max_accel:
            return True
        self._exact_steps[accel > 0] += 1
        return self._exact_steps[accel > 0] > ENOUGH

    def _predict(self, command: Command, speed: float) -> Array:
        """Step every candidate, and return its mean acceleration."""
        body, limit = self._body, command.accel or self._body.max_accel
        bounds = np.empty((2, len(self._lags), 1))
        bounds[0], bounds[1] = -body.max_accel, engine_limit(body)
        bounds[0, : self._obeying_rows] = -min(limit, body.max_accel)
        bounds[1, : self._obeying_rows] = min(limit, engine_limit(body))
        means, self._accels, self._asked = stepped_bank(
            GAINS * command.speed - speed, self._response_times, bounds, self._weights, self._accels, self._asked
        )
        return means

    def _choose(self, floor: float) -> None:
        squares = self._squares
        self._fits = squares <= FIT_FACTOR * squares.min() + floor + self._roughness
        columns = np.flatnonzero(self._fits.any(axis=0))
        if not self._fits[:, self._column].any():
            nearest = columns[np.abs(columns - self._column).argmin()]
            middle = np.clip(columns[len(columns) // 2], nearest - LONGEST_JUMP, nearest + LONGEST_JUMP)
            self._column = int(columns[np.abs(columns - middle).argmin()])
        best = int(squares[:, self._column].argmin())
        if squares[self._row, self._column] > FIT_FACTOR * squares[best, self._column] + floor:
            self._row = best
        lag = self._lags[self._row].seconds
        preview = STEP + lag if self._row < self._obeying_rows else self._response_times.item(self._row, 0)
        # A car that is known to obey the limit loses nothing by a low setpoint, so safety need not trust the gain.
        highest = columns[-1] if self._fits[self._obeying_rows :].any() else len(GAINS) - 1
        self.response = SpeedResponse(GAINS.item(self._column), GAINS.item(highest), lag, preview)


@has_kernel("cav_mpc.kernels.speeds")
def stepped_bank(
    targets: Array, response_times: Array, bounds: Array, weights: Array, accels: Array, asked: Array
) -> tuple[Array, Array, Array]:
    """Each candidate's mean acceleration over a step, and its ``accels`` and ``asked`` (rows, gains) after it.

    ``targets`` (gains,) are g · setpoint - v. Each row asks for those over its response time (rows, 1), within its
    ``bounds`` (2, rows, 1). ``weights`` (6, rows, 1) are those of its lag, for the step's end and then for the mean.
    """
    new = (targets / response_times).clip(*bounds)
    end_value, end_old, end_new, on_value, on_old, on_new = weights
    return on_value * accels + on_old * asked + on_new * new, end_value * accels + end_old * asked + end_new * new, new
