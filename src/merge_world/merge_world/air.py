"""The air of the in-process loop, which takes each slot's packets to the bridges in range."""

from __future__ import annotations

from collections.abc import Iterable
from operator import attrgetter

import numpy as np

from cav_core.arrays import Array
from cav_core.compiled import has_kernel
from cav_core.settings import V2xSettings
from v2x_bridge.bridge import Bridge
from v2x_bridge.packet import MAX_PACKET_BYTES, Packet
from v2x_bridge.technology import TECHNOLOGIES, airtimes_of

RANGE_MARGIN = 1.001  # so that rounding keeps from a bridge no packet that it would take


class Air:
    """A bridge would only count the airtime of a packet from beyond its listening range, so it gets just their sum."""

    def __init__(self, settings: V2xSettings) -> None:
        self._range, self._airtimes = settings.range, airtimes_of(TECHNOLOGIES[settings.technology], MAX_PACKET_BYTES)
        self._packets: list[Packet] = []

    def put(self, packets: Iterable[Packet]) -> None:
        """What a bridge sends in this slot."""
        self._packets += packets

    def carry(self, receivers: list[Bridge], positions: list[complex]) -> None:
        """Hand the last slot's packets to each bridge. ``positions`` are those of their vehicles."""
        sent, self._packets = sorted(self._packets, key=attrgetter("rank")), []
        if not (sent and receivers):
            return
        origins, places = np.array([complex(packet.x, packet.y) for packet in sent]), np.array(positions)
        airtimes = np.array([self._airtimes[packet.size] for packet in sent], float)
        near = RANGE_MARGIN * np.array([bridge.listening_range for bridge in receivers])
        for bridge, (rows, unheard) in zip(
            receivers, within_reach(origins, airtimes, places, near, self._range), strict=True
        ):
            bridge.receive([sent[row] for row in rows], in_order=True)
            bridge.meter.add(unheard)


@has_kernel("merge_world.kernels.ranges")
def within_reach(
    origins: Array, airtimes: Array, places: Array, near: Array, far: float
) -> list[tuple[list[int], int]]:
    """For each of the ``places``: the origins within its ``near``, and the airtime of the others within ``far``."""
    dx, dy = origins.real - places.real[:, None], origins.imag - places.imag[:, None]
    distances = np.sqrt(dx * dx + dy * dy)
    is_near = distances < near[:, None]
    unheard = ((distances < far) & ~is_near).dot(airtimes).astype(int).tolist()
    rows, ends = is_near.nonzero()[1].tolist(), [0, *np.count_nonzero(is_near, axis=1).cumsum().tolist()]
    return [(rows[ends[place] : ends[place + 1]], airtime) for place, airtime in enumerate(unheard)]
