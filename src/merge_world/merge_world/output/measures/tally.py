"""Statistics of a stream of numbers, in bounded memory."""

from __future__ import annotations

import math
from collections import defaultdict

SMALLEST = 1e-6
RATIO = 1.01  # between the edges of neighbouring bins
_LOG_RATIO = math.log(RATIO)


class Tally:
    """The mean and the greatest value are exact. A quantile is right to 1 %, where it is above SMALLEST."""

    def __init__(self) -> None:
        self.count, self._sum, self._greatest = 0, 0.0, -math.inf
        self._bins: defaultdict[int, int] = defaultdict(int)

    def add(self, value: float) -> None:
        """Count one value."""
        self.count += 1
        self._sum += value
        self._greatest = max(self._greatest, value)
        self._bins[math.ceil(math.log(max(value, SMALLEST)) / _LOG_RATIO)] += 1

    @property
    def mean(self) -> float | None:
        """None while there is no value."""
        return self._sum / self.count if self.count else None

    @property
    def greatest(self) -> float | None:
        """None while there is no value."""
        return self._greatest if self.count else None

    def quantile(self, share: float) -> float | None:
        """The value that this share of them does not exceed, or None."""
        below = 0
        for index, count in sorted(self._bins.items()):
            below += count
            if below >= self.count * share:
                return min(RATIO**index, self._greatest)
        return None
