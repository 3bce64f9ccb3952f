"""Tight bends on a road with several lanes, in which a long body reaches beyond its lane.

Take a body whose wheelbase is its length L, with its centre on a line of curvature k. Its nose lies 3 k L² / 8 outside
that line, and its tail k L² / 8 inside. A shorter wheelbase reaches less far.
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import LENGTH, WIDTH
from cav_core.road.graph import Merge, Side
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant
from cav_core.road.passing import STANDING
from cav_core.road.road import Road
from cav_core.road.route_lanes import LEAST_STRETCH
from cav_core.settings import VehicleSettings

NOSE, TAIL = 3 / 8, 1 / 8  # times k L²
SMOOTHING = 2.5  # lane widths over which the curvature is averaged, since a body does not follow every kink
CLEAR = 0.12  # lane widths that must be left between two bodies abreast
NOTICE = 8.0  # s at the speed limit before a bend, from which it counts
NO_CHANGE = 3.0  # s at the speed limit before a bend, from which nobody changes lane to get abreast of a rival


class Rival(NamedTuple):
    """A vehicle in another lane, abreast of which the own body does not fit through a bend."""

    other: Occupant  # with its s along the own lane
    line: float  # the s of the own centre, from which one of the two must be behind the other


class Overhang(NamedTuple):
    """How far a body needs to reach beyond each edge of a lane, in m, at each of the lane's samples."""

    right: Array
    left: Array


def rivals(road: Road, lane: Lane, s: float, body: VehicleSettings, table: Array) -> list[Rival]:
    """The rows of an ``Objects`` table that are rivals of a body in the lane at s, from back to front."""
    if lane.is_straight or not len(table):
        return []
    longest, until = max(body.length, *table[:, LENGTH].tolist()), s + NOTICE * road.speed_limit
    width, widest = lane.width(s), max(body.width, *table[:, WIDTH].tolist())
    # At this curvature there is twice the room that any pair needs, which allows for one that is off its lane's centre.
    harmless = ((1 - CLEAR) * width - widest) / (2 * (NOSE + TAIL) * longest**2)
    if _tightest(lane) < harmless:
        return []
    if np.abs(_curvature(lane)[_samples(lane, s - longest, until)]).max(initial=0.0) < harmless:
        return []
    found = []
    along, offsets, tangents = lane.locate_all(points_of(table))
    for row, (x, y, heading, speed, accel, length, other_width) in enumerate(table.tolist()):
        other_s, aside = along.item(row), offsets.item(row)
        if abs(aside) < lane.width(other_s) / 2:
            continue
        longer, room = max(length, body.length), abs(aside) - (body.width + other_width) / 2
        merges = _ending(road, lane, complex(x, y), other_s)
        end = min([until, *(merge.end for merge in merges)])
        stands = speed < STANDING * road.speed_limit
        if stands:  # it may be waiting for this vehicle to pass, so only the bend at its own place counts
            end = min(end, other_s + length / 2)
        if not (stands and abs(other_s - s) < (length + body.length) / 2):
            room -= CLEAR * width
        samples = _samples(lane, max(s, other_s) - longer, end)
        too_tight = _reach_between(_curvature(lane)[samples], aside, body.length, length) > room
        if too_tight.any():
            speed *= max((cmath.rect(1.0, heading) / tangents.item(row)).real, 0.0)
            # Abreast at the end of a lane, each would wait for the other. So they keep their order from P on.
            line = min([lane.s[samples].item(too_tight.argmax()) - longer, *(merge.start for merge in merges)])
            found.append(Rival(Occupant(other_s, speed, accel, length, row), line))
    return sorted(found, key=lambda rival: rival.other.s)


def with_rivals(road: Road, others: list[Occupant], found: list[Rival], s: float) -> list[Occupant]:
    """The ``others`` in a lane that a vehicle at s changes into, and its rivals there whose bend is at hand."""
    rows, at_hand = {other.row for other in others}, s + NO_CHANGE * road.speed_limit
    added = [rival.other for rival in found if rival.line < at_hand and rival.other.row not in rows]
    return sorted([*others, *added], key=lambda other: other.s) if added else others


@lru_cache(maxsize=256)  # vehicles of one kind share the answer, and nobody changes it
def overhang(road: Road, lane: Lane, length: float, width: float) -> Overhang | None:
    """For a body of this size, as far as the road is paved. None if it fits into the lane everywhere."""
    if lane.is_straight:
        return None
    from scipy.ndimage import maximum_filter1d  # slow to import, and straight roads do without it

    # The nose is ahead of the centre and swings back late, so a bend counts for a body length on either side.
    window = 2 * round(length / lane.spacing) + 1
    to_left, to_right = (maximum_filter1d(np.maximum(side * _curvature(lane), 0.0), window) for side in Side)
    spare = np.maximum(lane.widths - width, 0.0) / 2
    right = np.maximum(NOSE * to_left, TAIL * to_right) * length**2 - spare
    left = np.maximum(NOSE * to_right, TAIL * to_left) * length**2 - spare
    if max(right.max(), left.max()) <= 0:
        return None
    return Overhang(_paved(road, lane, Side.RIGHT, right), _paved(road, lane, Side.LEFT, left))


def _ending(road: Road, lane: Lane, point: complex, s: float) -> list[Merge]:
    """The ends of the own lane, and of the one that another vehicle is in at this point and s."""
    return [
        merge
        for merge in road.merges
        if merge.source is lane or (s < merge.end and abs(merge.source.pose(s)[0] - point) < merge.source.width(s) / 2)
    ]


def _reach_between(curvature: Array, aside: float, length: float, other_length: float) -> Array:
    """How far two bodies reach towards each other, in m, where the other's centre is ``aside`` to the left."""
    inward = math.copysign(1.0, aside) * curvature  # positive where the other is on the inside
    own = np.where(inward > 0, TAIL, NOSE) * length**2
    stretch = np.maximum(1 - aside * curvature, LEAST_STRETCH)  # of the other's line, for each metre of the own
    return np.abs(curvature) * (own + np.where(inward > 0, NOSE, TAIL) * other_length**2 / stretch)


def _paved(road: Road, lane: Lane, side: Side, wanted: Array) -> Array:
    """What is paved of the ``wanted`` metres beyond one of a lane's edges."""
    import shapely

    found, beyond = np.zeros(len(wanted)), wanted > 0
    points = (lane.points + 1j * side * (lane.widths / 2 + wanted) * lane.tangents)[beyond]
    unpaved = shapely.distance(road.drivable, shapely.points(points.real, points.imag))
    found[beyond] = np.maximum(wanted[beyond] - unpaved, 0.0)
    return found


def _samples(lane: Lane, start: float, end: float) -> slice:
    return slice(max(int((start - lane.start) / lane.spacing), 0), max(int((end - lane.start) / lane.spacing), 0))


@lru_cache(maxsize=256)
def _tightest(lane: Lane) -> float:
    return float(np.abs(_curvature(lane)).max())


@lru_cache(maxsize=256)
def _curvature(lane: Lane) -> Array:
    """In rad for each metre of the lane itself, whose s may be that of another."""
    half = max(round(SMOOTHING * float(np.median(lane.widths)) / lane.spacing / 2), 1)
    own = lane.curvature / np.abs(np.gradient(lane.points, lane.spacing))
    return np.convolve(np.pad(own, half), np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")
