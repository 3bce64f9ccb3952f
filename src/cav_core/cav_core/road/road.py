"""The whole map, as every vehicle and the world know it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cav_core.road.graph import LaneGraph
from cav_core.road.route import Route
from cav_core.road.zones import Conflict, find_conflict

if TYPE_CHECKING:
    from shapely import Geometry

CRACK = 10  # cracks between lanes that are this many times narrower than the lanes' spacing of samples are closed
DETAIL = 50  # the outline keeps what is up to this many times smaller than such a crack


class Road:
    """A lane graph, a route from each of its lanes, the routes' conflict zones, and the paved area.

    Vehicles in one process share it, and nobody changes it.
    """

    def __init__(
        self,
        graph: LaneGraph,
        through: Mapping[str, float],
        speed_limit: float,
        paved: Sequence[Sequence[tuple[float, float]]] = (),
    ) -> None:
        """``through`` has each route's last s in m, the limit is in m/s, and ``paved`` has polygons besides lanes."""
        self.graph, self.speed_limit, self._paved = graph, speed_limit, paved
        self.routes = {
            name: Route(name, lane, through[name], graph.merges_from(name)) for name, lane in graph.lanes.items()
        }
        self.merges = tuple(route.merge for route in self.routes.values() if route.merge)
        self._conflicts: dict[tuple[str, str], Conflict | None] = {}
        self._meeting_points: dict[str, float | None] = {}
        self._tolerated: dict[float, Geometry] = {}

    def conflict(self, follower: str, leader: str) -> Conflict | None:
        """How two routes meet, or None if they never do or the leader's route is not on this map."""
        key = follower, leader
        if key not in self._conflicts:
            if leader not in self.routes:
                return None
            self._conflicts[key] = find_conflict(self.routes[follower], self.routes[leader])
        return self._conflicts[key]

    def zones(self, name: str) -> dict[str, Conflict]:
        """A route's conflict zone with each route that began in another lane, by that route's name."""
        conflicts = {other: self.conflict(name, other) for other in self.routes}
        return {other: conflict for other, conflict in conflicts.items() if conflict and not conflict.same_lane}

    def meeting_point(self, name: str) -> float | None:
        """The s at which a route enters its first conflict zone, or None if it has none."""
        if name not in self._meeting_points:
            self._meeting_points[name] = min((zone.entry for zone in self.zones(name).values()), default=None)
        return self._meeting_points[name]

    @cached_property
    def drivable(self) -> Geometry:
        """The paved area."""
        import shapely  # a planner and a bridge do without it

        lanes = self.graph.lanes.values()
        areas = [shapely.Polygon(np.c_[ring.real, ring.imag]) for ring in (lane.outline() for lane in lanes)]
        areas += [shapely.Polygon(ring) for ring in self._paved]
        # Growing and shrinking again closes the hairline cracks between lanes that lie side by side.
        crack = min(lane.spacing for lane in lanes) / CRACK
        grown = shapely.buffer(shapely.make_valid(areas), crack, join_style="mitre")
        return shapely.union_all(grown).buffer(-crack, join_style="mitre").simplify(crack / DETAIL)

    def tolerated(self, lane_widths: float) -> Geometry:
        """The paved area, grown by this share of the narrowest lane's width."""
        import shapely

        if lane_widths not in self._tolerated:
            width = min(float(np.median(lane.widths)) for lane in self.graph.lanes.values())
            self._tolerated[lane_widths] = self.drivable.buffer(lane_widths * width)
            shapely.prepare(self._tolerated[lane_widths])
        return self._tolerated[lane_widths]
