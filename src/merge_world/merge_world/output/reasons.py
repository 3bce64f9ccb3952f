"""Says in words why a run went wrong."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cav_core.road import road_of
from cav_core.road.merge_geometry import MergeGeometry
from cav_core.settings import Scenario, VehicleStart
from cav_core.stops import DRIVING, FAULTS
from merge_world.output.measures.safety import Incident
from merge_world.output.measures.waits import STANDING
from merge_world.vehicles import Vehicle
from merge_world.world import World

CLOSE_AHEAD = 3  # times the sum of two lengths, within which a vehicle holds up the one behind it


def of_incident(scenario: Scenario, incident: Incident) -> str:
    """A sentence on a contact or a vehicle off the road, with the cause if the start left no way out."""
    what = "touched" if len(incident.vehicles) > 1 else "left the road"
    starts = [start for start in scenario.vehicles or () if start.id in incident.vehicles]
    causes = [f" {start.id} {cause}." for start in starts if (cause := _hopeless_start(scenario, start))]
    if (
        len(starts) > 1
        and not any(start.time for start in starts)
        and (cause := _hopeless_pair(scenario, *sorted(starts, key=lambda start: start.s)))
    ):
        causes.append(f" {cause}.")
    return f"{' and '.join(incident.vehicles)} {what} at {incident.time:.1f} s.{''.join(causes)}"


def of_unfinished(world: World, states: Mapping[str, str]) -> Iterator[str]:
    """One for each vehicle that is not through, front first. ``states`` are the controllers' last words."""
    for name, vehicle in sorted(world.vehicles.items(), key=lambda item: -item[1].s):
        if not vehicle.is_through:
            yield f"{name} did not get through: {_held_by(world, vehicle, states.get(name, DRIVING))}."
    for time, start in world.traffic.departing:
        yield f"{start.id} did not get through: it was due at {time:g} s, and found no room at s = {start.s:g} m."


def of_stuck(world: World, stood: Mapping[str, float], states: Mapping[str, str]) -> Iterator[str]:
    """The same for the vehicles that are stuck, each of which has ``stood`` for so many seconds."""
    for name in sorted(stood, key=lambda name: -world.vehicles[name].s):
        cause = _held_by(world, world.vehicles[name], states.get(name, DRIVING))
        yield f"{name} has not moved for the last {stood[name]:.0f} s: {cause}."


def _held_by(world: World, vehicle: Vehicle, state: str) -> str:
    scenario, where = world.scenario, f"s = {vehicle.s:.1f} m"
    if event := world.brakes.acting.get(vehicle.start.id):
        return f"the event at {event.time:g} s braked it to a stop at {where}"
    if cause := _hopeless_start(scenario, vehicle.start):
        return f"it {cause}"
    if state != DRIVING:
        return f"its controller holds it at {where} ({state}){f', because {FAULTS[state]}' if state in FAULTS else ''}"
    if vehicle.state.speed > STANDING * scenario.road.speed_limit:
        return f"it was still on its way, at {where}, when the run ended at {world.time:g} s"
    geometry = _geometry(scenario, vehicle.start)
    has_to_merge = geometry is not None and geometry.overlap(vehicle.state, vehicle.s).near_side < 0
    if geometry and has_to_merge and vehicle.s > geometry.last_start:
        return f"it stands at {where}, too near the lane's end, with no room to pull out"
    tangent = vehicle.route.lane_at(vehicle.s).pose(vehicle.s)[1]
    offsets = ((body, (body.state.point - vehicle.state.point) / tangent) for body in world.bodies)
    ahead = [
        (offset.real, body.name)
        for body, offset in offsets
        if 0 < offset.real < CLOSE_AHEAD * (body.length + vehicle.body.length) and abs(offset.imag) < 2 * body.width
    ]
    if ahead:
        return f"it stands at {where}, held up by {min(ahead)[1]}"
    return f"it stands at {where}" + (", and found no gap to merge into" if has_to_merge else "")


def _geometry(scenario: Scenario, start: VehicleStart) -> MergeGeometry | None:
    merge = road_of(scenario).route_of(start).merge
    if not merge or start.s > merge.end:
        return None
    return MergeGeometry(merge, scenario.body(start), scenario.cruise(start), scenario.mpc.lateral_accel)


def _hopeless_start(scenario: Scenario, start: VehicleStart) -> str | None:
    geometry = _geometry(scenario, start)
    if geometry is None:
        return None
    if start.s > geometry.last_start:
        return (
            f"started at s = {start.s:g} m with no room to pull out before the lane ends; "
            f"the last place for that is s = {geometry.last_start:.1f} m"
        )
    stopping = start.speed**2 / (2 * scenario.body(start).max_accel)
    if start.s + stopping > geometry.last_start:
        return (
            f"started too fast to stop or steer before the lane ends: from {start.speed:g} m/s it needs "
            f"{stopping:.1f} m to stop, and had {geometry.last_start - start.s:.1f} m"
        )
    return None


def _hopeless_pair(scenario: Scenario, follower: VehicleStart, leader: VehicleStart) -> str | None:
    body, closing = scenario.body(follower), follower.speed - leader.speed
    gap = leader.s - follower.s - (body.length + scenario.body(leader).length) / 2
    road = road_of(scenario)
    if (
        road.route_of(follower).lane is not road.route_of(leader).lane
        or closing <= 0
        or closing**2 / (2 * body.max_accel) < gap
    ):
        return None
    return f"{follower.id} started {gap:.1f} m behind {leader.id} and {closing:g} m/s faster: too fast to stop in time"
