"""A route's demand over time: an entry of the setting ``traffic``.

It is a number of vehicles an hour, or pairs of a time in s and such a number. Between two pairs it is linear, and
before the first and after the last it is constant.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from cav_core.settings import Demand

HOUR = 3600  # s


class _Piece(NamedTuple):
    start: float  # s
    end: float  # s
    hourly: float  # at its start
    slope: float  # vehicles an hour, for each second

    def at(self, time: float) -> float:
        return max(self.hourly + self.slope * (time - self.start), 0.0)

    def expected(self, start: float, end: float) -> float:
        mean = (self.at(start) + self.at(end)) / 2 if self.slope else self.hourly
        return mean * (end - start) / HOUR if mean else 0.0


def demand_at(demand: Demand, time: float) -> float:
    """In vehicles an hour."""
    return next(piece for piece in _pieces(demand) if time < piece.end).at(time)


def peak_demand(demand: Demand, end: float) -> float:
    """The highest up to this time, in vehicles an hour."""
    pieces = [piece for piece in _pieces(demand) if piece.start < end]
    return max(max(piece.hourly, piece.at(min(piece.end, end))) for piece in pieces)


def expected_arrivals(demand: Demand, end: float) -> float:
    """The mean number of vehicles up to this time:  Λ(end) = ∫ demand dt."""
    return sum(piece.expected(piece.start, min(piece.end, end)) for piece in _pieces(demand) if piece.start < end)


def arrival_times(demand: Demand, exponential: Callable[[], float]) -> Iterator[float]:
    """A Poisson process with this rate, in s. It ends if the demand falls to 0 for good.

    From one arrival to the next, Λ grows by a draw e of ``exponential``, whose mean is 1. Within a piece, that takes
    the time t with  r t + r' t² / 2 = e,  where r is the rate at its beginning.
    """
    needed = exponential()
    for piece in _pieces(demand):
        time, slope = piece.start, piece.slope / HOUR
        while needed < (left := piece.expected(time, piece.end)):
            rate = piece.at(time) / HOUR
            mean_rate = (rate + math.sqrt(max(rate**2 + 2 * slope * needed, 0.0))) / 2 if slope else rate
            time = min(time + needed / mean_rate, piece.end) if mean_rate else piece.end
            if time == math.inf:
                return
            yield time
            needed = exponential()
        needed -= left


def _pieces(demand: Demand) -> Iterator[_Piece]:
    """From the time 0 on. The last has no end."""
    pairs = demand if isinstance(demand, tuple) else ((0.0, demand),)
    for (start, first), (end, last) in pairwise(((0.0, pairs[0][1]), *pairs)):
        if start < end:
            yield _Piece(start, end, first, (last - first) / (end - start))
    yield _Piece(pairs[-1][0], math.inf, pairs[-1][1], 0.0)
