"""The humans that a plan has to stay behind, as the order has placed them."""

from __future__ import annotations

import math
from typing import NamedTuple

from cav_core.messages import Plan
from cav_planner.humans.census import Driver, Member
from cav_planner.humans.site import Site

LAST_SECONDS = 1.5  # before a human's arrival, in which that says little of its acceleration
PADDING = 0.55  # s, at a human's speed, by which the gap is longer for one who merges ahead
KEPT_UP = 0.9  # share of its present acceleration that is expected of a human past the zone
# These are shares of planner.comfort_accel.
COURTESY = 1.25  # the hardest braking for a human who has no right of way
BRAKING = 0.15  # from which a human counts as braking
LEAST_RISE, MOST_RISE = 0.15, 0.5  # with which one below the pace is expected to speed up


class PlacedHuman(NamedTuple):
    """One that goes straight before this vehicle, as of the time of the vehicle's own state."""

    s: float
    speed: float
    accel: float  # m/s² that is expected of it
    length: float  # m, with any padding
    waiting_line: float | None  # s up to which the vehicle is out of its way; None in one lane
    is_confirmed: bool  # by the own sensors and radio. Otherwise it is only reported.
    most_brake: float  # m/s² that it is worth


class Placement(NamedTuple):
    """All that the order tells the plan of the humans."""

    leaders: tuple[PlacedHuman, ...] = ()
    tracks: frozenset[int] = frozenset()  # that the order has dealt with
    hidden_from: float = math.inf  # the s of the human ahead in the own lane, who hides those before it


def placed(me: Plan, human: Member, site: Site, open_from: float, comfort: float) -> PlacedHuman:
    """A human as a leader. The gap to one in the other lane has to be there from the s ``open_from`` on."""
    length, line, most_brake = human.length, None, math.inf
    if human.route != me.route and human.route == site.ending:
        length, line, most_brake = length + 2 * PADDING * human.speed, open_from, COURTESY * comfort
    elif human.route != me.route and me.waiting_line >= me.s:
        line = min(max(open_from, me.s + me.speed**2 / comfort), me.waiting_line)
    is_confirmed = human.driver is Driver.HUMAN
    accel = _expected_accel(me.time, human, site, comfort) if is_confirmed else min(human.accel, 0.0)
    return PlacedHuman(human.s, human.speed, accel, length, line, is_confirmed, most_brake)


def _expected_accel(now: float, human: Member, site: Site, comfort: float) -> float:
    """What its arrival implies. At a constant speed, a human in a queue would seem to hold up all behind it."""
    if human.accel < -BRAKING * comfort:
        return human.accel
    distance, time = site.zone - human.s, human.arrival - now
    if distance <= 0:
        return KEPT_UP * max(human.accel, 0.0)
    accel = 2 * (distance - human.speed * time) / time**2 if time > LAST_SECONDS else human.accel
    return max(min(accel, MOST_RISE * comfort), LEAST_RISE * comfort if human.speed < site.pace else 0.0)
