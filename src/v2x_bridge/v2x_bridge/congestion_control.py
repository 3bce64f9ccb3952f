"""When a bridge may send. Its duty cycle is the share of the time for which it is on the air.

The radio's standard limits the duty cycle by the busy ratio. A bridge also keeps to a limit of its own, which responds
faster. Far from a merge that one aims at a quieter channel, so that the standard leaves the merging vehicles be.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

from cav_core.timing import NANOSECONDS, NEVER, ROUNDING, SLOT
from v2x_bridge.wire import Message

MOST_DUTY, LEAST_DUTY = 0.03, 0.0006
SHORTEST_PAUSE, LONGEST_PAUSE = 0.025, 1.0  # s from one packet to the next
G5_TARGET = 0.68  # busy ratio
LTE_LIMITS = ((0.8, 0.003), (0.65, 0.006))  # the duty cycle above each busy ratio, by ETSI TS 103 574
MERGING_TARGET, OTHERS_TARGET = 0.65, 0.57  # busy ratios at which a bridge's own limit would reach zero
OWN_LEAK, OWN_GAIN = 0.1, 0.005  # α and β of that limit


class Limit(Protocol):
    """A limit on the duty cycle."""

    duty: float

    def update(self, busy_ratio: float) -> None:
        """Take in a reading, of which there are five in a second."""


class AdaptiveLimit:
    """duty ← (1 - α) duty + β (target - busy ratio), where the second term stays within ``steps``.

    The defaults are those of ITS-G5 (ETSI TS 102 687). It begins where it would be after driving on an empty channel.
    """

    def __init__(
        self,
        target: float = G5_TARGET,
        leak: float = 0.016,
        gain: float = 0.0012,
        steps: tuple[float, float] = (-0.00025, 0.0005),
    ) -> None:
        self._target, self._leak, self._gain, self._steps = target, leak, gain, steps
        self.duty = MOST_DUTY

    def update(self, busy_ratio: float) -> None:
        """As ``Limit.update``."""
        lowest, highest = self._steps
        step = min(max(self._gain * (self._target - busy_ratio), lowest), highest)
        self.duty = min(max((1 - self._leak) * self.duty + step, LEAST_DUTY), MOST_DUTY)


class LteLimit:
    """The table of LTE-V2X. Its 3 % are kept on a quiet channel too, where the standard sets no limit."""

    duty = MOST_DUTY

    def update(self, busy_ratio: float) -> None:
        """As ``Limit.update``."""
        self.duty = next((duty for above, duty in LTE_LIMITS if busy_ratio > above), MOST_DUTY)


STANDARDS: dict[str, type[Limit]] = {"its_g5": AdaptiveLimit, "cv2x": LteLimit}


class CongestionControl:
    """After each packet the bridge pauses for that packet's airtime, divided by the duty cycle that it is allowed."""

    def __init__(self, technology: str, merging: Sequence[tuple[float, float]]) -> None:
        """``merging`` has the stretches of s, in m, in which this vehicle counts as about to merge."""
        self._standard, self._stretches = STANDARDS[technology](), merging
        self._near, self._far = (
            AdaptiveLimit(target, OWN_LEAK, OWN_GAIN, (-math.inf, math.inf))
            for target in (MERGING_TARGET, OTHERS_TARGET)
        )
        self._is_merging = False
        self._sent_in = NEVER
        self._airtimes: Sequence[int] = ()  # ns, of the packets of that slot

    @property
    def duty(self) -> float:
        """The share of the time that this vehicle may take now."""
        return min(self._standard.duty, (self._near if self._is_merging else self._far).duty)

    def update(self, busy_ratio: float) -> None:
        """As ``Limit.update``."""
        for limit in (self._standard, self._near, self._far):
            limit.update(busy_ratio)

    def allows(self, slot: int, message: Message) -> bool:
        """Whether the pause is over, for a vehicle that is where its ``message`` says."""
        self._is_merging = any(start <= message.s <= end for start, end in self._stretches)
        pauses = (airtime / NANOSECONDS / self.duty for airtime in self._airtimes)
        pause = sum(min(max(each, SHORTEST_PAUSE), LONGEST_PAUSE) for each in pauses)
        return abs(slot - self._sent_in) * SLOT >= pause - ROUNDING

    def sent(self, slot: int, airtimes: Sequence[int]) -> None:
        """Note the packets of a slot, each by its airtime in ns."""
        self._sent_in, self._airtimes = slot, airtimes
