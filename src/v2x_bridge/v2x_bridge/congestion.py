"""How busy the channel is at one receiver, and what that costs the packets which are meant for it."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from cav_core.timing import NANOSECONDS, SLOT, SLOTS_PER_STEP
from v2x_bridge.channel import Channel
from v2x_bridge.technology import DISTANCES, Technology

PERIOD = 2 * SLOTS_PER_STEP  # slots between two readings


class BusyMeter:
    """Every 0.2 s, as in ETSI TS 102 687:  load ← (load + the airtime since, as a share of the time) / 2.

    The load is what all senders in range ask of the channel, so it can exceed 1.
    """

    def __init__(self) -> None:
        self.load = 0.0
        self._airtime = 0  # ns, since the last reading
        self._read_in: int | None = None  # the slot of that
        self._has_reading = False

    @property
    def busy_ratio(self) -> float:
        """The share of the time for which the channel is taken."""
        return min(self.load, 1.0)

    def add(self, airtime: int) -> None:
        """Count the ns of a packet that was sent within range, whether it arrived or not."""
        self._airtime += airtime

    def read(self, slot: int) -> bool:
        """Call it in each slot, once all earlier packets are counted. Returns whether ``load`` is new."""
        if self._read_in is None or slot < self._read_in:
            self._airtime, self._read_in = 0, slot
        if slot < self._read_in + PERIOD:
            return False
        latest = self._airtime / NANOSECONDS / ((slot - self._read_in) * SLOT)
        self.load = (self.load + latest) / 2 if self._has_reading else latest
        self._airtime, self._read_in, self._has_reading = 0, slot, True
        return True


class CongestedChannel:
    """Any ``Channel``, less the packets that collide with others. It draws from a generator of its own."""

    def __init__(self, channel: Channel, technology: Technology, meter: BusyMeter, random: Random) -> None:
        self._channel, self._meter, self._random = channel, meter, random.random
        self._exponent = technology.exponent
        self._harm: list[float] = np.interp(np.arange(DISTANCES[-1] + 1), DISTANCES, technology.harm).tolist()

    def delay(self, sender: str, time: float, distance: float) -> float | None:
        """As ``Channel.delay``."""
        delay = self._channel.delay(sender, time, distance)
        harm = self._harm[min(int(distance), len(self._harm) - 1)]
        return delay if self._random() < math.exp(-harm * self._meter.load**self._exponent) else None
