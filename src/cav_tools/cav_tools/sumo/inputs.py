"""A scenario as SUMO's input: the same lanes, the same arrivals, and the settings that served SUMO best."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path

from cav_core.errors import InputError
from cav_core.names import listed
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_tools.sumo.files import Attributes, write_elements
from cav_tools.sumo.layout import Edge, Layout
from cav_tools.sumo.network import NETWORK, TRUCK
from merge_world.traffic.arrivals import Arrival, arrivals, kinds_of_arrival
from merge_world.traffic.temperament import temperament_of

DRIVERS = {"default": "default", "cacc": "CACC", "ideal": "ideal", "brisk": "ideal at full power"}
JUNCTIONS = {"lane": "acceleration lane", "zipper": "zipper"}
DEMAND, CONFIGURATION = "demand.rou.xml", "run.sumocfg"
RUN_OFF = 40.0  # m of road beyond where a vehicle is through
ACCEL, DECEL, TOP_SPEED = 2.6, 4.5, 200 / 3.6  # SUMO's own for a car, in m/s², m/s² and m/s
LEAST_SPREAD = 0.01  # of a type's speeds. With none, SUMO aborts on a start above the speed that a vehicle wants.
NOT_IN_SUMO = ("delay", "accel_lag", "steer_lag")
GENTLEST = 1.0  # m/s² with which any of SUMO's drivers slows down for a limit or a lane's end
SPEED_SPREAD = 0.1  # SUMO's own for a car
# How drivers change lane on a road with several. These served them best on the built-in motorway.
EAGER: Attributes = {"lcKeepRight": 0, "lcAssertive": 3, "lcSpeedGain": 5}
LANE_CHANGING: dict[str, Attributes] = {"cacc": {"lcKeepRight": 0}, "ideal": EAGER, "brisk": EAGER}
ROOM_ONLY = "collision leaderGap followerGap"  # what a listed vehicle with a time waits for
SLOW_LANE: Attributes = {"vClass": TRUCK, "lcSpeedGain": 0, "lcKeepRight": 100}  # for trucks


def layout_of(scenario: Scenario) -> Layout:
    """The road as SUMO gets it, or a refusal of what SUMO cannot be given."""
    road = road_of(scenario)
    exits = [route.through for route in road.routes.values()]
    exits += [start.through for start in scenario.vehicles or () if start.through is not None]
    layout = Layout(road, max(exits) + RUN_OFF, scenario.world_model.lateral_accel)
    if not any(scenario.traffic.values()):
        raise InputError("traffic: the comparison needs arrivals, such as --set traffic.main=2400 --set duration=480")
    if scenario.recorded:
        raise InputError("recorded: SUMO would not have these vehicles, so the comparison allows none")
    for event in scenario.events:
        if event.do != "brake":
            raise InputError(f"events: SUMO would not have {event.do}, so the comparison allows only brake")
    if scenario.flow.warm_up >= (scenario.duration or 0):
        raise InputError(f"flow.warm_up: {scenario.flow.warm_up:g} s leaves nothing of the duration to measure")
    for start in scenario.vehicles or ():
        merge = road.graph.merge_of(road.lane_of(start) or start.route)
        if merge and start.s + scenario.body(start).length / 2 > merge.start:
            raise InputError(
                f"vehicles: {start.id!r} starts past P in a lane that ends; the comparison needs it to start before P"
            )
    return layout


def left_out(scenario: Scenario) -> list[str]:
    """A sentence on each setting of vehicles or of humans that SUMO's side does without."""
    bodies = [(start.id, scenario.body(start)) for start in (*(scenario.vehicles or ()), *kinds_of_arrival(scenario))]
    owners = {key: dict.fromkeys(name for name, body in bodies if getattr(body, key)) for key in NOT_IN_SUMO}
    lines = [f"SUMO has no {key}, so on its side these have none: {listed(ids)}." for key, ids in owners.items() if ids]
    unused = [key for key in ("reaction", "model") if getattr(scenario.humans, key) not in (0, "idm")]
    return lines + [f"humans.{key} does not apply to SUMO's human drivers." for key in unused]


def demand(scenario: Scenario) -> list[Arrival]:
    """Those on the road at the start, and all that are due before the end."""
    due = itertools.takewhile(lambda arrival: arrival.time <= (scenario.duration or 0), arrivals(scenario))
    return [*(Arrival(0.0, start) for start in scenario.vehicles or () if not start.time), *due]


def write_demand(
    folder: Path,
    scenario: Scenario,
    layout: Layout,
    driver: str,
    due: Iterable[Arrival],
    stops: Mapping[object, Iterable[Attributes]] | None = None,
) -> None:
    """Vehicles are named by their place in ``due``, also in ``stops``, since SUMO allows fewer ids than a scenario."""
    types: dict[tuple[object, ...], str] = {}
    elements: list[tuple[str, Attributes]] = [
        ("route", {"id": edge.name, "edges": " ".join(each.name for each in edge.onward())}) for edge in layout.edges
    ]
    for number, (time, start) in enumerate(due):
        front = start.s + scenario.body(start).length / 2  # SUMO places the front bumper
        edge, index = layout.place(layout.road.lane_of(start) or start.route, front)
        kind = "human" if start.driver == "human" else driver
        # An arrival enters at whatever speed SUMO finds for it.
        is_listed = not time or bool(start.time)
        entering = start if is_listed else start.model_copy(update={"speed": 0.0})
        own, wish = _speeds(scenario, layout, entering, edge.strips[index].speed_limit)
        attributes = {**_vehicle_type(scenario, start, kind), **own}
        key = (kind, *attributes.items())
        if key not in types:
            types[key] = f"{kind}{len(types)}"
            elements.append(("vType", {"id": types[key], **attributes}))
        departure = {
            "depart": f"{time:.3f}",
            "departLane": index,
            "departPos": f"{min(max(front, edge.start), edge.end) - edge.start:.3f}",
            "departSpeed": start.speed if is_listed else "max" if _slows_soon(edge, index, front) else "desired",
        }
        if not time and (layout.road.has_lanes or any(each.following is edge for each in layout.edges)):
            # SUMO would hold back or drop a listed one that is close to a junction.
            departure["insertionChecks"] = "none"
        if start.time:
            wish = {**wish, "insertionChecks": ROOM_ONLY}
        elements.append(("vehicle", {"id": number, "type": types[key], "route": edge.name, **departure, **wish}))
    write_elements(folder / DEMAND, "routes", elements, "stop", stops)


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
        "lanechange.overtake-right": str(not _humans_keep_sides(scenario)).lower(),
    }
    write_elements(folder / CONFIGURATION, "configuration", ((key, {"value": value}) for key, value in options.items()))


def _humans_keep_sides(scenario: Scenario) -> bool:
    """Whether there are humans, who may not pass on the slow side. Automated vehicles pass on either."""
    has_humans = scenario.humans.share > 0 or any(start.driver == "human" for start in scenario.vehicles or ())
    return has_humans and not scenario.road.pass_on_slow_side


def _slows_soon(edge: Edge, index: int, s: float) -> bool:
    """Whether a lane ends or gets slower soon after s.

    Those ahead are slow there even in light traffic, so an arrival that insisted on its desired speed would queue.
    """
    name, limit, _ = edge.strips[index]
    near = (each for each in edge.onward()[1:] if each.start - s < limit**2 / (2 * GENTLEST))
    return any(not any(strip.name == name and strip.speed_limit >= limit for strip in each.strips) for each in near)


def _vehicle_type(scenario: Scenario, start: VehicleStart, kind: str) -> Attributes:
    body, road = scenario.body(start), road_of(scenario)
    attributes = {"length": body.length, "width": body.width, **_driver(scenario, kind)}
    if kind == "human":
        own = temperament_of(scenario, start.id)
        attributes |= {"tau": own.time_gap, "accel": own.accel}
    elif _humans_keep_sides(scenario):
        attributes["lcOvertakeRight"] = 1
    if road.has_lanes:
        attributes |= LANE_CHANGING.get(kind, {})
        if body.length >= road.truck_length:
            attributes = {"speedDev": SPEED_SPREAD, **attributes, **SLOW_LANE}
    return {**attributes, **_own_limits(scenario, start, kind, attributes)}


def _speeds(scenario: Scenario, layout: Layout, start: VehicleStart, posted: float) -> tuple[Attributes, Attributes]:
    """What a vehicle's own speeds add to its type, and to its own entry. ``posted`` is the limit where it starts."""
    limit, of_type, wish = scenario.road.speed_limit, dict[str, object](), dict[str, object]()
    # A human may want more than the limit, and an automated vehicle never does.
    is_human, cruise, own_cruise = start.driver == "human", scenario.cruise(start), scenario.own_cruise(start)
    if is_human:
        cruise = own_cruise or limit * temperament_of(scenario, start.id).speed_share
    if is_human or own_cruise or start.speed > posted:
        of_type["speedDev"], wish["speedFactor"] = LEAST_SPREAD, cruise / limit
        lowest = min(strip.speed_limit for edge in layout.edges for strip in edge.strips)
        if own_cruise and max(cruise, lowest) < limit:
            of_type["desiredMaxSpeed"], wish["speedFactor"] = cruise, 1  # a factor would apply to each lower limit too
        if start.speed > min(cruise, posted * max(cruise / limit, 1)):
            wish["insertionChecks"] = "none"  # SUMO would drop one that cannot slow down before the next edge
    if (fastest := max(start.speed, cruise)) > TOP_SPEED:
        of_type["maxSpeed"] = fastest
    return of_type, wish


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
        },
    }
    return types[driver]


def _own_limits(scenario: Scenario, start: VehicleStart, driver: str, usual: Attributes) -> Attributes:
    """A vehicle's own engine and brakes, or its class's, bound what its driver does. At full power it uses them all."""
    of_class = scenario.classes[scenario.class_of(start)]
    engine, brakes = start.engine_accel or of_class.engine_accel, start.max_accel or of_class.max_accel
    accel, decel = float(str(usual.get("accel", ACCEL))), float(str(usual.get("decel", DECEL)))
    if driver == "brisk" and brakes:
        accel = decel = brakes
    limits = {}
    if engine or brakes:
        limits["accel"] = min(filter(None, (accel, engine, brakes)))
    if brakes:
        limits |= {"decel": min(decel, brakes), "emergencyDecel": brakes}
    return limits
