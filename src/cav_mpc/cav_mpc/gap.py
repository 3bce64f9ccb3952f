"""The guard's other half: whether the gap in the target lane will be safe when the body reaches the lane line."""

from __future__ import annotations

from collections.abc import Container
from enum import IntEnum

import numpy as np

from cav_core.arrays import Array
from cav_core.following import opening_accel
from cav_core.occupancy import Occupant
from cav_core.timing import STEP
from cav_mpc.guard import Guard, Leader
from cav_mpc.surroundings import Surroundings

STRANGER_REACTION = 0.6  # s, granted to a vehicle behind that has promised nothing
STRANGER_BRAKE = 0.4  # share of the guard's braking that it may be asked for


class Gap(IntEnum):
    SAFE = 0
    OPENING = 1  # only partners are in the way, and they are making room
    BLOCKED = 2


def judge_gap(
    guard: Guard,
    length: float,
    s: Array,
    speeds: Array,
    others: list[Occupant],
    view: Surroundings,
    leaders: Container[str],
    followers: Container[str],
    desperate: bool,
) -> tuple[Gap, list[Occupant]]:
    """The verdict, and the vehicles that will be ahead.

    ``s`` and ``speeds`` are this vehicle's own, from now until it reaches the line. ``leaders`` go first by
    agreement, and ``followers`` have promised to yield. A ``desperate`` vehicle can no longer stop in its lane,
    so any gap will do in which braking avoids contact.
    """
    verdict, ahead = Gap.SAFE, []
    steps, speed, speed_now = len(s) - 1, float(speeds[-1]), float(speeds[0])
    for other in others:
        name, lengths = view.names.get(other.row), (length + other.length) / 2
        now = other.s - s[0]
        predicted = view.speeds(other, steps, min(other.accel, 0.0) if now > 0 else max(other.accel, 0.0))
        then = other.s + STEP * float(np.sum(predicted) - (predicted[0] + predicted[-1]) / 2) - s[-1]
        gap, its_speed = abs(then) - lengths, float(predicted[-1])
        closing = speed - its_speed if then > 0 else its_speed - speed
        partner = name in (leaders if then > 0 else followers)
        if desperate:
            safe = opening_accel(gap - max(closing, 0.0) * guard.reaction, closing, 2 * STEP) < 0.8 * guard.brake
        elif then > 0:
            safe = _can_follow(guard, speed, gap, its_speed)
            if not partner:  # nothing is expected of it, so the gap must be there already
                safe = safe and _can_follow(guard, speed_now, now - lengths, other.speed)
        elif partner:
            safe = _can_follow(guard, its_speed, gap, speed)
        else:
            eased = max(closing, 0.0) ** 2 / (2 * STRANGER_BRAKE * guard.brake)
            room = gap - max(STRANGER_REACTION - guard.reaction, 0.0) * its_speed - eased
            safe = now < -lengths and _can_follow(guard, its_speed, room, speed)
        if then > 0:
            ahead.append(other)
        if not safe:
            verdict = max(verdict, Gap.OPENING if partner or name in leaders or name in followers else Gap.BLOCKED)
    return verdict, ahead


def _can_follow(guard: Guard, speed: float, gap: float, leader_speed: float) -> bool:
    room = guard.room_behind(Leader(None, gap, leader_speed, 0.0))
    return gap >= guard.margin / 2 and room + guard.margin / 2 >= guard.stopping_distance(speed)
