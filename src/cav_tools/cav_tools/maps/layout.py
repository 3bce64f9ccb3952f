"""Lays one ramp out as a scenario: its two routes, what else is paved, and a random start that fits."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from cav_core.road.lane import Lane
from cav_core.settings import RoadSettings, Scenario
from cav_tools.maps.areas import area_of, largest, ring_of, under_recorded
from cav_tools.maps.centre_line import Points, lane_through, route_points
from cav_tools.maps.network import Network
from cav_tools.maps.ramps import Kind, Ramp, Stretch
from cav_tools.maps.random_start import with_start
from cav_tools.maps.shifts import spread_shifts

SPEED_LIMITS = (5.0, 36.1)  # m/s; above 130 km/h a vehicle cannot stop within what its sensors see
TAPER = 60.0  # m of the ramp's lane after Q that stay paved


def lay_out(network: Network, found: Ramp) -> Scenario:
    """The scenario of one ramp of a map."""
    on_map = found.main.chain.strip(found.main.q).speed_limit or RoadSettings().speed_limit
    limit = round(float(np.clip(on_map, *SPEED_LIMITS)), 2)
    found = spread_shifts(found, limit)
    main_points, main, main_p = _route(found.main)
    ramp_points, _, ramp_p = _route(found.ramp)
    start = round(max(ramp_p - main_p, 0.0), 1)  # no s is below zero
    p = round(start + main_p, 1)
    routes: list[dict[str, Any]] = [{"name": "main", "start": start, "points": main_points}]
    if found.kind is Kind.DIRECT:
        shift = main.end - lane_through(ramp_points).end
        routes.append({"name": "ramp", "start": round(start + shift, 2), "points": ramp_points})
        paved = []
    else:
        routes.append({"name": "ramp", "joins": "main", "join_from": p, "points": ramp_points})
        paved = [ring_of(_merge_area(found, main, lane_through(ramp_points), main_p, ramp_p))]
    road = RoadSettings.model_validate(
        {
            "speed_limit": limit,
            "routes": routes,
            "paved": [*paved, *map(ring_of, under_recorded(network))],
        }
    )
    return with_start(Scenario.model_validate({"road": road, "recorded": network.recorded}), p)


def _route(stretch: Stretch) -> tuple[Points, Lane, float]:
    """A route's points, the lane that they make, and how far along it P lies."""
    points = route_points(stretch.chain.lane(stretch.first, stretch.last))
    lane = lane_through(points)
    return points, lane, lane.locate(stretch.chain.point(stretch.p))[0]


def _merge_area(found: Ramp, main: Lane, ramp: Lane, main_p: float, ramp_p: float) -> shapely.Geometry:
    """From one lane's centre to the other's, so that no crack is left between them, and the taper after Q."""
    main_q = main.locate(complex(ramp.points[-1]))[0]
    between = np.r_[main.at(np.linspace(main_p, main_q, 200))[0], ramp.at(np.linspace(ramp.end, ramp_p, 200))[0]]
    chain, q = found.ramp.chain, found.ramp.q
    parts = [between]
    if chain.s[-1] > q + 3 and found.kind is not Kind.GOES_ON:
        parts.append(chain.lane(q - 3, q + TAPER).outline())
    return largest(shapely.union_all([area_of(part) for part in parts]))
