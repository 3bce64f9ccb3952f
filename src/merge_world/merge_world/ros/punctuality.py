"""Tells commands that keep coming late from a single hold-up, which vehicles ride out."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

from cav_core.timing import SLOT

WINDOW = 2.0  # s
TOO_MANY = 6  # steps within it in which one vehicle had no new command


class Punctuality:
    """Remembers each vehicle's recent missed steps."""

    def __init__(self) -> None:
        self._misses: dict[str, deque[float]] = {}

    def is_too_poor(self, now: float, missed: Iterable[str]) -> bool:
        """Note the vehicles that have missed a step. Steps that are made good at one go count as one.

        ``now`` is on the steady clock. After True it begins to count anew.
        """
        self._misses = {name: times for name, times in self._misses.items() if now - times[-1] < WINDOW}
        for name in missed:
            times = self._misses.setdefault(name, deque(maxlen=TOO_MANY))
            if not times or now - times[-1] > SLOT:
                times.append(now)
            if len(times) == TOO_MANY and now - times[0] < WINDOW:
                self._misses = {}
                return True
        return False
