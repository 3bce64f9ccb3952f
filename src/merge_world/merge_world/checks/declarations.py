"""Refuses classes, detectors and names that cannot be used."""

from __future__ import annotations

from cav_core.config.values import nearest
from cav_core.errors import InputError
from cav_core.names import is_formula
from cav_core.road import road_of
from cav_core.settings import CAR, TRUCK, Scenario
from merge_world.traffic.arrivals import class_shares

MAX_DETECTORS = 500


def check_name(key: str, what: str, name: str) -> None:
    """Refuse a name that the run's tables could not hold. It stands under ``key``, where it is called ``what``."""
    if is_formula(name) or not name.isprintable() or not name.strip():
        raise InputError(
            f"{key}: the {what} {name!r} would not stay text in a spreadsheet; "
            "allowed: printable text with none of = + - @ at its start or after a semicolon"
        )


def check_classes(scenario: Scenario) -> None:
    """Raise ``InputError`` for the first fault of a class, or of a vehicle's choice of one."""
    classes = scenario.classes
    for name, each in classes.items():
        check_name("classes", "name", name)
        if name.casefold() in (CAR, TRUCK) and name not in (CAR, TRUCK):
            raise InputError(f"classes: {name!r} would be a class beside {name.casefold()}; write it in lower case")
        if each.share and name in (CAR, TRUCK):
            raise InputError(
                f"classes.{name}.share is allowed only for a class that you add; "
                "flow.truck_share gives the share of trucks, and cars are the rest"
            )
    if (cars := class_shares(scenario).get(CAR, 0.0)) < 0:
        raise InputError(f"classes: their shares and flow.truck_share add up to {1 - cars:g}; allowed: up to 1")
    for start in scenario.vehicles or ():
        if start.class_ and start.class_ not in classes:
            raise InputError(
                f"vehicles: {start.id!r} has the class {start.class_!r}{nearest(start.class_, classes)}; "
                f"allowed: {', '.join(classes)}, or one that you add under classes"
            )


def check_detectors(scenario: Scenario) -> None:
    """Raise ``InputError`` for the first fault. A detector lies on its route, before vehicles leave."""
    road, names = road_of(scenario), set[str]()
    if len(scenario.detectors) > MAX_DETECTORS:
        raise InputError(f"detectors: there are {len(scenario.detectors)}; allowed: {MAX_DETECTORS}")
    for detector in scenario.detectors:
        name, route = detector.name, detector.route
        check_name("detectors", "name", name)
        if name in names:
            raise InputError(f"detectors: two are named {name!r}; each name is allowed once")
        names.add(name)
        if route not in road.routes:
            raise InputError(
                f"detectors: {name!r} has route {route!r}{nearest(route, road.routes)}; "
                f"allowed: {', '.join(road.routes)}"
            )
        lanes = [road.graph.lanes[lane] for lane, place in road.graph.positions.items() if place.route == route]
        low, high = min(lane.start for lane in lanes), road.routes[route].through
        if not low <= detector.s <= high:
            raise InputError(
                f"detectors: {name!r} lies off its route at s = {detector.s:g}; allowed on {route}: {low:g} to {high:g}"
            )
