"""The paper's T-junction and crossroads, as one lane for each way through.

Traffic keeps right. On every lane s is 0 where it enters the square in which the roads overlap.
"""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from cav_core.arrays import Array
from cav_core.settings import JunctionSettings, RoadSettings, RouteSettings

ARMS = ("south", "east", "north", "west")  # each a quarter turn to the left of the one before
SOUTH, EAST, NORTH, WEST = range(len(ARMS))
ARM_LENGTH = 9.5  # road widths from the junction's centre
LANE_OFFSET = math.sqrt(2) - 1  # half road widths from a road's centre to a lane's
ARC_POINTS = 25
STRAIGHT_POINTS = 6  # several, to keep the spline on the straight


class Turn(IntEnum):
    """The value is the number of arms from the origin to the destination."""

    RIGHT = 1
    STRAIGHT = 2
    LEFT = 3


def route_name(origin: int, destination: int) -> str:
    """The name of the route between two arms, such as ``south_east``."""
    return f"{ARMS[origin]}_{ARMS[destination]}"


def arms_of(junction: JunctionSettings) -> tuple[int, ...]:
    """The arms that this junction has."""
    return (SOUTH, EAST, WEST) if junction.layout == "t" else (SOUTH, EAST, NORTH, WEST)


def junction_road(junction: JunctionSettings) -> RoadSettings:
    """The junction as a user would write it under ``road``. It is drawn for the south arm, and turned for the rest."""
    half, arm_length, arms = junction.width / 2, ARM_LENGTH * junction.width, arms_of(junction)
    lane_width = 2 * LANE_OFFSET * half
    routes = []
    for origin in arms:
        for destination in (arm for arm in arms if arm != origin):
            line = _from_south(junction, Turn((destination - origin) % len(ARMS))) * 1j**origin
            points = tuple((point.real, point.imag, lane_width) for point in line)
            routes.append(RouteSettings(name=route_name(origin, destination), points=points, start=half - arm_length))
    arm = np.array([-half + half * 1j, -half - arm_length * 1j, half - arm_length * 1j, half + half * 1j])
    paved = [arm * 1j**origin for origin in arms]
    if junction.kerb_radius:
        kerb = _arc((half + junction.kerb_radius) * (1 - 1j), junction.kerb_radius, math.pi, math.pi / 2)
        corner = np.append(kerb, half * (1 - 1j))
        paved += [corner * 1j**origin for origin in arms if (origin + 1) % len(ARMS) in arms]
    return RoadSettings(routes=tuple(routes), paved=tuple(tuple((p.real, p.imag) for p in ring) for ring in paved))


def _from_south(junction: JunctionSettings, turn: Turn) -> Array:
    half, arm_length = junction.width / 2, ARM_LENGTH * junction.width
    aside = LANE_OFFSET * half
    first = aside - arm_length * 1j
    if turn is Turn.STRAIGHT:
        return np.array([first, first.conjugate()])
    if turn is Turn.RIGHT:
        corner = half + junction.kerb_radius
        arc, last = _arc(corner * (1 - 1j), corner - aside, math.pi, math.pi / 2), arm_length - aside * 1j
    else:
        corner = half + junction.kerb_radius / 2
        arc, last = _arc(-corner * (1 + 1j), corner + aside, 0, math.pi / 2), -arm_length + aside * 1j
    before, after = np.linspace(first, arc[0], STRAIGHT_POINTS), np.linspace(arc[-1], last, STRAIGHT_POINTS)
    return np.concatenate([before[:-1], arc, after[1:]])


def _arc(centre: complex, radius: float, start: float, end: float) -> Array:
    return centre + radius * np.exp(1j * np.linspace(start, end, ARC_POINTS))
