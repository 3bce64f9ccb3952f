"""Where a viewer's numbers begin. RViz draws in float32, which snaps a map in UTM coordinates to steps of 0.5 m."""

from __future__ import annotations

from cav_core.road import Road

FRAME = "scene"  # below the map, and only for a road that is far from the map's origin
NEAR = 10_000.0  # m within which float32 is good to a millimetre


def origin_of(road: Road) -> complex:
    """A round point in the map near the road, or 0 if the map's own origin will do."""
    point = complex(next(iter(road.routes.values())).lane.points[0])
    return 0j if abs(point) < NEAR else complex(round(point.real, -2), round(point.imag, -2))
