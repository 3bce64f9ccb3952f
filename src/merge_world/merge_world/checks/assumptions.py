"""Finds the settings that break an assumption of the safety layer, and says so in words before the run."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_core.briefing import briefing_of
from cav_core.messages import Abilities
from cav_core.names import listed
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleSettings, VehicleStart
from cav_core.timing import STEP
from cav_core.vehicle.abilities import LAG_TOLERANCE, has_lags, unheard_brake
from cav_core.vehicle.bicycle import wheelbase_of
from cav_mpc.control.speed_calibration import GAINS
from cav_mpc.control.steer_calibration import LARGEST_OFFSET
from merge_world.traffic.arrivals import kinds_of_arrival
from merge_world.traffic.starts import is_drawn

RECORDED_SPAN = 0.5  # s over which a recorded vehicle's braking is taken, as tracks are noisy
GRIP = 9.0  # m/s², where mpc.grip sets none


class _Car(NamedTuple):
    start: VehicleStart
    body: VehicleSettings
    abilities: Abilities


def broken_assumptions(scenario: Scenario) -> list[str]:
    """A sentence on each. ``scenario`` has its vehicles listed."""
    if not scenario.guard.enabled:
        return ["guard.enabled is false, so nothing keeps vehicles apart but the cost of the MPC."]
    starts = [*(scenario.vehicles or ()), *kinds_of_arrival(scenario)]
    cars = [_Car(s, scenario.body(s), briefing_of(scenario, s).abilities) for s in starts if s.driver == "cav"]
    humans = [start for start in starts if start.driver == "human"]
    if not cars:
        return []
    checks = _sensors(scenario, cars), _brakes(scenario, cars, humans), _starts(scenario, cars), _plant(scenario, cars)
    return list(itertools.chain(*checks))


def _sensors(scenario: Scenario, cars: list[_Car]) -> Iterator[str]:
    sensors = scenario.sensors
    if not sensors.range:
        yield "sensors.range is 0, so vehicles drive by radio alone, and know nothing of those that they do not hear."
    if slowed := [car for car in cars if car.abilities.cruise < scenario.cruise(car.start)]:
        speeds = listed(dict.fromkeys(f"{car.start.id} to {car.abilities.cruise:.1f} m/s" for car in slowed))
        yield (
            f"sensors.range is {sensors.range:g} m, so vehicles keep to a speed from which they can stop within what "
            f"they see: {speeds}."
        )
    if sensors.range and sensors.noise > scenario.guard.margin / 2:
        yield f"sensors.noise is more than half of guard.margin; raise that to {2 * sensors.noise:g} m."


def _brakes(scenario: Scenario, cars: list[_Car], humans: list[VehicleStart]) -> Iterator[str]:
    guard, unheard = scenario.guard, unheard_brake(scenario.guard)
    human_brakes = {start.id: _brake_by_hand(scenario, start) for start in humans}
    recorded = {vehicle.id: _hardest_braking(np.array(sorted(vehicle.track))) for vehicle in scenario.recorded}
    if harder := {name: brake for name, brake in (human_brakes | recorded).items() if brake > unheard}:
        yield (
            f"guard.unheard_brake expects {unheard:g} m/s², and vehicles with no radio may brake at "
            f"{max(harder.values()):.1f}: {listed(harder)}."
        )
    for event in scenario.events:
        key, expected = ("unheard_brake", unheard) if event.vehicle in human_brakes else ("brake", guard.brake)
        if event.do == "brake" and -event.accel > expected:
            yield f"guard.{key} expects {expected:g} m/s², and an event brakes {event.vehicle} at {-event.accel:g}."
    road = road_of(scenario)
    merging = [car.abilities.brake for car in cars if road.has_lanes or road.route_of(car.start).merge]
    relied_on = min(max(merging, default=0.0), guard.follower_brake)
    brakes = human_brakes | {car.start.id: car.abilities.brake for car in cars}
    if weaker := [name for name, brake in brakes.items() if brake < relied_on]:
        yield (
            f"guard.follower_brake relies on {relied_on:g} m/s² in a follower that is not heard, and these have less: "
            f"{listed(weaker)}."
        )


def _brake_by_hand(scenario: Scenario, start: VehicleStart) -> float:
    return start.max_accel or scenario.classes[scenario.class_of(start)].max_accel or scenario.humans.max_brake


def _hardest_braking(track: np.ndarray) -> float:
    times, *_, speeds = track.T
    return float((speeds - np.interp(times + RECORDED_SPAN, times, speeds)).max() / RECORDED_SPAN)


def _starts(scenario: Scenario, cars: list[_Car]) -> Iterator[str]:
    """The paper's random start is often a little too near, which says nothing about anybody's settings."""
    vehicles, road, near = [start for start in scenario.vehicles or () if not start.time], road_of(scenario), []
    lanes = {start.id: road.route_of(start).lane for start in vehicles}
    for start, body, abilities in cars:
        ahead = (other for other in vehicles if lanes[other.id] is lanes.get(start.id) and other.s > start.s)
        leader = min(ahead, key=lambda other: other.s, default=None)
        if leader is None or start not in vehicles or not start.speed:
            continue
        brake = unheard_brake(scenario.guard) if leader.driver == "human" else scenario.guard.brake
        gap = leader.s - start.s - (body.length + scenario.body(leader).length) / 2
        needed = scenario.guard.margin + abilities.stopping_distance(start.speed) - leader.speed**2 / (2 * brake)
        if gap < needed:
            near.append(f"{start.id} is {gap:.1f} m behind {leader.id} and needs {needed:.1f}")
    if near and not is_drawn(scenario):
        yield f"The start is too near for the guard's guarantee, until the gap has opened: {listed(near)}."


def _plant(scenario: Scenario, cars: list[_Car]) -> Iterator[str]:
    plant = scenario.plant
    if plant.lag_factor > LAG_TOLERANCE and any(car.body.accel_lag for car in cars):
        yield f"plant.lag_factor is above {LAG_TOLERANCE:g}, the most that the guard's guarantee allows for."
    if not scenario.mpc.calibrate:
        yield "mpc.calibrate is false, so the guard's guarantee holds only for a car that is just as it is set."
    if not scenario.mpc.model_lags and any(has_lags(car.body) for car in cars):
        yield "mpc.model_lags is false, so the model is too rough for calibration and for the guard's guarantee."
    if not GAINS[0] <= plant.speed_gain <= GAINS[-1]:
        yield f"plant.speed_gain lies outside {GAINS[0]:g} to {GAINS[-1]:g}, the range that is cancelled."
    if abs(plant.steer_offset) > LARGEST_OFFSET:
        yield f"plant.steer_offset is above {LARGEST_OFFSET:g} rad, the most that is cancelled."
    elif thrown := dict.fromkeys(car.start.id for car in cars if _is_thrown_off(scenario, car)):
        yield (
            "plant.steer_offset may throw these off their lanes before an answer to it can act, since they start at "
            f"speed and do not know of it yet: {listed(thrown)}."
        )


def _is_thrown_off(scenario: Scenario, car: _Car) -> bool:
    """The offset acts alone for the delay and one step. Then all the grip takes back the sideways speed."""
    lateral = car.start.speed**2 * abs(scenario.plant.steer_offset) / wheelbase_of(car.body)
    time = car.body.delay + STEP
    drift = lateral * time**2 / 2 + (lateral * time) ** 2 / (2 * (scenario.mpc.grip or GRIP))
    return drift > (road_of(scenario).route_of(car.start).lane.width(car.start.s) - car.body.width) / 2 > 0
