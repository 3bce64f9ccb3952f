"""What follows from a vehicle's settings: how hard and how soon it can brake, and how fast it may drive."""

from __future__ import annotations

import math
from typing import NamedTuple

from cav_core.messages import Abilities
from cav_core.settings import GuardSettings, SensorSettings, VehicleSettings
from cav_core.timing import STEP, split_delay

LAG_TOLERANCE = 1.3  # times its setting: the longest lag of the brakes for which the guard's guarantee holds
NOISE_ALLOWANCES = 2  # times sensors.noise, by which planned gaps allow for a seen position and speed
SIGHT_USED = 0.95  # share of the sensors' range that a stop from cruising takes, so that the guard stays quiet
SPARE_TIME = 0.05  # s by which a plan keeps clear of the guard


class GapTimes(NamedTuple):
    """What plans allow a follower, in s."""

    time_gap: float
    reaction: float


def engine_limit(body: VehicleSettings) -> float:
    """The most with which a vehicle speeds up, in m/s²."""
    return min(body.engine_accel or body.max_accel, body.max_accel)


def has_lags(body: VehicleSettings) -> bool:
    """Whether a command's effect is anything but the command itself, some whole steps later."""
    _, part_of_a_step = split_delay(body.delay)
    return bool(body.accel_lag or body.steer_lag or part_of_a_step)


def unheard_brake(guard: GuardSettings) -> float:
    """The braking to expect of a leader that is seen and not heard, in m/s²."""
    return max(guard.unheard_brake, guard.brake)


def planned_margin(guard: GuardSettings, sensors: SensorSettings) -> float:
    """The gap after an emergency stop to plan for, in m: the guard's, and room for the sensors' noise."""
    return guard.margin + NOISE_ALLOWANCES * sensors.noise


def abilities_of(body: VehicleSettings, cruise: float, guard: GuardSettings, sensors: SensorSettings) -> Abilities:
    """Those of a body that wants the speed ``cruise``, in m/s. It gets less if it could not stop within its sight."""
    brake = min(guard.brake, body.max_accel)
    slow_brakes = max((LAG_TOLERANCE - 1) * body.accel_lag - (guard.reaction - STEP), 0.0)
    # An error e in a leader's speed v moves its stop by v · e / brake, just as a delay of e / brake would.
    noise = NOISE_ALLOWANCES * sensors.noise / guard.brake
    abilities = Abilities(cruise, engine_limit(body), brake, guard.reaction_of(body, sensors) + slow_brakes + noise)
    if not (guard.enabled and sensors.range):
        return abilities
    room = SIGHT_USED * sensors.range - body.length / 2 - planned_margin(guard, sensors)
    return abilities._replace(cruise=min(cruise, speed_to_stop_within(abilities, room)))


def speed_to_stop_within(abilities: Abilities, room: float) -> float:
    """The v, in m/s, with  v · reaction + v² / 2 brake = ``room`` metres."""
    lost = abilities.brake * abilities.reaction
    return math.sqrt(lost**2 + 2 * abilities.brake * max(room, 0.0)) - lost


def gap_times(follower: Abilities, least_time_gap: float, leader_brake: float) -> GapTimes:
    """If the follower's brakes are weaker than ``leader_brake``, the distance that this costs counts as reaction."""
    weak_brakes = follower.cruise / 2 * max(1 / follower.brake - 1 / leader_brake, 0.0)
    reaction = follower.reaction + weak_brakes + SPARE_TIME
    return GapTimes(max(least_time_gap, reaction + SPARE_TIME), reaction)
