"""The paper's T-junction and crossroads, drawn as ordinary routes.

Traffic keeps right. On every route s is 0 where it enters the square in which the roads overlap.
"""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array
from cav_core.settings import JunctionSettings, RoadSettings, RouteSettings

ARMS = ("south", "east", "north", "west")
T_ARMS = (0, 1, 3)
ARM_LENGTH = 9.0  # road widths


def route_name(origin: int, destination: int) -> str:
    return f"{ARMS[origin]}_{ARMS[destination]}"


def arms_of(junction: JunctionSettings) -> tuple[int, ...]:
    return T_ARMS if junction.layout == "t" else (0, 1, 2, 3)


def junction_road(junction: JunctionSettings) -> RoadSettings:
    half, reach = junction.width / 2, (ARM_LENGTH + 0.5) * junction.width
    arms = arms_of(junction)
    lane_width = 2 * (math.sqrt(2) - 1) * half
    routes = tuple(
        RouteSettings(
            name=route_name(origin, destination),
            points=tuple(
                (p.real, p.imag, lane_width) for p in _path(junction, (destination - origin) % 4) * 1j**origin
            ),
            start=half - reach,
        )
        for origin in arms
        for destination in arms
        if origin != destination
    )
    arm = np.array([-half + half * 1j, -half - reach * 1j, half - reach * 1j, half + half * 1j])
    paved = [arm * 1j**origin for origin in arms]
    if junction.kerb_radius:
        kerb = _arc((half + junction.kerb_radius) * (1 - 1j), junction.kerb_radius, math.pi, math.pi / 2)
        paved += [np.append(kerb, half * (1 - 1j)) * 1j**origin for origin in arms if (origin + 1) % 4 in arms]
    return RoadSettings(routes=routes, paved=tuple(tuple((p.real, p.imag) for p in ring) for ring in paved))


def _path(junction: JunctionSettings, turn: int) -> Array:
    """From the south arm: to the near side (1), straight on (2) or to the far side (3)."""
    half, reach = junction.width / 2, (ARM_LENGTH + 0.5) * junction.width
    lane = (math.sqrt(2) - 1) * half
    first = lane - reach * 1j
    if turn == 2:
        return np.array([first, first.conjugate()])
    if turn == 1:
        corner = half + junction.kerb_radius
        arc, last = _arc(corner * (1 - 1j), corner - lane, math.pi, math.pi / 2), reach - lane * 1j
    else:
        corner = half + junction.kerb_radius / 2
        arc, last = _arc(-corner * (1 + 1j), corner + lane, 0, math.pi / 2), -reach + lane * 1j
    # Several points on each straight keep the spline on it.
    return np.concatenate([np.linspace(first, arc[0], 6)[:-1], arc, np.linspace(arc[-1], last, 6)[1:]])


def _arc(centre: complex, radius: float, start: float, end: float) -> Array:
    return centre + radius * np.exp(1j * np.linspace(start, end, 25))
