"""Refuses vehicles, traffic and events that do not fit the road or each other."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from cav_core.columns import OBJECT_COLUMNS
from cav_core.config.values import nearest
from cav_core.errors import InputError
from cav_core.names import listed
from cav_core.road import Road, road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import ROUNDING
from merge_world.bodies import Bodies
from merge_world.traffic.arrivals import arrivals, entry_of, may_arrive
from merge_world.traffic.starts import start_state


def check_starts(scenario: Scenario) -> None:
    """Raise ``InputError`` for the first fault. ``scenario`` has its vehicles listed."""
    road = road_of(scenario)
    _check_traffic(scenario, road)
    _check_places(scenario, road)
    _check_bodies(scenario, road)
    check_events(scenario)
    _check_externals(scenario)
    check_automated(scenario, "policy.vehicles", scenario.policy.vehicles)
    _check_own_parts(scenario)


def check_automated(scenario: Scenario, key: str, names: Iterable[str]) -> None:
    """Refuse a name that is neither an automated vehicle of the start nor an arrival's. ``key`` lists the names."""
    drivers = {start.id: start.driver for start in scenario.vehicles or ()}
    for name in names:
        if drivers.get(name, "cav" if may_arrive(scenario, name) else "") != "cav":
            allowed = [each for each, driver in drivers.items() if driver == "cav"]
            allowed += ["an arrival, such as cav12"] * may_arrive(scenario, "cav12")
            raise InputError(f"{key}: there is no automated vehicle {name!r}; allowed: {', '.join(allowed) or 'none'}")


def _check_own_parts(scenario: Scenario) -> None:
    for start in scenario.vehicles or ():
        if start.planner and start.driver == "human":
            raise InputError(f"vehicles: {start.id!r} is a human, and has no planner; a human's own part is its model")
        if start.model and start.driver != "human":
            raise InputError(f"vehicles: {start.id!r} has a model, which is allowed only with driver: human")


def _check_externals(scenario: Scenario) -> None:
    automated = [start.id for start in scenario.vehicles or () if start.driver == "cav"]
    for key, names in (("external", scenario.external), ("cars", scenario.cars), ("ros.remote", scenario.ros.remote)):
        for name in names:
            if name not in automated:
                raise InputError(f"{key}: there is no automated vehicle {name!r}; allowed: {', '.join(automated)}")
    for start in scenario.vehicles or ():
        if start.time and start.id in scenario.external:
            raise InputError(
                f"vehicles: {start.id!r} has a time, and an external vehicle is on the road from the start; "
                "leave its time out"
            )


def _check_traffic(scenario: Scenario, road: Road) -> None:
    vehicles, routes = scenario.vehicles or (), ", ".join(road.routes)
    if not vehicles and not any(scenario.traffic.values()):
        raise InputError("vehicles: there is no vehicle and no traffic; at least one is needed")
    if scenario.traffic and scenario.duration is None:
        raise InputError("duration: a scenario with traffic needs a duration")
    for name in scenario.traffic:
        if name not in road.routes:
            raise InputError(f"traffic: there is no route {name!r}; allowed: {routes}")
        for lane in road.first_lanes(name):
            if (end := min(road.graph.lanes[lane].end, road.routes[name].through)) <= entry_of(scenario, name):
                raise InputError(
                    f"road.routes: route {name!r} has its entry at s = {entry_of(scenario, name):g}; "
                    f"allowed: before {end:g}, where vehicles leave its lane {road.graph.positions[lane].number}"
                )


def check_events(scenario: Scenario) -> None:
    """The ids of the arrivals follow from the seed, so it is known beforehand which are due before the end."""
    names = [start.id for start in scenario.vehicles or ()]
    unknown = dict.fromkeys(event.vehicle for event in scenario.events if event.vehicle not in names)
    awaited, last = {name for name in unknown if may_arrive(scenario, name)}, ""
    for time, start in arrivals(scenario) if awaited else ():
        if not awaited or time > (scenario.duration or 0):
            break
        last = last if start.time else start.id
        awaited.discard(last)
        unknown.pop(last, None)
    for name in unknown:
        allowed = [listed(names)] * bool(names)
        if name in awaited:
            allowed += [f"the arrivals that are due before the end with this seed, up to {last}"] * bool(last)
        elif may_arrive(scenario, "cav12"):
            allowed += ["an arrival, such as cav12"]
        hint = "" if name in awaited else nearest(name, names)
        raise InputError(f"events: there is no vehicle {name!r}{hint}; allowed: {', '.join(allowed) or 'none'}")


def _check_places(scenario: Scenario, road: Road) -> None:
    vehicles, routes = scenario.vehicles or (), ", ".join(road.routes)
    names = [start.id for start in vehicles]
    for start in vehicles:
        key = f"vehicles: {start.id!r}"
        if names.count(start.id) > 1:
            raise InputError(f"{key} is listed twice; each id is allowed once")
        if start.route not in road.routes:
            raise InputError(f"{key} has route {start.route!r}; allowed: {routes}")
        if road.lane_of(start) is None and _is_along_the_road(start, road):
            lanes = road.lanes_at(start.route, start.s) or road.first_lanes(start.route)
            numbers = ", ".join(str(road.graph.positions[name].number) for name in lanes)
            raise InputError(f"{key} has lane {start.lane}; allowed on {start.route} at s = {start.s:g}: {numbers}")
        route, length = road.route_of(start), scenario.body(start).length
        low, high = route.lane.start + length / 2, route.through_for(length, start.through)
        if not low - ROUNDING <= start.s < high:
            raise InputError(
                f"{key} starts off the road at s = {start.s:g}; allowed on {route.name}: {low:.2f} to {high:g}"
            )


def _is_along_the_road(start: VehicleStart, road: Road) -> bool:
    route = road.routes[start.route]
    return route.lane.start <= start.s <= route.lane_at(start.s).end


def _check_bodies(scenario: Scenario, road: Road) -> None:
    """One that enters later waits for room, so it may have the place of another."""
    vehicles = scenario.vehicles or ()
    names = [start.id for start in vehicles]
    sizes = [scenario.body(start) for start in vehicles]
    table = [
        [*start_state(road, start).vector, 0, body.length, body.width]
        for start, body in zip(vehicles, sizes, strict=True)
    ]
    bodies = Bodies(np.array(table).reshape(-1, OBJECT_COLUMNS))
    for index in np.flatnonzero(bodies.off_road(road)):
        start = vehicles[index]
        raise InputError(
            f"vehicles: {start.id!r} starts off the road at s = {start.s:g}; its whole body must be on its lane"
        )
    for first, second, gap in bodies.gaps(0.0):
        if gap == 0 and not (vehicles[first].time or vehicles[second].time):
            raise InputError(
                f"vehicles: {names[first]!r} and {names[second]!r} overlap at the start; their bodies must not touch"
            )
