"""What each vehicle's own sensors see: every body in range, with noise and delay, and with no names."""

from __future__ import annotations

from collections import deque

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import HEADING, LENGTH, SPEED
from cav_core.compiled import has_kernel
from cav_core.messages import Objects, Odometry
from cav_core.settings import Scenario
from cav_core.timing import STEP

OBJECTS, ODOMETRY = 0, 1  # streams of noise
NOISY_COLUMNS = 5  # all but the length and the width
OUTLINE_TIME = 1.0  # s: an outline gives the heading as well as moving a body length in this time does


class Sensors:
    """The noise of a step is drawn from the seed, the vehicle and that step, so asking twice gives the same."""

    def __init__(self, scenario: Scenario) -> None:
        self._settings, self._plant, self._seed = scenario.sensors, scenario.plant, scenario.seed
        self._history: deque[tuple[float, Array, Array]] = deque(maxlen=round(scenario.sensors.delay / STEP) + 1)

    def record(self, time: float, tracks: Array, table: Array) -> None:
        """Store every body as it is at ``time``, as the fields of ``Objects``. It is seen sensors.delay later."""
        self._history.append((time, tracks, table))

    def seen_by(self, track: int, point: complex) -> Objects | None:
        """The bodies whose nearer end is within range of a vehicle's centre."""
        settings = self._settings
        if not settings.range:
            return None
        time, tracks, table = self._history[0]
        tracks, table = in_sight(tracks, table, track, point, settings.range)
        if settings.noise:
            noise = self._random(track, OBJECTS).normal(0.0, settings.noise, (len(table), NOISY_COLUMNS))
            # The velocity is as uncertain across as along. A standing body's heading is read from its outline.
            noise[:, HEADING] /= np.maximum(np.abs(table[:, SPEED]), table[:, LENGTH] / OUTLINE_TIME)
            table[:, :NOISY_COLUMNS] += noise
        return Objects(time, tracks, table)

    def odometry(self, track: int, state: Odometry) -> Odometry:
        """A true state with the flaws of ``plant``."""
        plant = self._plant
        if plant.odometry_noise:
            dx, dy = self._random(track, ODOMETRY).normal(0.0, plant.odometry_noise, 2).tolist()
            state = state._replace(x=state.x + dx, y=state.y + dy)
        return state if plant.twist_gain == 1 else state._replace(speed=plant.twist_gain * state.speed)

    def _random(self, track: int, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, track, round(self._history[-1][0] / STEP), stream])


@has_kernel("merge_world.kernels.ranges")
def in_sight(tracks: Array, table: Array, own: int, point: complex, reach: float) -> tuple[Array, Array]:
    """Copies of the tracks and rows, but for the ``own``, whose nearer end is within ``reach`` metres of a point."""
    distances = np.abs(points_of(table) - point) - table[:, LENGTH] / 2
    seen = ((distances <= reach) & (tracks != own)).nonzero()[0]
    return tracks.take(seen), table.take(seen, axis=0)
