"""Who starts where: the random start, the junctions' starts, and the checks on a start that a user wrote."""

from __future__ import annotations

import itertools
import math
from random import Random

import numpy as np

from cav_core.errors import InputError
from cav_core.messages import Odometry
from cav_core.road import Road, Route, road_of
from cav_core.road.junction import arms_of, route_name
from cav_core.road.path import LaneChanges, curve_speeds
from cav_core.settings import Scenario, VehicleStart
from merge_world.bodies import Bodies
from merge_world.traffic.recorded import RecordedTraffic

# For each rank and arm: the arm and the rank at which the vehicle ends.
CROSSROADS = (
    ((3, 2), (2, 2), (0, 2), (1, 2)),
    ((2, 1), (3, 1), (1, 1), (2, 0)),
    ((1, 0), (0, 1), (3, 0), (0, 0)),
)
CROSSING_TIME = 15.0
DRAWS = 40
T_ROUTES = ((0, 3), (1, 0), (3, 1))


def with_vehicles(scenario: Scenario) -> Scenario:
    """The scenario with its vehicles listed and checked."""
    road = road_of(scenario)
    if scenario.vehicles is None:
        scenario = scenario.model_copy(update={"vehicles": _drawn(scenario, road)})
    elif any(start.route not in road.routes for start in scenario.vehicles):
        vehicles = tuple(_with_route_as_named(start, road) for start in scenario.vehicles)
        scenario = scenario.model_copy(update={"vehicles": vehicles})
    _check(scenario, road)
    _check_externals(scenario)
    return scenario


def _with_route_as_named(start: VehicleStart, road: Road) -> VehicleStart:
    """``Main`` means the route ``main``, unless two routes differ only in letter case."""
    names = [name for name in road.routes if name.casefold() == start.route.casefold()]
    return start.model_copy(update={"route": names[0]}) if len(names) == 1 else start


def is_drawn(scenario: Scenario) -> bool:
    """Whether the listed vehicles are the random start of this seed."""
    return _drawn(scenario, road_of(scenario)) == scenario.vehicles


def _drawn(scenario: Scenario, road: Road) -> tuple[VehicleStart, ...]:
    random = Random(f"{scenario.seed} start")
    drawn = _junction(scenario, road, random) if scenario.junction.layout else _lanes(scenario, road, random)
    humans = Random(f"{scenario.seed} humans").sample(range(len(drawn)), round(scenario.humans.share * len(drawn)))
    named = [
        start.model_copy(update={"id": f"cav{index + 1}", "driver": "human" if index in humans else "cav"})
        for index, start in enumerate(drawn)
    ]
    return _externals_at_rest(scenario, road, named)


def start_state(road: Road, start: VehicleStart, time: float = 0.0) -> Odometry:
    point, tangent = road.routes[start.route].lane_at(start.s).pose(start.s)
    return Odometry(time, point.real, point.imag, math.atan2(tangent.imag, tangent.real), start.speed)


def _lanes(scenario: Scenario, road: Road, random: Random) -> list[VehicleStart]:
    """The paper's random start on each route. Among recorded vehicles, the fullest of many that keeps clear."""
    starts: list[VehicleStart] = []
    for route in road.routes.values():
        recorded = RecordedTraffic(scenario, route)
        draws = (_lane(scenario, road, route, random) for _ in range(DRAWS if scenario.recorded else 1))
        clear = [[start for start in draw if recorded.leaves_room(start)] for draw in draws]
        fullest = max(clear, key=len)
        starts += fullest
    return starts


def _lane(scenario: Scenario, road: Road, route: Route, random: Random) -> list[VehicleStart]:
    """Front to back, with as many vehicles as fit."""
    settings, starts = scenario.start, []
    low = max(settings.stretch[0], route.lane.start + scenario.vehicle.length)
    high = min(settings.stretch[1], route.lane.end - scenario.vehicle.length, route.through)
    gaps = [random.uniform(*settings.spacing) for _ in range(settings.per_route - 1)]
    while gaps and sum(gaps) > high - low:
        gaps.pop()
    if high < low or not settings.per_route:
        return []
    front = random.uniform(low + sum(gaps), high)
    for behind in itertools.accumulate(gaps, initial=0.0):
        speed = min(random.uniform(*settings.speed), _safe_start_speed(scenario, road, route, front - behind))
        starts.append(VehicleStart(id="-", route=route.name, s=round(front - behind, 3), speed=round(speed, 3)))
    return starts


def _safe_start_speed(scenario: Scenario, road: Road, route: Route, s: float) -> float:
    """No faster than the limit and the bends ahead allow, or than leaves room to stop where it may have to wait."""
    limit, lateral, lane = scenario.road.speed_limit, scenario.mpc.lateral_accel, route.lane
    top = float(np.interp(s, lane.s, curve_speeds(lane, limit, lateral, scenario.planner.comfort_accel)))
    line = waiting_line(scenario, road, route)
    if line is None or (not route.merge and line + scenario.vehicle.length < s):
        return top
    lost = scenario.guard.brake * scenario.guard.reaction
    return min(top, math.sqrt(lost**2 + 2 * scenario.guard.brake * max(line - s, 0.0)) - lost)


def waiting_line(scenario: Scenario, road: Road, route: Route) -> float | None:
    """The s at which a vehicle on this route may have to stop and give way. None if it never has to."""
    if route.merge:
        return LaneChanges(route, scenario.vehicle, scenario.road.speed_limit, scenario.mpc.lateral_accel).waiting_line
    # Where one lane ends beside another, only those on it have to wait.
    meeting = None if any(other.merge for other in road.routes.values()) else road.meeting_point(route.name)
    return None if meeting is None else meeting - scenario.vehicle.length


def _externals_at_rest(scenario: Scenario, road: Road, starts: list[VehicleStart]) -> tuple[VehicleStart, ...]:
    """A real car starts at rest, so those behind it start no faster than lets them stop in comfort."""
    slowed: dict[str, VehicleStart] = {}
    for start in sorted(starts, key=lambda start: -start.s):
        if start.id in scenario.external:
            slowed[start.id] = start.model_copy(update={"speed": 0.0, "driver": "cav"})
            continue
        speed = start.speed
        for ahead in slowed.values():
            conflict = road.conflict(start.route, ahead.route)
            if conflict and conflict.same_lane:
                bodies = (scenario.body(ahead).length + scenario.body(start).length) / 2
                room = max(ahead.s - start.s - bodies - scenario.planner.standstill_gap, 0.0)
                speed = min(speed, math.sqrt(ahead.speed**2 + 2 * scenario.planner.comfort_accel * room))
                slowed = slowed | {start.id: start.model_copy(update={"speed": round(speed, 3)})}
    return tuple(slowed.get(start.id, start) for start in starts)


def _check_externals(scenario: Scenario) -> None:
    automated = [start.id for start in scenario.vehicles or () if start.driver == "cav"]
    for key, names in (("external", scenario.external), ("cars", scenario.cars), ("ros.remote", scenario.ros.remote)):
        for name in names:
            if name not in automated:
                raise InputError(f"{key}: there is no automated vehicle {name!r}; allowed: {', '.join(automated)}")


def _junction(scenario: Scenario, road: Road, random: Random) -> list[VehicleStart]:
    junction, starts = scenario.junction, []
    arms, scale = arms_of(junction), junction.width / 8.5

    def add(origin: int, destination: int, before: float, after: float, time: float) -> None:
        route = road.routes[route_name(origin, destination)]
        through = route.lane.end + route.lane.start + after * scale
        speed = round(min((through + before * scale) / time, scenario.road.speed_limit), 3)
        starts.append(
            VehicleStart(id="-", route=route.name, s=round(-before * scale, 3), speed=speed, through=round(through, 3))
        )

    if junction.random:
        for index in range(3 if junction.layout == "t" else junction.vehicles):
            rank, origin = index // len(arms), arms[index % len(arms)]
            destination = random.choice([arm for arm in arms if arm != origin])
            add(
                origin, destination, 10 + 13 * rank + random.uniform(0, 5), 30 + 13 * random.randrange(3), CROSSING_TIME
            )
    elif junction.layout == "t":
        for origin, destination in T_ROUTES:
            add(origin, destination, 15, 40, 11.2)
    else:
        for index in range(junction.vehicles):
            rank, origin = divmod(index, 4)
            destination, final_rank = CROSSROADS[rank][origin]
            add(origin, destination, 10 + 13 * rank, 30 + 13 * final_rank, CROSSING_TIME)
    return starts


def _check(scenario: Scenario, road: Road) -> None:
    vehicles, routes = scenario.vehicles or (), ", ".join(road.routes)
    names = [start.id for start in vehicles]
    if not vehicles and not any(scenario.traffic.values()):
        raise InputError("vehicles: there is no vehicle and no traffic; at least one is needed")
    if scenario.traffic and scenario.duration is None:
        raise InputError("duration: traffic never ends, so a duration is needed")
    for name in scenario.traffic:
        if name not in road.routes:
            raise InputError(f"traffic: there is no route {name!r}; allowed: {routes}")
    for event in scenario.events:
        if event.vehicle not in names and not scenario.traffic:
            raise InputError(f"events: there is no vehicle {event.vehicle!r}; allowed: {', '.join(names)}")
    for start in vehicles:
        key = f"vehicles: {start.id!r}"
        if names.count(start.id) > 1:
            raise InputError(f"{key} is listed twice; each id is allowed once")
        route = road.routes.get(start.route)
        if route is None:
            raise InputError(f"{key} has route {start.route!r}; allowed: {routes}")
        low, high = route.lane.start + scenario.body(start).length / 2, start.through or route.through
        if not low - 1e-6 <= start.s < high:
            raise InputError(
                f"{key} starts off the road at s = {start.s:g}; allowed on {route.name}: {low:.2f} to {high:g}"
            )
    sizes = [scenario.body(start) for start in vehicles]
    table = [
        [*start_state(road, start)[1:], 0, body.length, body.width] for start, body in zip(vehicles, sizes, strict=True)
    ]
    bodies = Bodies(np.array(table).reshape(-1, 7))
    for index in np.flatnonzero(bodies.off_road(road)):
        start = vehicles[index]
        raise InputError(
            f"vehicles: {start.id!r} starts off the road at s = {start.s:g}; its whole body must be on its lane"
        )
    for first, second, gap in bodies.gaps(0.0):
        if gap == 0:
            raise InputError(
                f"vehicles: {names[first]!r} and {names[second]!r} overlap at the start; their bodies must not touch"
            )
