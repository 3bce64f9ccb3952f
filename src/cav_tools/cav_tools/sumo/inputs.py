"""A scenario as SUMO's input: the same lengths of road, the same arrivals, and the settings that served SUMO best."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

from cav_core.errors import InputError
from cav_core.names import listed
from cav_core.road import Route, road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_tools.sumo.programs import run_program
from merge_world.traffic.arrivals import Arrival, arrivals
from merge_world.traffic.temperament import temperament_of

DRIVERS = {"default": "default", "cacc": "CACC", "ideal": "ideal", "brisk": "ideal at full power"}
JUNCTIONS = {"lane": "acceleration lane", "zipper": "zipper"}
NETWORK, DEMAND, CONFIGURATION = "road.net.xml", "demand.rou.xml", "run.sumocfg"
EDGES = (("main", "a", "p", 1), ("ramp", "b", "p", 1), ("beside", "p", "q", 2), ("out", "q", "z", 1))  # from, to, lanes
RAMP_LANES = ("ramp_0", "beside_0")
ZIPPER_SIGHT = 400.0  # m before a zipper from which drivers sort themselves
RUN_OFF = 40.0  # m of road beyond where a vehicle is through
ACCEL, DECEL, TOP_SPEED = 2.6, 4.5, 200 / 3.6  # SUMO's own for a car, in m/s², m/s² and m/s
LEAST_SPREAD = 0.01  # of a type's speeds. With none, SUMO aborts on a start above the speed that a vehicle wants.
NOT_IN_SUMO = ("delay", "accel_lag", "steer_lag")

Attributes = Mapping[str, object]


def routes_of(scenario: Scenario) -> tuple[Route, Route]:
    """The main lane and the ramp, or a refusal of what SUMO cannot be given."""
    routes = road_of(scenario).routes
    ramp = next((route for route in routes.values() if route.merge), None)
    if len(routes) != 2 or not ramp or not ramp.merge:
        raise InputError("road: the comparison needs two routes, of which one joins the other")
    if not any(scenario.traffic.values()):
        raise InputError("traffic: the comparison needs arrivals, such as --set traffic.main=2400 --set duration=480")
    if scenario.events or scenario.recorded:
        raise InputError("events, recorded: SUMO would not have these, so the comparison allows none")
    if scenario.flow.warm_up >= (scenario.duration or 0):
        raise InputError(f"flow.warm_up: {scenario.flow.warm_up:g} s leaves nothing of the duration to measure")
    for start in scenario.vehicles or ():
        if start.s + scenario.body(start).length / 2 > ramp.merge.start:
            raise InputError(f"vehicles: {start.id!r} starts past P; the comparison needs all to start before it")
    return routes[ramp.merge.into], ramp


def left_out(scenario: Scenario) -> list[str]:
    """A sentence on each setting of listed vehicles or of humans that SUMO's side does without."""
    owners = {key: [start.id for start in scenario.vehicles or () if getattr(start, key)] for key in NOT_IN_SUMO}
    lines = [f"SUMO has no {key}, so on its side these have none: {listed(ids)}." for key, ids in owners.items() if ids]
    unused = [key for key in ("reaction", "courtesy") if getattr(scenario.humans, key)]
    return lines + [f"humans.{key} does not apply to SUMO's human drivers." for key in unused]


def demand(scenario: Scenario) -> list[Arrival]:
    """Those on the road at the start, and all that are due before the end."""
    due = itertools.takewhile(lambda arrival: arrival.time <= (scenario.duration or 0), arrivals(scenario))
    return [*(Arrival(0.0, start) for start in scenario.vehicles or ()), *due]


def write_network(folder: Path, scenario: Scenario, junction: str) -> None:
    """SUMO's drivers see only lengths, so the road is drawn straight, with s as x."""
    main, ramp = routes_of(scenario)
    assert ramp.merge
    p, q, limit = ramp.merge.start, ramp.merge.end, scenario.road.speed_limit
    places = {"a": (main.lane.start, 0), "b": (ramp.lane.start, -20), "p": (p, 0), "q": (q, 0)}
    exits = [start.through for start in scenario.vehicles or () if start.through is not None]
    places["z"] = (max(main.through, ramp.through, *exits) + RUN_OFF, 0)
    kinds = {"q": "zipper" if junction == "zipper" else "priority"}
    nodes = [{"id": name, "x": x, "y": y, "type": kinds.get(name, "priority")} for name, (x, y) in places.items()]
    edges = [
        {"id": name, "from": a, "to": b, "numLanes": lanes, "speed": limit, "length": places[b][0] - places[a][0]}
        for name, a, b, lanes in EDGES
    ]
    links = [("ramp", 0, "beside", 0), ("main", 0, "beside", 1), ("beside", 1, "out", 0)]
    links += [("beside", 0, "out", 0)] if junction == "zipper" else []
    connections = [
        {"from": a, "fromLane": i, "to": b, "toLane": j, "length": 0.1, "visibility": ZIPPER_SIGHT}
        for a, i, b, j in links
    ]
    _write(folder / "road.nod.xml", "nodes", (("node", node) for node in nodes))
    _write(folder / "road.edg.xml", "edges", (("edge", edge) for edge in edges))
    _write(folder / "road.con.xml", "connections", (("connection", link) for link in connections))
    files = {"node-files": "road.nod.xml", "edge-files": "road.edg.xml", "connection-files": "road.con.xml"}
    options = {"output-file": NETWORK, "junctions.limit-turn-speed": -1, "offset.disable-normalization": "true"}
    run_program("netconvert", {**files, **options}, folder, timeout=60)


def write_demand(folder: Path, scenario: Scenario, driver: str, due: Iterable[Arrival]) -> None:
    """Vehicles are named by their place in ``due``, since SUMO allows fewer ids than a scenario does."""
    (main, ramp), limit = routes_of(scenario), scenario.road.speed_limit
    types: dict[tuple[object, ...], str] = {}
    elements: list[tuple[str, Attributes]] = [
        ("route", {"id": edge, "edges": f"{edge} beside out"}) for edge in ("main", "ramp")
    ]
    for number, (time, start) in enumerate(due):
        body, route = scenario.body(start), ramp if start.route == ramp.name else main
        kind = "human" if start.driver == "human" else driver
        attributes = {"length": body.length, "width": body.width, **_driver(scenario, kind)}
        if kind == "human":
            own = temperament_of(scenario, start.id)
            attributes |= {"tau": own.time_gap, "accel": own.accel}
        attributes |= _own_limits(start, kind, attributes)
        wish: dict[str, object] = {}
        if start.cruise or start.speed > limit:
            # A human may want more than the limit, and an automated vehicle never does.
            cruise = (start.cruise or limit) if kind == "human" else scenario.cruise(start)
            attributes["speedDev"], wish = LEAST_SPREAD, {"speedFactor": cruise / limit}
            if start.speed > cruise:  # SUMO would drop one that cannot slow down before the next edge
                wish["insertionChecks"] = "none"
        if (fastest := max(start.speed, start.cruise or limit)) > TOP_SPEED:
            attributes["maxSpeed"] = fastest
        key = (kind, *attributes.items())
        if key not in types:
            types[key] = f"{kind}{len(types)}"
            elements.append(("vType", {"id": types[key], **attributes}))
        departure = {
            "depart": f"{time:.3f}",
            "departPos": f"{start.s + body.length / 2 - route.lane.start:.3f}",  # SUMO places the front bumper
            "departSpeed": "desired" if time else start.speed,
        }
        edge = "ramp" if route is ramp else "main"
        elements.append(("vehicle", {"id": number, "type": types[key], "route": edge, **departure, **wish}))
    _write(folder / DEMAND, "routes", elements)


def write_configuration(folder: Path, scenario: Scenario) -> None:
    options = {
        "net-file": NETWORK,
        "route-files": DEMAND,
        "step-length": STEP,
        "end": (scenario.duration or 0) + STEP,
        "seed": scenario.seed % 2**31,
        # Nobody is lifted out of a jam or a crash, and only bodies that overlap are a collision.
        "time-to-teleport": -1,
        "collision.action": "warn",
        "collision.mingap-factor": 0,
    }
    _write(folder / CONFIGURATION, "configuration", ((key, {"value": value}) for key, value in options.items()))


def _driver(scenario: Scenario, driver: str) -> Attributes:
    planner, humans, limit = scenario.planner, scenario.humans, scenario.vehicle.max_accel
    automated = {"tau": planner.time_gap, "minGap": planner.standstill_gap, "sigma": 0, "speedDev": 0}
    types: dict[str, Attributes] = {
        "default": {},
        # Untuned, CACC finds no gap to change into.
        "cacc": {**automated, "carFollowModel": "CACC", "lcAssertive": 3},
        "ideal": automated,
        "brisk": {**automated, "accel": limit, "decel": limit, "emergencyDecel": max(limit, 9)},
        "human": {
            "carFollowModel": "IDM",
            "minGap": humans.standstill_gap,
            "decel": humans.comfort_brake,
            "emergencyDecel": humans.max_brake,
            "speedDev": humans.speed_spread / 2,
        },
    }
    return types[driver]


def _own_limits(start: VehicleStart, driver: str, usual: Attributes) -> Attributes:
    """A listed vehicle's engine and brakes bound what its driver does. The driver at full power uses all of them."""
    accel, decel = float(str(usual.get("accel", ACCEL))), float(str(usual.get("decel", DECEL)))
    if driver == "brisk" and start.max_accel:
        accel = decel = start.max_accel
    limits = {}
    if start.engine_accel or start.max_accel:
        limits["accel"] = min(filter(None, (accel, start.engine_accel, start.max_accel)))
    if start.max_accel:
        limits |= {"decel": min(decel, start.max_accel), "emergencyDecel": start.max_accel}
    return limits


def _write(path: Path, root: str, elements: Iterable[tuple[str, Attributes]]) -> None:
    tree = ElementTree.Element(root)
    for tag, attributes in elements:
        ElementTree.SubElement(tree, tag, {key: str(value) for key, value in attributes.items()})
    ElementTree.indent(tree)
    ElementTree.ElementTree(tree).write(path, encoding="utf-8")
