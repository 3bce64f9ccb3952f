"""Who starts where: the vehicles that a scenario lists, or else a random start."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection
from random import Random

import numpy as np

from cav_core.messages import Abilities, Odometry
from cav_core.road import Road, Route, road_of
from cav_core.road.lane import curve_speeds
from cav_core.road.merge_geometry import waiting_line_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.vehicle.abilities import speed_to_stop_within
from merge_world.traffic.junction_starts import DIGITS, junction_starts
from merge_world.traffic.recorded import RecordedTraffic

DRAWS = 40  # of a route's random start among recorded vehicles
FIRM = 1.5  # times world_model.comfort_accel


def with_vehicles(scenario: Scenario, agents: Collection[str] = ()) -> Scenario:
    """The scenario with its vehicles listed. In a random start, none of the ``agents`` is a human."""
    road = road_of(scenario)
    if scenario.vehicles is None:
        scenario = scenario.model_copy(update={"vehicles": _drawn(scenario, road, agents)})
    elif any(start.route not in road.routes or start.class_ for start in scenario.vehicles):
        vehicles = tuple(_as_named(start, road, scenario.classes) for start in scenario.vehicles)
        scenario = scenario.model_copy(update={"vehicles": vehicles})
    return scenario


def _as_named(start: VehicleStart, road: Road, classes: Collection[str]) -> VehicleStart:
    """``Main`` means the route ``main`` and ``Truck`` the class ``truck``, unless two differ only in letter case."""

    def among(names: Collection[str], typed: str) -> str:
        alike = [name for name in names if name.casefold() == typed.casefold()]
        return alike[0] if len(alike) == 1 else typed

    kind = start.class_ and among(classes, start.class_)
    return start.model_copy(update={"route": among(road.routes, start.route), "class_": kind})


def is_drawn(scenario: Scenario) -> bool:
    """Whether the listed vehicles are the random start of this seed, with any of them as agents."""
    automated = [start.id for start in scenario.vehicles or () if start.driver == "cav"]
    return _drawn(scenario, road_of(scenario), automated) == scenario.vehicles


def _drawn(scenario: Scenario, road: Road, agents: Collection[str] = ()) -> tuple[VehicleStart, ...]:
    random, junction = Random(f"{scenario.seed} start"), scenario.junction
    drawn = junction_starts(junction, road, random) if junction.layout else _lanes(scenario, road, random)
    humans = Random(f"{scenario.seed} humans").sample(range(len(drawn)), round(scenario.humans.share * len(drawn)))
    named, automated = [], {*agents, *scenario.policy.vehicles}
    for index, start in enumerate(drawn):
        name = f"cav{index + 1}"
        driver = "human" if index in humans and name not in automated else "cav"
        named.append(start.model_copy(update={"id": name, "driver": driver}))
    return _externals_at_rest(scenario, road, named)


def start_state(road: Road, start: VehicleStart, time: float = 0.0) -> Odometry:
    """The state of a vehicle that starts on its lane's centre, along it."""
    point, tangent = road.route_of(start).lane_at(start.s).pose(start.s)
    return Odometry(time, point.real, point.imag, math.atan2(tangent.imag, tangent.real), start.speed)


def _lanes(scenario: Scenario, road: Road, random: Random) -> list[VehicleStart]:
    """The paper's random start in each lane. Among recorded vehicles, the fullest of many that keeps clear."""
    starts: list[VehicleStart] = []
    taken: list[tuple[complex, float]] = []
    for lanes in map(road.first_lanes, road.routes):
        for turn, name in enumerate(lanes):
            route, count = road.from_lane[name], len(range(turn, scenario.start.per_route, len(lanes)))
            recorded, number = RecordedTraffic(scenario, route), road.graph.positions[name].number
            draws = (_lane(scenario, road, route, count, random) for _ in range(DRAWS if scenario.recorded else 1))
            clear = (
                [each for each in draw if recorded.leaves_room(each) and _keeps_clear(scenario, route, each, taken)]
                for draw in draws
            )
            fullest = max(clear, key=len)
            taken += [(route.lane.pose(start.s)[0], start.speed) for start in fullest]
            starts += [start.model_copy(update={"lane": number}) for start in fullest] if road.has_lanes else fullest
    return starts


def start_stretch(scenario: Scenario, road: Road, route: Route) -> tuple[float, float]:
    """The lowest and the highest s of a random start in a route's first lane. It has no room if they are reversed.

    Nobody starts past the line at which it may have to wait, from where it could no longer pull out or give way.
    """
    stretch, length, line = scenario.start.stretch, scenario.usual_body.length, waiting_line(scenario, road, route)
    low = max(stretch[0], route.lane.start + length)
    high = min(stretch[1], route.lane.end - length, route.through)
    is_past_junction = line is not None and not route.merge and line + length < low
    return low, high if line is None or is_past_junction else min(high, line)


def _lane(scenario: Scenario, road: Road, route: Route, count: int, random: Random) -> list[VehicleStart]:
    """Front to back, with as many of ``count`` vehicles as fit."""
    settings, (low, high) = scenario.start, start_stretch(scenario, road, route)
    gaps = [random.uniform(*settings.spacing) for _ in range(count - 1)]
    while gaps and sum(gaps) > high - low:
        gaps.pop()
    if high < low or not count:
        return []
    front = random.uniform(low + sum(gaps), high)
    starts: list[VehicleStart] = []
    for behind in itertools.accumulate(gaps, initial=0.0):
        s = front - behind
        speed = min(random.uniform(*settings.speed), _safe_start_speed(scenario, road, route, s, len(starts)))
        if starts:
            speed = min(speed, _speed_behind(scenario, starts[-1].speed, starts[-1].s - s))
        starts.append(VehicleStart(id="-", route=route.name, s=round(s, DIGITS), speed=round(speed, DIGITS)))
    return starts


def _safe_start_speed(scenario: Scenario, road: Road, route: Route, s: float, ahead: int) -> float:
    """No faster than the limits and the bends ahead allow, or than leaves room to stop where it may have to wait.

    That is behind the vehicles ``ahead`` in its lane, which may all be queuing at the line.
    """
    model, lane, length = scenario.world_model, route.lane, scenario.usual_body.length
    top = float(np.interp(s, lane.s, curve_speeds(lane, road.speed_limit, model.lateral_accel, model.comfort_accel)))
    line = waiting_line(scenario, road, route)
    if line is None or (not route.merge and line + length < s):
        return top
    return min(top, _speed_to_shed(scenario, line - ahead * (length + model.standstill_gap) - s))


def _speed_behind(scenario: Scenario, leader_speed: float, spacing: float) -> float:
    """The most from which it slows down in time to a leader whose centre is ``spacing`` metres ahead, in m/s."""
    return leader_speed + _speed_to_shed(scenario, spacing - scenario.usual_body.length - scenario.world_model.margin)


def _speed_to_shed(scenario: Scenario, room: float) -> float:
    """The speed that a vehicle can lose within ``room`` metres, in m/s."""
    model = scenario.world_model
    # Among several lanes, somebody may also pull out ahead of it.
    firm = FIRM * model.comfort_accel if road_of(scenario).has_lanes else math.inf
    brake = min(model.brake, scenario.usual_body.max_accel, firm)
    return speed_to_stop_within(Abilities(0.0, 0.0, brake, model.reaction), room)


def _keeps_clear(scenario: Scenario, route: Route, start: VehicleStart, taken: list[tuple[complex, float]]) -> bool:
    """Whether it fits in among the vehicles of other routes that share its lane. Each is a point and a speed."""
    lane = route.lane
    for point, speed in taken:
        s, offset = lane.locate(point)
        if lane.start <= s <= lane.end and abs(offset) < (lane.width(s) + scenario.usual_body.width) / 2:
            spacing = abs(s - start.s)
            leader, follower = (speed, start.speed) if s > start.s else (start.speed, speed)
            if spacing < scenario.start.spacing[0] or follower > _speed_behind(scenario, leader, spacing):
                return False
    return True


def waiting_line(scenario: Scenario, road: Road, route: Route) -> float | None:
    """The s at which a vehicle on this route may have to stop and give way. None if it never has to."""
    if route.merge:
        return waiting_line_of(route.merge, scenario.usual_body, road.speed_limit, scenario.world_model.lateral_accel)
    # Where one lane ends beside another, only those on it have to wait.
    meeting = None if road.merges or road.has_lanes else road.meeting_point(route.name)
    return None if meeting is None else meeting - scenario.usual_body.length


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
            if conflict and conflict.same_lane and start.lane == ahead.lane:
                bodies = (scenario.body(ahead).length + scenario.body(start).length) / 2
                room = max(ahead.s - start.s - bodies - scenario.world_model.standstill_gap, 0.0)
                speed = min(speed, math.sqrt(ahead.speed**2 + 2 * scenario.world_model.comfort_accel * room))
                slowed = slowed | {start.id: start.model_copy(update={"speed": round(speed, DIGITS)})}
    return tuple(slowed.get(start.id, start) for start in starts)
