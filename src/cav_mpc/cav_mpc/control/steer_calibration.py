"""Finds the steering's offset and lag, from how the heading has changed.

For each candidate lag, the wheels' mean angle over a step is  c + offset · h,  where c is the lag's answer to the
commands and h its answer to a constant 1. The offset is the least-squares fit of that to the angle that explains
the turn. A step counts by the square of its distance, as the heading is what is measured.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.settings import VehicleSettings
from cav_core.vehicle.bicycle import curvature_of, steer_of, wheelbase_of
from cav_mpc.control.lag import candidate_lags, lag_of

FORGETTING = 0.99  # for each step, so that what is 10 s old fades
PRIOR = 0.002  # the weight of an offset of zero: that of a step of 0.045 wheelbases
FIT_FACTOR = 1.3  # times the best sum of squares, up to which the lag in use is kept
FIT_FLOOR = 1e-3  # rad of heading: an error of this size in one step rules out no lag
EXACT = 1e-6  # rad of heading
LARGEST_OFFSET = 0.1  # rad
SHARPEST = 1.9  # rad for each wheelbase driven; no steering angle gives 2
TO_COMMANDS, TO_OFFSET = 0, 1  # the rows of the answers c and h


class SteerResponse(NamedTuple):
    """How a car is taken to answer."""

    offset: float  # rad, which it adds to every command
    lag: float  # s


class SteerCalibration:
    """Each array has an entry for each candidate lag."""

    def __init__(self, body: VehicleSettings, switch: float) -> None:
        """``switch`` is the part of the delay that is less than a step, in s."""
        self._body, self._lags = body, candidate_lags(body.steer_lag)
        lags = [lag_of(lag, switch) for lag in self._lags]
        self._end, self._mean = np.array([lag.end for lag in lags]).T, np.array([lag.mean for lag in lags]).T
        self._answers = np.zeros((2, len(lags)))  # c and h at the step's end
        self._old = np.zeros((2, 1))  # what they answered last
        self._sums = np.zeros((2, 2, len(lags)))  # of the products of the error and h
        self._chosen = 0
        self._flawless = lags[0].is_instant  # so far, which spares an ideal car the work
        self._last_steer: float | None = None  # and the sum of h², which are all that it keeps until then
        self._weight = 0.0
        self.response = SteerResponse(0.0, body.steer_lag)

    @property
    def angle(self) -> float:
        """That of the wheels at the end of the last step, in rad."""
        return (self._last_steer or 0.0) if self._flawless else self._with_offset(self._answers)

    def observe(self, steer: float, distance: float, turn: float) -> float:
        """Learn from a step in which the command ``steer`` began to act. Returns the part of the turn that is left."""
        if self._flawless and abs(turn - distance * curvature_of(steer, self._body)) < EXACT:
            self._last_steer = steer
            self._weight = FORGETTING * self._weight + (distance / wheelbase_of(self._body)) ** 2
            return 0.0
        if self._flawless and self._last_steer is not None:
            self._answers[:] = self._old = np.array([[self._last_steer], [1.0]])
            self._sums[TO_OFFSET, TO_OFFSET] = self._weight
        self._flawless = False
        new = np.array([[steer], [1.0]])
        means = self._blended(self._mean, new)
        self._answers, self._old = self._blended(self._end, new), new
        wheelbase = wheelbase_of(self._body)
        if abs(turn) * wheelbase >= SHARPEST * distance:  # it stands, or no steering angle turns it that much
            return 0.0
        measured = steer_of(math.asin(turn / distance * wheelbase / 2))
        terms = np.array([measured - means[TO_COMMANDS], means[TO_OFFSET]]) * (distance / wheelbase)
        self._sums = FORGETTING * self._sums + terms[:, None] * terms
        (errors, products), (_, weights) = self._sums
        offsets = products / (weights + PRIOR)
        squares = errors - products * offsets
        best = int(squares.argmin())
        if squares[self._chosen] > FIT_FACTOR * squares[best] + FIT_FLOOR**2:
            self._chosen = best
        offset = min(max(offsets.item(self._chosen), -LARGEST_OFFSET), LARGEST_OFFSET)
        self.response = SteerResponse(offset, self._lags[self._chosen])
        return turn - distance * curvature_of(self._with_offset(means), self._body)

    def _blended(self, weights: Array, new: Array) -> Array:
        """As ``Blend.of``, with the ``weights`` (3, lags)."""
        on_value, on_old, on_new = weights
        return on_value * self._answers + on_old * self._old + on_new * new

    def _with_offset(self, answers: Array) -> float:
        """c + offset · h, for the lag in use."""
        return answers.item(TO_COMMANDS, self._chosen) + self.response.offset * answers.item(TO_OFFSET, self._chosen)
