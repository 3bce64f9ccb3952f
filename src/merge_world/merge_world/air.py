"""The air of the in-process loop, which takes each slot's packets to the bridges in range."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from cav_core.settings import V2xSettings
from v2x_bridge.bridge import Bridge
from v2x_bridge.packet import Packet
from v2x_bridge.technology import TECHNOLOGIES

RANGE_MARGIN = 1.001  # so that rounding keeps from a bridge no packet that it would take


class Air:
    """A bridge would only count the airtime of a packet from beyond its listening range, so it gets just their sum."""

    def __init__(self, settings: V2xSettings) -> None:
        self._range, self._airtime = settings.range, TECHNOLOGIES[settings.technology].airtime
        self._packets: list[Packet] = []

    def put(self, packets: Iterable[Packet]) -> None:
        """What a bridge sends in this slot."""
        self._packets += packets

    def carry(self, receivers: Iterable[tuple[Bridge, complex]]) -> None:
        """Hand the last slot's packets to each bridge, which comes with its vehicle's position."""
        if not self._packets:
            return
        sent, self._packets = self._packets, []
        packets, origins = np.array(sent), np.array([complex(packet.x, packet.y) for packet in sent])
        airtimes = np.array([self._airtime(packet.size) for packet in sent])
        for bridge, place in receivers:
            distances = np.abs(origins - place)
            is_near = distances < RANGE_MARGIN * bridge.listening_range
            bridge.receive(packets[is_near].tolist())
            if bridge.listening_range < self._range:
                bridge.meter.add(int(airtimes.dot((distances < self._range) & ~is_near)))
