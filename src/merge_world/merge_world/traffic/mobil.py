"""MOBIL, by Kesting, Treiber and Helbing (2007): what a driver gains by a lane change, and what it costs the others."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from cav_core.road.occupancy import Occupant

Following = Callable[[Occupant, Occupant | None], float]  # the acceleration of a vehicle behind a leader, in m/s²


class Gap(NamedTuple):
    """The two vehicles of a lane between which a driver is, or would be."""

    ahead: Occupant | None
    behind: Occupant | None


def incentive(me: Occupant, own: Gap, other: Gap, following: Following, politeness: float) -> float:
    """ã - a + politeness · (the same for the new follower + the same for the old one), in m/s².

    a is an acceleration now, and ã the same after the change from the ``own`` gap into the ``other``.
    """
    gain = following(me, other.ahead) - following(me, own.ahead)
    if other.behind:
        gain += politeness * (following(other.behind, me) - following(other.behind, other.ahead))
    if own.behind:
        gain += politeness * (following(own.behind, own.ahead) - following(own.behind, me))
    return gain
