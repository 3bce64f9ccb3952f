"""What follows from a vehicle's settings: how hard and how soon it can brake, and how fast it may drive."""

from __future__ import annotations

import math

from cav_core.messages import Abilities
from cav_core.settings import Scenario, VehicleSettings, VehicleStart
from cav_core.timing import STEP

LAG_TOLERANCE = 1.3  # times its setting: the longest lag of the brakes for which the guard's guarantee holds
NOISE_ALLOWANCES = 2  # times sensors.noise, by which planned gaps allow for a seen position and speed
SIGHT_USED = 0.95  # share of the sensors' range that a stop from cruising takes, so that the guard stays quiet


def engine_limit(body: VehicleSettings) -> float:
    """The most with which a vehicle speeds up, in m/s²."""
    return min(body.engine_accel or body.max_accel, body.max_accel)


def unheard_brake(scenario: Scenario) -> float:
    """The braking to expect of a leader that is seen and not heard, in m/s²."""
    return max(scenario.guard.unheard_brake, scenario.guard.brake)


def planned_margin(scenario: Scenario) -> float:
    """The gap after an emergency stop to plan for, in m: the guard's, and room for the sensors' noise."""
    return scenario.guard.margin + NOISE_ALLOWANCES * scenario.sensors.noise


def abilities_of(scenario: Scenario, start: VehicleStart) -> Abilities:
    """An automated vehicle's own. Its cruise speed is one from which it can stop within what it sees."""
    return body_abilities(scenario, scenario.body(start), scenario.cruise(start))


def body_abilities(scenario: Scenario, body: VehicleSettings, cruise: float) -> Abilities:
    """Those of a body that wants the speed ``cruise``, in m/s."""
    guard = scenario.guard
    brake = min(guard.brake, body.max_accel)
    slow_brakes = max((LAG_TOLERANCE - 1) * body.accel_lag - (guard.reaction - STEP), 0.0)
    # An error e in a leader's speed v moves its stop by v · e / brake, just as a delay of e / brake would.
    noise = NOISE_ALLOWANCES * scenario.sensors.noise / guard.brake
    abilities = Abilities(cruise, engine_limit(body), brake, scenario.reaction(body) + slow_brakes + noise)
    if not (guard.enabled and scenario.sensors.range):
        return abilities
    room = SIGHT_USED * scenario.sensors.range - body.length / 2 - planned_margin(scenario)
    return abilities._replace(cruise=min(cruise, speed_to_stop_within(abilities, room)))


def speed_to_stop_within(abilities: Abilities, room: float) -> float:
    """The v, in m/s, whose stopping distance is ``room`` metres."""
    lost = abilities.brake * abilities.reaction
    return math.sqrt(lost**2 + 2 * abilities.brake * max(room, 0.0)) - lost
