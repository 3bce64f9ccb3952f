"""Lays a run's time on the steady clock, and keeps count of how much it has slipped. All times are in s."""

from __future__ import annotations

import math

from cav_core.timing import SLOT, slot_time

EARLY = 0.05  # slots by which one may begin before its time, as a timer is never exact


class WallClock:
    """Made when slot 0 begins."""

    def __init__(self, now: float) -> None:
        self.epoch = now  # at which time 0 would have been, had the run never slipped
        self._began = now  # the same, but for pauses alone

    def behind(self, slot: int, now: float) -> int:
        """How many slots after this one are due."""
        return math.floor((now - self.epoch) / SLOT + EARLY) - slot

    def let_go(self, slot: int, now: float, kept: int) -> None:
        """Give up making good any more than ``kept`` slots."""
        self.epoch += max(self.behind(slot, now) - kept, 0) * SLOT

    def skip(self, pause: float) -> None:
        """The run was paused for this long, which is no lateness."""
        self.epoch += pause
        self._began += pause

    def elapsed(self, now: float) -> float:
        """Since time 0, without pauses."""
        return now - self._began

    def lost(self, slot: int, now: float) -> float:
        """By how much a slot that begins now is later than real time."""
        return max(self.elapsed(now) - slot_time(slot), 0.0)
