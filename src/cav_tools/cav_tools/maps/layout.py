"""Lays one ramp out as a scenario: its two routes, what else is paved, and a random start that fits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from cav_core.arrays import Array
from cav_core.errors import InputError
from cav_core.messages import Abilities
from cav_core.road import road_of
from cav_core.road.lane import Lane
from cav_core.settings import RoadSettings, Scenario, StartSettings
from cav_core.vehicle.abilities import speed_to_stop_within
from cav_tools.maps.centre_line import Points, route_points
from cav_tools.maps.network import Network, pairs
from cav_tools.maps.ramps import Kind, Ramp, Stretch
from cav_tools.maps.shifts import spread_shifts
from merge_world.checks.starts import check_starts
from merge_world.traffic.starts import waiting_line, with_vehicles

SPEED_LIMITS = (5.0, 36.1)  # m/s; above 130 km/h a vehicle cannot stop within what its sensors see
FEWEST_VEHICLES = 4
TRIAL_SEEDS = 10
BEFORE_P = 10.0  # m from the front of the paper's start to P
GENTLE_BRAKE = 3.0  # m/s² with which any vehicle of a random start can stop where it may have to give way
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
        shift = main.end - _lane(ramp_points).end
        routes.append({"name": "ramp", "start": round(start + shift, 2), "points": ramp_points})
        paved = []
    else:
        routes.append({"name": "ramp", "joins": "main", "join_from": p, "points": ramp_points})
        paved = [_ring(_merge_area(found, main, _lane(ramp_points), main_p, ramp_p))]
    road = RoadSettings.model_validate(
        {
            "speed_limit": limit,
            "routes": routes,
            "paved": [*paved, *map(_ring, _under_recorded(network))],
        }
    )
    return _with_start(Scenario.model_validate({"road": road, "recorded": network.recorded}), p)


def _route(stretch: Stretch) -> tuple[Points, Lane, float]:
    """A route's points, the lane that they make, and how far along it P lies."""
    points = route_points(stretch.chain.lane(stretch.first, stretch.last))
    lane = _lane(points)
    return points, lane, lane.locate(stretch.chain.point(stretch.p))[0]


def _lane(points: Points) -> Lane:
    table = np.array(points)
    return Lane.from_points(table[:, 0] + 1j * table[:, 1], table[:, 2], 0.0)


def _merge_area(found: Ramp, main: Lane, ramp: Lane, main_p: float, ramp_p: float) -> shapely.Geometry:
    """From one lane's centre to the other's, so that no crack is left between them, and the taper after Q."""
    main_q = main.locate(complex(ramp.points[-1]))[0]
    between = np.r_[main.at(np.linspace(main_p, main_q, 200))[0], ramp.at(np.linspace(ramp.end, ramp_p, 200))[0]]
    chain, q = found.ramp.chain, found.ramp.q
    parts = [between]
    if chain.s[-1] > q + 3 and found.kind is not Kind.GOES_ON:
        parts.append(chain.lane(q - 3, q + TAPER).outline())
    return _largest(shapely.union_all([_area(part) for part in parts]))


def _under_recorded(network: Network) -> Iterator[shapely.Geometry]:
    """The lanes that recorded vehicles drive on, so that they are not drawn in a field."""
    if network.recorded:
        tracks = shapely.multipoints([row[1:3] for vehicle in network.recorded for row in vehicle.track])
        lanes = shapely.union_all([_area(strip.outline()).buffer(0.1) for strip in network.near(tracks, 2.0)])
        parts = shapely.get_parts(lanes.buffer(-0.1) & tracks.convex_hull.buffer(20))
        yield from (part for part in parts if part.area > 10)


def _area(ring: Array) -> shapely.Geometry:
    return shapely.Polygon(pairs(ring)).buffer(0)


def _largest(area: shapely.Geometry) -> shapely.Geometry:
    return max(shapely.get_parts(area), key=shapely.area)


def _ring(area: shapely.Geometry) -> list[list[float]]:
    ring: list[list[float]] = shapely.get_coordinates(area.simplify(0.1).exterior)[:-1].round(2).tolist()
    return ring


def _with_start(scenario: Scenario, p: float) -> Scenario:
    """The first of ever tighter starts that holds enough vehicles, or else the fullest."""
    best, most = scenario, -1
    for start in _starts(scenario, p):
        trial = scenario.model_copy(update={"start": start})
        fewest = _fewest_vehicles(trial)
        if fewest >= FEWEST_VEHICLES:
            return trial
        best, most = (trial, fewest) if fewest > most else (best, most)
    return best


def _starts(scenario: Scenario, p: float) -> Iterator[StartSettings]:
    """The paper's start before P, scaled to the speed limit; then reaching further on, and closer and slower.

    Where the ramp ends soon after P, the start moves back as far as the road allows, and beyond that is slower.
    """
    paper, road = StartSettings(), road_of(scenario)
    ramp = road.routes["ramp"]
    scale = scenario.road.speed_limit / RoadSettings().speed_limit
    size = max(scale, 1.0)
    line = max(waiting_line(scenario, road, ramp) or p, p - scenario.vehicle.length)  # they may also touch far before P
    gentle = Abilities(0.0, 0.0, GENTLE_BRAKE, scenario.world_model.reaction)
    span = (paper.stretch[1] + BEFORE_P) * size - BEFORE_P
    earliest = max(route.lane.start for route in road.routes.values()) + span
    nearest = min(max(line - gentle.stopping_distance(scale * paper.speed[1]), earliest), p - BEFORE_P)
    furthest = min(ramp.merge.middle - 20, p + 50) if ramp.merge else p - BEFORE_P
    for spread in (size, 0.8 * size, 0.6 * size, 0.4 * size):
        spacing = np.multiply(paper.spacing, spread)
        for high in np.arange(nearest, max(furthest, nearest) + 1, 10):
            fastest = min(min(scale, spread) * paper.speed[1], speed_to_stop_within(gentle, line - high))
            ranges = {
                "stretch": [max(nearest - span, 0.0), high],
                "spacing": spacing,
                "speed": [_slowest(scenario, fastest, spacing[0]), fastest],
            }
            yield StartSettings.model_validate({key: np.round(pair, 1).tolist() for key, pair in ranges.items()})


def _slowest(scenario: Scenario, fastest: float, spacing: float) -> float:
    """The low end of a start's speeds: in the paper's proportion, if the fastest can slow down behind it in comfort."""
    low, high = StartSettings().speed
    room = max(spacing - scenario.vehicle.length - scenario.world_model.margin, 0.0)
    return max(fastest * low / high, fastest - math.sqrt(2 * scenario.world_model.comfort_accel * room))


def _fewest_vehicles(scenario: Scenario) -> int:
    """That any seed gives, or 0 if the ramp may stay empty. Among recorded vehicles only trying tells."""
    (low, high), length = scenario.start.stretch, scenario.vehicle.length
    room = [high - max(low, route.lane.start + length) for route in road_of(scenario).routes.values()]
    fewest = int(sum(metres // scenario.start.spacing[1] + 1 for metres in room)) if min(room) > 0 else 0
    for seed in range(TRIAL_SEEDS if scenario.recorded and fewest else 0):
        trial = with_vehicles(scenario.model_copy(update={"seed": seed}))
        starts = trial.vehicles or ()
        try:
            check_starts(trial)
        except InputError:
            return 0
        fewest = min(fewest, len(starts) if any(start.route == "ramp" for start in starts) else 0)
    return fewest
