"""Turns a vehicle's messages into packets, as soon as congestion control lets them go."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from v2x_bridge.congestion import BusyMeter
from v2x_bridge.congestion_control import CongestionControl
from v2x_bridge.packet import Packet, pack, payloads_for
from v2x_bridge.technology import Technology
from v2x_bridge.wire import Malformed, Message


class Transmission:
    """One sender's side of the channel. Its totals are ``packets``, ``bytes`` and ``airtime``, in ns."""

    def __init__(
        self,
        name: str,
        version: int,
        technology: Technology,
        meter: BusyMeter,
        control: CongestionControl | None,
        dropped: Counter[str],
    ) -> None:
        """It counts in ``dropped``, by reason, the messages that never go out."""
        self._name, self._version, self._technology = name, version, technology
        self._meter, self._control, self._dropped = meter, control, dropped
        self.waiting: dict[type, Message] = {}  # the newest of each kind
        self._last_slot = self._payloads = 0  # in which it sent, and how many it did
        self.packets = self.bytes = self.airtime = self.max_packet_bytes = 0

    def send(self, slot: int, position: complex, messages: Iterable[Message]) -> list[Packet]:
        """The packets for these messages and for those that have waited, or none during a pause."""
        for message in messages:
            if type(message) in self.waiting:
                self._dropped["held_back"] += 1
            self.waiting[type(message)] = message
        due = list(self.waiting.values())
        if not due or (self._control and not self._control.allows(slot, due[0])):
            return []
        self.waiting.clear()
        packets = self._packed(slot, position, due)
        airtimes = [self._technology.airtime(packet.size) for packet in packets]
        for packet, airtime in zip(packets, airtimes, strict=True):
            self.packets, self.bytes, self.airtime = self.packets + 1, self.bytes + packet.size, self.airtime + airtime
            self.max_packet_bytes = max(self.max_packet_bytes, packet.size)
            self._meter.add(airtime)
        if self._control:
            self._control.sent(slot, airtimes)
        return packets

    def _packed(self, slot: int, position: complex, messages: list[Message]) -> list[Packet]:
        if slot != self._last_slot:
            self._last_slot, self._payloads = slot, 0
        try:
            payloads = payloads_for(self._name, position, messages, self._version)
        except Malformed as error:
            self._dropped[str(error)] += 1
            return []
        packets = pack(self._name, slot, position, self._payloads, payloads, self._version)
        self._payloads += len(payloads)
        return packets
