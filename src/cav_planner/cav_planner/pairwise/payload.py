"""The layout of ``Plan.values`` in the pairwise method. With n inputs in a plan, the numbers are:

1     how many of the sender's partners are its leaders; they come first in ``Plan.partners``
n     the sender's inputs U
3n    for each leader: the proposal r, and the 2n bounds of the pair's rows
n     for each follower: the proposal r
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Plan

BOUNDS_PER_INPUT = 2


class Offer(NamedTuple):
    """What a round holds for one partner."""

    proposal: Array  # (n,) r
    bounds: Array | None  # (2n,), from a follower to its leader


def pack(inputs: Array, offers: Sequence[Offer]) -> Array:
    """The values of a round. The offers are in the order of the partners, so those with bounds come first."""
    parts = [np.array([sum(offer.bounds is not None for offer in offers)]), inputs]
    for proposal, bounds in offers:
        parts += [proposal] if bounds is None else [proposal, bounds]
    return np.concatenate(parts, dtype=np.float32)


def inputs_in(plan: Plan, size: int) -> Array | None:
    """The sender's U, or None unless the plan holds a round of this layout with ``size`` inputs.

    A neighbour may be set up with another method or another horizon.
    """
    partners, values = len(plan.partners), plan.values
    if not plan.round or not len(values) or not 0 <= values[0] <= partners:
        return None
    return values[1 : 1 + size] if len(values) == _offer_start(partners, int(values[0]), size) else None


def offer_in(plan: Plan, name: str, size: int) -> Offer | None:
    """What a plan holds for a vehicle, or None if that is no partner of its sender. Ask ``inputs_in`` first."""
    if name not in plan.partners:
        return None
    index, leaders = plan.partners.index(name), int(plan.values[0])
    part = plan.values[_offer_start(index, leaders, size) : _offer_start(index + 1, leaders, size)]
    return Offer(part[:size], part[size:] if index < leaders else None)


def _offer_start(index: int, leaders: int, size: int) -> int:
    return 1 + size * (1 + index + BOUNDS_PER_INPUT * min(index, leaders))
