"""Paved areas besides the lanes, and their rings for a scenario."""

from __future__ import annotations

from collections.abc import Iterator

import shapely

from cav_core.arrays import Array
from cav_tools.maps.network import Network, pairs


def under_recorded(network: Network) -> Iterator[shapely.Geometry]:
    """The lanes that recorded vehicles drive on, so that they are not drawn in a field."""
    if network.recorded:
        tracks = shapely.multipoints([row[1:3] for vehicle in network.recorded for row in vehicle.track])
        lanes = shapely.union_all([area_of(strip.outline()).buffer(0.1) for strip in network.near(tracks, 2.0)])
        parts = shapely.get_parts(lanes.buffer(-0.1) & tracks.convex_hull.buffer(20))
        yield from (part for part in parts if part.area > 10)


def area_of(ring: Array) -> shapely.Geometry:
    return shapely.Polygon(pairs(ring)).buffer(0)


def largest(area: shapely.Geometry) -> shapely.Geometry:
    return max(shapely.get_parts(area), key=shapely.area)


def ring_of(area: shapely.Geometry) -> list[list[float]]:
    ring: list[list[float]] = shapely.get_coordinates(area.simplify(0.1).exterior)[:-1].round(2).tolist()
    return ring
