"""Where vehicles start and end at the paper's junctions (section V-B). Lengths are for the paper's road width."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from cav_core.road import Road
from cav_core.road.junction import ARMS, EAST, NORTH, SOUTH, WEST, arms_of, route_name
from cav_core.settings import JunctionSettings, VehicleStart

PAPER_WIDTH = 8.5  # m
DIGITS = 3  # to which a start is rounded, so that scenario.yaml is easy to read
FIRST_BEFORE, FIRST_AFTER = 10, 30  # m from the junction at which the first rank starts, and at which it ends
RANK_SPACING = 13  # m
RANDOM_SHIFT = 5  # m by which a random start may lie further back
CROSSING_TIME = 15.0  # s from a vehicle's start to its end
# For each rank and arm: the arm and the rank at which the vehicle ends.
CROSSROADS = (
    ((WEST, 2), (NORTH, 2), (SOUTH, 2), (EAST, 2)),
    ((NORTH, 1), (WEST, 1), (EAST, 1), (NORTH, 0)),
    ((EAST, 0), (SOUTH, 1), (WEST, 0), (SOUTH, 0)),
)


class Trip(NamedTuple):
    """One vehicle's way through the junction."""

    origin: int
    destination: int
    before: float  # m
    after: float
    time: float  # s


T_JUNCTION = tuple(Trip(*arms, 15, 40, 11.2) for arms in ((SOUTH, WEST), (EAST, SOUTH), (WEST, EAST)))


def junction_starts(junction: JunctionSettings, road: Road, random: Random) -> list[VehicleStart]:
    """Each has the constant speed that gets it to its end in time. They have no ids yet."""
    starts, scale = [], junction.width / PAPER_WIDTH
    for trip in _random_trips(junction, random) if junction.random else _papers_trips(junction):
        route = road.routes[route_name(trip.origin, trip.destination)]
        s, through = -trip.before * scale, route.lane.end + route.lane.start + trip.after * scale
        s, speed, through = (round(x, DIGITS) for x in (s, min((through - s) / trip.time, road.speed_limit), through))
        starts.append(VehicleStart(id="-", route=route.name, s=s, speed=speed, through=through))
    return starts


def _papers_trips(junction: JunctionSettings) -> Iterator[Trip]:
    if junction.layout == "t":
        yield from T_JUNCTION
        return
    for index in range(junction.vehicles):
        rank, origin = divmod(index, len(ARMS))
        destination, final_rank = CROSSROADS[rank][origin]
        before, after = FIRST_BEFORE + RANK_SPACING * rank, FIRST_AFTER + RANK_SPACING * final_rank
        yield Trip(origin, destination, before, after, CROSSING_TIME)


def _random_trips(junction: JunctionSettings, random: Random) -> Iterator[Trip]:
    arms = arms_of(junction)
    for index in range(len(T_JUNCTION) if junction.layout == "t" else junction.vehicles):
        rank, origin = index // len(arms), arms[index % len(arms)]
        destination = random.choice([arm for arm in arms if arm != origin])
        before = FIRST_BEFORE + RANK_SPACING * rank + random.uniform(0, RANDOM_SHIFT)
        after = FIRST_AFTER + RANK_SPACING * random.randrange(len(CROSSROADS))
        yield Trip(origin, destination, before, after, CROSSING_TIME)
