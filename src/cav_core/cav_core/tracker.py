"""Smooths what noisy sensors see, object by object."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import ACCEL, HEADING, OBJECT_COLUMNS, SPEED, X, Y
from cav_core.messages import Objects

# The share of a measurement's surprise that is believed, for x, y, heading, speed, acceleration, length and width.
GAINS = np.array([0.12, 0.12, 0.4, 0.1, 0.35, 1.0, 1.0])
SLOWEST = 1.0  # m/s: the least speed by which the heading's noise is divided
TRUSTED = 3.0  # standard deviations: the furthest that an estimate may lie from its latest measurement


class Tracker:
    """A filter with fixed gains: estimate = prediction + gain · (measurement - prediction).

    The prediction integrates the measured acceleration and heading, so the estimate does not trail an object that
    brakes. A new object's first measurements are averaged.
    """

    def __init__(self, noise: float) -> None:
        """``noise`` is sensors.noise. With none, objects pass as they are."""
        self._noise = noise
        self._latest: Objects | None = None
        self._sightings: Array = np.empty(0)

    def smoothed(self, objects: Objects | None) -> Objects | None:
        """The estimates at the time of ``objects``. The same time again gives the same answer."""
        before = self._latest
        if objects is None or not self._noise:
            return objects
        if before and objects.time == before.time and np.array_equal(objects.tracks, before.tracks):
            return before
        table, sightings = objects.table.copy(), np.ones(len(objects.tracks))
        if before and objects.time > before.time:
            rows, old_rows = np.nonzero(objects.tracks[:, None] == before.tracks)
            sightings[rows] += self._sightings[old_rows]
            gains = np.maximum(GAINS, 1 / sightings[rows, None])
            table[rows] = self._updated(before.table[old_rows], table[rows], objects.time - before.time, gains)
        self._latest, self._sightings = Objects(objects.time, objects.tracks, table), sightings
        return self._latest

    def _updated(self, old: Array, measured: Array, dt: float, gains: Array) -> Array:
        """New estimates from the old ones and the measurements ``dt`` seconds later, all (n, 7)."""
        predicted = old.copy()
        predicted[:, SPEED] += dt * measured[:, ACCEL]
        distance = dt * (old[:, SPEED] + predicted[:, SPEED]) / 2
        predicted[:, X] += distance * np.cos(measured[:, HEADING])
        predicted[:, Y] += distance * np.sin(measured[:, HEADING])
        surprise = measured - predicted
        surprise[:, HEADING] = (surprise[:, HEADING] + np.pi) % (2 * np.pi) - np.pi
        furthest = TRUSTED * self._noise * np.ones((len(old), OBJECT_COLUMNS))
        furthest[:, HEADING] /= np.maximum(np.abs(old[:, SPEED]), SLOWEST)
        return measured - np.clip((1 - gains) * surprise, -furthest, furthest)
