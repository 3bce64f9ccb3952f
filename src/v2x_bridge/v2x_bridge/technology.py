"""What sets ITS-G5 and LTE-V2X apart on a busy channel: a packet's airtime, and the losses that others' packets cause.

The losses are fitted to the figures of Sepulcre, Gozalvez and others (arXiv 2104.07923 and 1807.06508), with a load
that counts every sender within 400 m. Airtimes are whole nanoseconds, so that their sum is the same in any order.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

G5_PREAMBLE = 40_000  # ns
G5_HEADERS = 80  # bytes that the layers below add
G5_BYTE = 8e9 / 6e6  # ns, at 6 Mbit/s
LTE_SUBCHANNEL = 190  # bytes that one carries in a subframe
LTE_SHARE = 250_000  # ns: a subframe of 1 ms has four subchannels
DISTANCES = (0.0, 50.0, 100.0, 200.0, 300.0, 400.0)  # m


class Technology(NamedTuple):
    """At the load L and the distance d, others' packets leave the share  exp(-harm(d) · L ^ exponent)."""

    airtime: Callable[[int], int]  # ns for which a packet of so many bytes takes the whole channel
    harm: tuple[float, ...]  # at each of DISTANCES
    exponent: float


def its_g5_airtime(size: int) -> int:
    """40 µs + 8 · (size + 80) / 6,000,000 s, in ns."""
    return G5_PREAMBLE + round(G5_BYTE * (size + G5_HEADERS))


def cv2x_airtime(size: int) -> int:
    """A quarter of a millisecond for each subchannel that the packet needs, in ns."""
    return LTE_SHARE * math.ceil(size / LTE_SUBCHANNEL)


TECHNOLOGIES = {
    "its_g5": Technology(its_g5_airtime, (0.0, 0.12, 0.22, 0.70, 1.15, 1.3), 1.5),
    "cv2x": Technology(cv2x_airtime, (0.0, 0.11, 0.17, 0.39, 0.87, 1.3), 2.0),
}


@lru_cache(maxsize=len(TECHNOLOGIES))
def airtimes_of(technology: Technology, most_bytes: int) -> list[int]:
    """Its airtime for each size of packet up to ``most_bytes``, to look up."""
    return [technology.airtime(size) for size in range(most_bytes + 1)]
