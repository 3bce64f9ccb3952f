"""What no real vehicle could have sent. The bounds are wide: they keep out nonsense, not lies."""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import largest
from cav_core.messages import Abilities, Plan, Trajectory
from cav_core.timing import STEP
from v2x_bridge.codec import Malformed, Message

MAX_SPEED = 100.0
MAX_ACCEL = 15.0
MAX_LENGTH = 30.0
MAX_DISTANCE = 1e8
MAX_STATES = 102
MAX_REACTION = 120.0  # s
LEAST_ABILITY = 0.01  # m/s and m/s², since others divide by them
MAX_SKEW = 2.0  # s between a message's time and its packet's


def check(message: Message, time: float, origin: complex) -> None:
    """Raise ``Malformed`` unless a vehicle at ``origin`` could have sent this at ``time``."""
    m = message
    own = (
        (m.width,)
        if isinstance(m, Trajectory)
        else (m.heading, m.speed, m.accel, m.ticket, m.arrival, m.waiting_line, m.anchor)
    )
    values = m.states if isinstance(m, Trajectory) else m.values
    size = largest(np.abs(values)) if values.size else 0.0
    if not all(map(math.isfinite, (m.time, m.s, m.x, m.y, m.length, size, *own, *(m.abilities or ())))):
        raise Malformed("not_finite")
    if abs(m.time - time) > MAX_SKEW:
        raise Malformed("future" if m.time > time else "stale")
    if (
        max(abs(m.s), abs(m.x), abs(m.y)) > MAX_DISTANCE
        or abs(complex(m.x, m.y) - origin) > MAX_SPEED * (abs(m.time - time) + STEP)
        or not 0 < m.length <= MAX_LENGTH
        or size > 1e12
        or (m.abilities and not _possible_abilities(m.abilities))
        or not (_possible_trajectory(m) if isinstance(m, Trajectory) else _possible_plan(m))
    ):
        raise Malformed("impossible")


def _possible_trajectory(trajectory: Trajectory) -> bool:
    states = trajectory.states
    if not 2 <= len(states) <= MAX_STATES:
        raise Malformed("length")
    changes = states[1:] - states[:-1]
    speeds = np.abs(states[:, 3])
    x, y = states[0, :2].tolist()
    return (
        0 < trajectory.width <= MAX_LENGTH
        and abs(x) + abs(y) <= MAX_LENGTH
        and largest(speeds) <= MAX_SPEED
        and largest(np.abs(changes[:, 3])) <= MAX_ACCEL * STEP
        and largest(np.hypot(changes[:, 0], changes[:, 1]) - STEP * speeds[:-1]) <= MAX_ACCEL * STEP**2
    )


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
        and max(abs(plan.waiting_line), *map(abs, times)) <= MAX_DISTANCE
    )
