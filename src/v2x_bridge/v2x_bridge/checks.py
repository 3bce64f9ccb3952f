"""What no real vehicle could have sent. The bounds are wide: they keep out nonsense, not lies."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array, largest
from cav_core.columns import SPEED, X, Y
from cav_core.compiled import has_kernel
from cav_core.messages import Abilities, Plan, Sighting, Trajectory
from cav_core.timing import STEP
from v2x_bridge.wire import Malformed, Message

MAX_SPEED = 100.0  # m/s
MAX_ACCEL = 15.0  # m/s²
MAX_LENGTH = 30.0  # m
MAX_DISTANCE = 1e8  # m
MAX_TIME_AHEAD = 1e8  # s between a plan's time and its ticket or its arrival
MAX_VALUE = 1e12  # of any number in a round or a trajectory
MIN_STATES, MAX_STATES = 2, 102  # the longest mpc.horizon, and two more
MAX_REACTION = 120.0  # s
LEAST_ABILITY = 0.01  # m/s and m/s², since others divide by them
MAX_SIGHTINGS = 16  # in one plan
MAX_SKEW = 2.0  # s between a message's time and its packet's


def check(message: Message, time: float, origin: complex) -> None:
    """Raise ``Malformed`` unless a vehicle at ``origin`` could have sent this at ``time``."""
    largest_value = largest_size(message.states if isinstance(message, Trajectory) else message.values)
    if not (math.isfinite(largest_value) and _are_finite(message)):
        raise Malformed("not_finite")
    skew = abs(message.time - time)
    if skew > MAX_SKEW:
        raise Malformed("future" if message.time > time else "stale")
    is_possible = (
        max(abs(message.s), abs(message.x), abs(message.y)) <= MAX_DISTANCE
        and abs(complex(message.x, message.y) - origin) <= MAX_SPEED * (skew + STEP)
        and 0 < message.length <= MAX_LENGTH
        and largest_value <= MAX_VALUE
        and (message.abilities is None or _possible_abilities(message.abilities))
        and (_possible_trajectory(message) if isinstance(message, Trajectory) else _possible_plan(message))
    )
    if not is_possible:
        raise Malformed("impossible")


def _are_finite(message: Message) -> bool:
    """Times zero, a finite number is zero and any other is NaN."""
    total = 0 * message.time + 0 * message.s + 0 * message.x + 0 * message.y + 0 * message.length
    for ability in message.abilities or ():
        total += 0 * ability
    if isinstance(message, Trajectory):
        return total + 0 * message.width == 0
    total += 0 * message.ticket + 0 * message.arrival + 0 * message.waiting_line + 0 * message.anchor
    if message.lanes:
        blockage = message.lanes.blockage
        total += 0 * message.lanes.entry + (0 * blockage.s + 0 * blockage.time if blockage else 0)
    for human in message.humans:
        total += 0 * human.s + 0 * human.speed + 0 * human.length + 0 * human.arrival
    return total + 0 * message.pace + 0 * message.heading + 0 * message.speed + 0 * message.accel == 0


def _possible_trajectory(trajectory: Trajectory) -> bool:
    states = trajectory.states
    if not MIN_STATES <= len(states) <= MAX_STATES:
        raise Malformed("length")
    offset, speed, change, jump = extremes_of(states)
    return (
        0 < trajectory.width <= MAX_LENGTH
        and offset <= MAX_LENGTH
        and speed <= MAX_SPEED
        and change <= MAX_ACCEL * STEP
        and jump <= MAX_ACCEL * STEP**2
    )


@has_kernel("v2x_bridge.kernels.series")
def largest_size(values: Array) -> float:
    """The largest of the absolute values, which is NaN if any is, and 0 if there are none."""
    return largest(np.abs(values)) if values.size else 0.0


@has_kernel("v2x_bridge.kernels.series")
def extremes_of(states: Array) -> tuple[float, float, float, float]:
    """Of a trajectory's states: |x| + |y| of the first, and the largest speed, change of speed and jump in a step.

    A jump is by how many metres it moves further than its speed says.
    """
    states = states.astype(float)
    changes, speeds = states[1:] - states[:-1], np.abs(states[:, SPEED])
    jumps = np.hypot(changes[:, X], changes[:, Y]) - STEP * speeds[:-1]
    offset = abs(states.item(0, X)) + abs(states.item(0, Y))
    return offset, largest(speeds), largest(np.abs(changes[:, SPEED])), largest(jumps)


@lru_cache(maxsize=64)
def _possible_abilities(abilities: Abilities) -> bool:
    cruise, engine_accel, brake, reaction = abilities
    return (
        min(cruise, engine_accel, brake) >= LEAST_ABILITY
        and cruise <= MAX_SPEED
        and max(engine_accel, brake) <= MAX_ACCEL
        and STEP / 2 <= reaction <= MAX_REACTION
    )


def _possible_plan(plan: Plan) -> bool:
    times = plan.ticket - plan.time, plan.arrival - plan.time
    return (
        0 <= plan.speed <= MAX_SPEED
        and abs(plan.accel) <= MAX_ACCEL
        and abs(plan.waiting_line) <= MAX_DISTANCE
        and (plan.lanes is None or abs(plan.lanes.entry) <= MAX_DISTANCE)
        and max(map(abs, times)) <= MAX_TIME_AHEAD
        and 0 <= plan.pace <= MAX_SPEED
        and len(plan.humans) <= MAX_SIGHTINGS
        and all(_possible_sighting(human, plan) for human in plan.humans)
    )


def _possible_sighting(human: Sighting, plan: Plan) -> bool:
    return (
        abs(human.s) <= MAX_DISTANCE
        and 0 <= human.speed <= MAX_SPEED
        and 0 < human.length <= MAX_LENGTH
        and abs(human.arrival - plan.time) <= MAX_TIME_AHEAD
    )
