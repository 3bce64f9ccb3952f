"""Takes packets from the air through the channel model, and holds each until it is due."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from operator import attrgetter

from cav_core.settings import V2xSettings
from cav_core.timing import SLOT
from v2x_bridge.channel import Channel, Radio
from v2x_bridge.congestion import BusyMeter
from v2x_bridge.packet import MAX_PACKET_BYTES, Packet
from v2x_bridge.technology import TECHNOLOGIES, airtimes_of

MAX_HELD = 4096  # packets, in each of the two queues
FUTURE_SLOTS = 3  # clocks may differ by this much
ROUNDING = 1e-9  # slots
_SENDING_ORDER = attrgetter("rank")


class Reception:
    """One receiver's side of the channel."""

    def __init__(
        self, name: str, settings: V2xSettings, channel: Channel, meter: BusyMeter, dropped: Counter[str]
    ) -> None:
        """It counts in ``dropped``, by reason, the packets that it does not pass on."""
        self._name, self._channel, self._meter, self._dropped = name, channel, meter, dropped
        self._range, self._version = settings.range, settings.packet_version
        self._airtimes = airtimes_of(TECHNOLOGIES[settings.technology], MAX_PACKET_BYTES)
        # The slots that every packet takes, where there is no need to ask the channel.
        self._steady_slots = _slots_in(settings.latency) if type(channel) is Radio and channel.is_steady else 0
        self.other_version: Packet | None = None  # the latest from within range, of a version that it does not send
        self._new: list[Packet] = []
        self._is_sorted = True  # those
        self._delayed: dict[int, list[tuple[Packet, float]]] = {}  # by the slot in which they are due
        self._held = 0  # in there

    def add(self, packets: Iterable[Packet], in_order: bool) -> None:
        """Take packets off the air. They are ``in_order`` if they are sorted by their ranks."""
        self._is_sorted = in_order and not self._new
        self._new += packets
        if len(self._new) > MAX_HELD:
            self._dropped["rate"] += len(self._new) - MAX_HELD
            del self._new[MAX_HELD:]

    def due(self, slot: int, position: complex, listening_range: float) -> list[tuple[Packet, float]]:
        """The packets that have arrived by the start of a slot, each with its sender's distance in m."""
        if not (self._new or self._delayed):
            return []
        due = self._no_longer_held(slot) if self._delayed else []
        new, self._new = self._new, []
        if not self._is_sorted:
            new.sort(key=_SENDING_ORDER)  # so that the seed alone decides what is lost
        x: float = position.real
        y: float = position.imag
        airtime = 0
        for packet in new:
            dx, dy = packet.x - x, packet.y - y
            distance = math.sqrt(dx * dx + dy * dy)
            if packet.version != self._version and distance < self._range:
                self.other_version = packet
            if packet.fault or packet.slot > slot + FUTURE_SLOTS:
                self._dropped[packet.fault or "future"] += 1
            elif packet.slot >= slot:  # it takes at least a slot, however fast DDS was
                self._new.append(packet)
            elif distance < self._range and packet.sender != self._name:
                airtime += self._airtimes[packet.size]
                if distance >= listening_range:
                    continue
                slots = self._steady_slots or self._slots_for(packet, distance)
                if not slots:
                    self._dropped["lost"] += 1
                elif packet.slot + slots <= slot:
                    due.append((packet, distance))
                else:
                    self._hold(packet, distance, packet.slot + slots)
        self._meter.add(airtime)
        return due

    def _no_longer_held(self, slot: int) -> list[tuple[Packet, float]]:
        due = []
        for when in sorted(when for when in self._delayed if when <= slot):
            due += self._delayed.pop(when)
        self._held -= len(due)
        return due

    def _slots_for(self, packet: Packet, distance: float) -> int:
        """How many a packet takes to arrive, or 0 if it is lost."""
        delay = self._channel.delay(packet.sender, packet.slot * SLOT, distance)
        return 0 if delay is None else _slots_in(delay)

    def _hold(self, packet: Packet, distance: float, arrival: int) -> None:
        if self._held < MAX_HELD:
            self._delayed.setdefault(arrival, []).append((packet, distance))
            self._held += 1
        else:
            self._dropped["rate"] += 1


def _slots_in(delay: float) -> int:
    """The whole slots that a delay in s takes, which are at least one."""
    return max(math.ceil(delay / SLOT - ROUNDING), 1)
