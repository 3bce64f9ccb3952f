"""Finds what holds a speed profile back most, by laying it out again for each thing in the way alone."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from cav_core.decisions import Cause
from cav_core.timing import STEP
from cav_mpc.behaviour.speed_profile import Layout, SlowStretch, SpeedProfile, Wish

COMPARED_STEPS = 15  # over which the distances are compared
NEAR_TIME = 3.0  # s behind a leader
NOTICEABLE = 0.01  # m/s² by which a thing must lower the acceleration in order to count


class Demand(NamedTuple):
    """What one thing in the way asks of a vehicle."""

    accel: float  # m/s², the constant one that covers the same distance
    cause: Cause
    row: int | None = None  # of the other vehicle


def hardest_demand(speeds: SpeedProfile, layout: Layout, wished_by: Cause) -> Demand | None:
    """The lowest demand, or None if nothing holds the vehicle back. ``wished_by`` has set the wished speeds."""
    wish, slow, profile = layout.wish, layout.slow, layout.profile
    steps = min(COMPARED_STEPS, len(profile.s) - 1)

    def accel_of(distance: float) -> float:
        return 2 * (distance - wish.speed * steps * STEP) / (steps * STEP) ** 2

    def accel_for(only: Wish, stretch: SlowStretch | None = None) -> float:
        return accel_of(speeds.profile(only, stretch).s[steps] - wish.s)

    # Each is tried on speeds that never fall, so that the wish's own braking hides none of them.
    unbraked = [max(speed, wish.speed) for speed in wish.speeds or [wish.speed] * len(profile.s)]
    free = Wish(wish.s, wish.speed, unbraked, None, lanes=wish.lanes, is_damped=wish.is_damped)
    lowest = Demand(accel_for(free), Cause.SPEED_LIMIT)
    # A plan says nothing of its reasons, but one with a leader close ahead slows down for that.
    near = wish.leader and wished_by is Cause.PLAN and wish.leader.s[0] - wish.s < NEAR_TIME * wish.speed
    row = wish.leader.row if wish.leader and near else None
    others = [Demand(accel_for(replace(free, speeds=wish.speeds)), wished_by, row)] if wish.speeds else []
    if wish.leader:
        following = replace(free, speeds=wish.speeds and unbraked, leader=wish.leader)
        others.append(Demand(accel_for(following), Cause.FOLLOWING, wish.leader.row))
    if wish.yielded_to:
        yielding = replace(free, yielded_to=wish.yielded_to)
        others.append(Demand(accel_for(yielding), Cause.FOLLOWING, wish.yielded_to.row))
    if wish.bounds:
        others.append(Demand(accel_for(replace(free, bounds=wish.bounds)), Cause.YIELDING, wish.crossing))
    if slow:
        others.append(Demand(accel_for(free, slow), Cause.LANE_CHANGE if slow.speed else Cause.NO_GAP))
    for demand in others:
        if demand.accel < lowest.accel - NOTICEABLE:
            lowest = demand
    unhindered = accel_of(STEP * (sum(unbraked[: steps + 1]) - (unbraked[0] + unbraked[steps]) / 2))
    return lowest if lowest.accel < unhindered - NOTICEABLE else None
