"""The layout of ``Plan.values`` in the pairwise method. With n inputs in a plan, the numbers are:

1     how many of the sender's partners are its leaders, L; they come first in ``Plan.partners``
n     the sender's inputs U
3n    for each leader: the proposal r, and the 2n bounds of the pair's rows
n     for each follower: the proposal r

The full layout has them as they are, with the bounds of the unit rows. The compact one has whole numbers that change
smoothly, which packets of version 2 hold in few bytes. It begins with -1 - L. It has r - U in place of r, which is zero
for a pair that is far apart, and it has the bounds in metres.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Plan

BOUNDS_PER_INPUT = 2
ACCEL_COUNTS, BOUND_COUNTS = 128, 64  # in 1 m/s², and in 1 m
LOOSEST_BOUND = -8192.0  # m, which no plan can break


class Offer(NamedTuple):
    """What a round holds for one partner."""

    proposal: Array  # (n,) r
    bounds: Array | None  # (2n,), from a follower to its leader
    in_metres: bool = True  # or else they are those of the unit rows

    def unit_bounds(self, norms: Array) -> Array | None:
        """The bounds of the unit rows, which had the ``norms`` (2n,)."""
        return self.bounds / norms if self.bounds is not None and self.in_metres else self.bounds


def pack_full(inputs: Array, offers: Sequence[Offer]) -> Array:
    """The offers are in the order of the partners, so those with bounds come first. Those are of the unit rows."""
    parts = [np.array([_leaders_among(offers)]), inputs]
    for proposal, bounds, _ in offers:
        parts += [proposal] if bounds is None else [proposal, bounds]
    return np.concatenate(parts, dtype=np.float32)


def pack_compact(inputs: Array, offers: Sequence[Offer]) -> Array:
    """The same for offers whose bounds are in metres."""
    parts = [np.array([-1 - _leaders_among(offers)]), ACCEL_COUNTS * inputs]
    for proposal, bounds, _ in offers:
        parts.append(ACCEL_COUNTS * (proposal - inputs))
        if bounds is not None:
            parts.append(BOUND_COUNTS * bounds)
    return np.rint(np.concatenate(parts)).astype(np.float32)


def heard_proposal(inputs: Array, proposal: Array) -> Array:
    """What a partner reads from the compact layout."""
    return (np.rint(ACCEL_COUNTS * inputs) + np.rint(ACCEL_COUNTS * (proposal - inputs))) / ACCEL_COUNTS


def heard_bounds(metres: Array) -> Array:
    """Bounds that the compact layout holds exactly."""
    return np.rint(BOUND_COUNTS * np.maximum(metres, LOOSEST_BOUND)) / BOUND_COUNTS


def inputs_in(plan: Plan, size: int) -> Array | None:
    """The sender's U, or None unless the plan holds a round of either layout with ``size`` inputs.

    A neighbour may be set up with another method or another horizon.
    """
    partners, values = len(plan.partners), plan.values
    if not plan.round or not len(values):
        return None
    leaders, is_compact = _head(plan)
    if not 0 <= leaders <= partners or len(values) != _offer_start(partners, leaders, size):
        return None
    return values[1 : 1 + size] / ACCEL_COUNTS if is_compact else values[1 : 1 + size]


def offer_in(plan: Plan, name: str, size: int) -> Offer | None:
    """What a plan holds for a vehicle, or None if that is no partner of its sender. Ask ``inputs_in`` first."""
    if name not in plan.partners:
        return None
    index, (leaders, is_compact) = plan.partners.index(name), _head(plan)
    part = plan.values[_offer_start(index, leaders, size) : _offer_start(index + 1, leaders, size)]
    if not is_compact:
        return Offer(part[:size], part[size:] if index < leaders else None, in_metres=False)
    proposal = (plan.values[1 : 1 + size] + part[:size]) / ACCEL_COUNTS
    return Offer(proposal, part[size:] / BOUND_COUNTS if index < leaders else None)


def _leaders_among(offers: Sequence[Offer]) -> int:
    return sum(offer.bounds is not None for offer in offers)


def _head(plan: Plan) -> tuple[int, bool]:
    """L, and whether the layout is the compact one."""
    first = int(plan.values[0])
    return (-1 - first, True) if first < 0 else (first, False)


def _offer_start(index: int, leaders: int, size: int) -> int:
    return 1 + size * (1 + index + BOUNDS_PER_INPUT * min(index, leaders))
