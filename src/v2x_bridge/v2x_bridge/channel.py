"""The radio channel, as one receiver has it."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random
from typing import Protocol

import numpy as np

from cav_core.settings import V2xSettings

MAX_LINKS = 1024  # whose bursts are remembered


class Channel(Protocol):
    """Made as ``Channel(settings, random)``, once for each receiver. It draws from ``random`` alone."""

    def delay(self, sender: str, time: float, distance: float) -> float | None:
        """Seconds until a packet from within range arrives, or None if it is lost."""


class Radio:
    """Loss that may grow with distance and come in bursts, then latency with uniform jitter."""

    def __init__(self, settings: V2xSettings, random: Random) -> None:
        self._settings, self._random = settings, random.random
        distances, shares = zip(*sorted(settings.delivery or [(0.0, 1.0)]), strict=True)
        by_metre = np.interp(np.arange(settings.range + 2), distances, shares)
        self._loss: list[float] = (1 - (1 - settings.loss) * by_metre).tolist()
        self._links: dict[str, tuple[float, bool]] = {}
        self.is_steady = not settings.jitter and not any(self._loss)  # every packet arrives, after v2x.latency

    def delay(self, sender: str, time: float, distance: float) -> float | None:
        """As ``Channel.delay``. The share lost is  1 - (1 - v2x.loss) · v2x.delivery(distance)."""
        settings, loss = self._settings, self._loss[int(distance)]
        if loss and (self._in_burst(sender, time, loss) if settings.burst else self._random() < loss):
            return None
        if settings.jitter:
            return max(settings.latency + settings.jitter * (2 * self._random() - 1), 0.0)
        return settings.latency

    def _in_burst(self, sender: str, time: float, loss: float) -> bool:
        """Each link is a two-state Markov chain that is down for ``loss`` of the time, ``burst`` seconds on average."""
        then, down = self._links.pop(sender, (-math.inf, False))
        memory = math.exp(-abs(time - then) / (self._settings.burst * (1 - loss))) if loss < 1 else 0.0
        down = self._random() < loss + memory * (down - loss)
        self._links[sender] = time, down
        if len(self._links) > MAX_LINKS:
            del self._links[next(iter(self._links))]
        return down


CHANNELS: dict[str, Callable[[V2xSettings, Random], Channel]] = {"radio": Radio}
