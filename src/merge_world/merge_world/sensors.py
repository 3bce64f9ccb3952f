"""What each vehicle's own sensors see: every body in range, with noise and delay, and with no names."""

from __future__ import annotations

from collections import deque

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Objects
from cav_core.settings import Scenario
from cav_core.timing import STEP


class Sensors:
    def __init__(self, scenario: Scenario) -> None:
        self._settings, self._seed = scenario.sensors, scenario.seed
        self._history: deque[tuple[float, Array, Array]] = deque(maxlen=round(scenario.sensors.delay / STEP) + 1)

    def record(self, time: float, tracks: Array, table: Array) -> None:
        self._history.append((time, tracks, table))

    def seen_by(self, track: int, point: complex) -> Objects | None:
        settings = self._settings
        if not settings.range:
            return None
        time, tracks, table = self._history[0]
        seen = (np.hypot(table[:, 0] - point.real, table[:, 1] - point.imag) <= settings.range) & (tracks != track)
        table = table[seen]
        if settings.noise:
            random = np.random.default_rng([self._seed, track, round(self._history[-1][0] / STEP)])
            table[:, [0, 1, 3]] += random.normal(0.0, settings.noise, (len(table), 3))
        return Objects(time, tracks[seen], table)
