"""Conflict zones: the stretches in which vehicles of two routes need the same piece of road."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.road.graph import Merge
from cav_core.road.lane import Lane
from cav_core.road.route import Route

ASKEW = 0.5  # lane widths by which a body that crosses at an angle reaches further than its centre line
NEAR = 0.85  # centre lines closer than this many lane widths leave no room for two bodies


class Conflict(NamedTuple):
    """A conflict zone, as the vehicle that goes second sees it. Lengths are in m.

    From when the follower's front passes ``entry`` until the leader's rear passes ``exit``, each in its own s,
    the gap between them is  leader's rear - follower's front - ``shift``.
    """

    entry: float
    exit: float
    shift: float
    follower_merges: bool = False  # it enters the zone by a lane change
    leader_merges: bool = False

    @property
    def same_lane(self) -> bool:
        """Whether the two begin in one lane, so that their positions settle who leads."""
        return self.entry == -math.inf


SAME_LANE = Conflict(-math.inf, math.inf, 0.0)


def find_conflict(follower: Route, leader: Route) -> Conflict | None:
    """The zone of two routes, or None if they never meet. Routes with a merge meet others only in a shared lane."""
    if follower is leader:
        return SAME_LANE
    if follower.merges or leader.merges:
        shared = next((lane for lane in follower.lanes if lane in leader.lanes), None)
        return None if shared is None else _merging(_merge_into(shared, follower), _merge_into(shared, leader))
    return crossing(follower.lane, leader.lane)


def _merge_into(lane: Lane, route: Route) -> Merge | None:
    return next((merge for merge in route.merges if merge.target is lane), None)


def _merging(follower: Merge | None, leader: Merge | None) -> Conflict:
    """From how each of the two comes into their shared lane. None: it is there from the start."""
    if follower and leader:
        return Conflict(max(follower.start, leader.start), math.inf, 0.0, True, True)
    merge = follower or leader
    assert merge
    return Conflict(merge.middle, math.inf, 0.0, merge is follower, merge is leader)


def crossing(follower: Lane, leader: Lane) -> Conflict | None:
    """Where two lanes cross, part or run together, from the points at which their centre lines are near."""
    on_follower, beside_follower = _near(follower, leader)
    on_leader, beside_leader = _near(leader, follower)
    follower_s, leader_s = np.r_[on_follower, beside_leader], np.r_[beside_follower, on_leader]
    if not len(follower_s):
        return None
    askew = ASKEW * float(np.median(leader.widths))
    return Conflict(
        entry=-math.inf if follower_s.min() <= follower.start else float(follower_s.min()),
        exit=math.inf if leader_s.max() >= leader.end else float(leader_s.max()) + askew,
        shift=float((leader_s - follower_s).max()) + askew,
    )


def _near(lane: Lane, other: Lane) -> tuple[Array, Array]:
    """The s on both lanes at which the first comes near the second."""
    s, offset, _ = other.locate_all(lane.points)
    near = (np.abs(offset) < NEAR * lane.widths) & (s > other.start - other.spacing) & (s < other.end + other.spacing)
    return lane.s[near], s[near]
