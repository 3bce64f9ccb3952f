"""Takes packets from the air through the channel model, and holds each until it is due."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from operator import attrgetter

from cav_core.settings import V2xSettings
from cav_core.timing import SLOT
from v2x_bridge.channel import Channel
from v2x_bridge.congestion import BusyMeter
from v2x_bridge.packet import Packet
from v2x_bridge.technology import TECHNOLOGIES

MAX_HELD = 4096  # packets, in each of the two queues
FUTURE_SLOTS = 3  # clocks may differ by this much
ROUNDING = 1e-9  # slots
_SENDING_ORDER = attrgetter("slot", "sender", "number", "part")


class Reception:
    """One receiver's side of the channel."""

    def __init__(
        self, name: str, settings: V2xSettings, channel: Channel, meter: BusyMeter, dropped: Counter[str]
    ) -> None:
        """It counts in ``dropped``, by reason, the packets that it does not pass on."""
        self._name, self._channel, self._meter, self._dropped = name, channel, meter, dropped
        self._range, self._version = settings.range, settings.packet_version
        self._airtime = TECHNOLOGIES[settings.technology].airtime
        self.other_version: Packet | None = (
            None  # the latest from within range, of a version that this bridge does not send
        )
        self._new: list[Packet] = []
        self._delayed: dict[int, list[tuple[Packet, float]]] = {}  # by the slot in which they are due
        self._held = 0  # in there

    def add(self, packets: Iterable[Packet]) -> None:
        """Take packets off the air, in any order."""
        self._new += packets
        if len(self._new) > MAX_HELD:
            self._dropped["rate"] += len(self._new) - MAX_HELD
            del self._new[MAX_HELD:]

    def due(self, slot: int, position: complex, listening_range: float) -> list[tuple[Packet, float]]:
        """The packets that have arrived by the start of a slot, each with its sender's distance in m."""
        if not (self._new or self._delayed):
            return []
        due = []
        for when in sorted(when for when in self._delayed if when <= slot):
            due += self._delayed.pop(when)
        self._held -= len(due)
        new, self._new = self._new, []
        new.sort(key=_SENDING_ORDER)  # so that the seed alone decides what is lost
        x, y = position.real, position.imag
        for packet in new:
            if packet.version != self._version and math.hypot(packet.x - x, packet.y - y) < self._range:
                self.other_version = packet
            if packet.fault or packet.slot > slot + FUTURE_SLOTS:
                self._dropped[packet.fault or "future"] += 1
            elif packet.slot >= slot:  # it takes at least a slot, however fast DDS was
                self._new.append(packet)
            elif (distance := math.hypot(packet.x - x, packet.y - y)) < self._range and packet.sender != self._name:
                self._meter.add(self._airtime(packet.size))
                if distance >= listening_range:
                    continue
                arrival = self._arrival(packet, distance)
                if arrival is None:
                    self._dropped["lost"] += 1
                elif arrival <= slot:
                    due.append((packet, distance))
                else:
                    self._hold(packet, distance, arrival)
        return due

    def _arrival(self, packet: Packet, distance: float) -> int | None:
        """The slot in which a packet arrives, or None if it is lost."""
        delay = self._channel.delay(packet.sender, packet.slot * SLOT, distance)
        return None if delay is None else packet.slot + (math.ceil(delay / SLOT - ROUNDING) or 1)

    def _hold(self, packet: Packet, distance: float, arrival: int) -> None:
        if self._held < MAX_HELD:
            self._delayed.setdefault(arrival, []).append((packet, distance))
            self._held += 1
        else:
            self._dropped["rate"] += 1
