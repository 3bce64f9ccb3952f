"""Where the time of an in-process run goes."""

from __future__ import annotations

from enum import IntEnum
from time import perf_counter


class Stage(IntEnum):
    """The parts of a step. The first four are the controller's."""

    PERCEIVING = 0  # its own state, and the others'
    DECIDING = 1  # the line and the speeds
    DCIMPC = 2
    SAFETY = 3  # the last check, the command and its reasons
    PLANNER = 4
    BRIDGE = 5  # with the air
    WORLD = 6  # with the sensors, and making new vehicles
    FILES = 7  # with the measures


class Stopwatch:
    """``seconds`` has the wall time of each stage so far."""

    def __init__(self) -> None:
        self.seconds = [0.0] * len(Stage)
        self._last = perf_counter()

    def start(self) -> None:
        """Leave the time since the last lap out."""
        self._last = perf_counter()

    def lap(self, stage: int) -> float:
        """Count the time since the last lap for a stage, and return it."""
        now = perf_counter()
        seconds, self._last = now - self._last, now
        self.seconds[stage] += seconds
        return seconds
