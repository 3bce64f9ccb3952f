"""The guard's other half: whether the gap in the target lane will be safe when the body reaches the lane line."""

from __future__ import annotations

from collections.abc import Collection
from enum import IntEnum
from typing import NamedTuple

from cav_core.occupancy import Occupant
from cav_core.timing import STEP
from cav_core.vehicle.following import opening_accel
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.safety.guard import Guard, Leader

STRANGER_REACTION = 0.6  # s, granted to a vehicle behind that has promised nothing
STRANGER_BRAKE = 0.4  # share of the guard's braking that it may be asked for


class Gap(IntEnum):
    SAFE = 0
    OPENING = 1  # only partners are in the way, and they are making room
    BLOCKED = 2


class Promises(NamedTuple):
    leaders: Collection[str]  # go first by agreement
    followers: Collection[str]  # have promised to yield, and not too long ago


class Approach(NamedTuple):
    """The merging vehicle now, and ``steps`` later when its body reaches the lane line."""

    length: float
    s: float
    speed: float
    steps: int
    s_then: float
    speed_then: float
    begun: bool  # it steers over already
    desperate: bool  # it can no longer stop in its lane, so any gap will do in which braking avoids contact


def judge_gap(
    guard: Guard, me: Approach, others: list[Occupant], view: Surroundings, promises: Promises
) -> tuple[Gap, list[Occupant]]:
    """The verdict on the vehicles in the target lane, and those of them that will be ahead."""
    verdict, ahead = Gap.SAFE, []
    slack = guard.margin * (0.75 if me.begun else 0.25)  # more once begun, or the verdict would flicker
    for other in others:
        name, lengths, now = view.names.get(other.row), (me.length + other.length) / 2, other.s - me.s
        travelled, speeds = view.motion(other, me.steps, min(other.accel, 0.0) if now > 0 else max(other.accel, 0.0))
        then, speed = other.s + float(travelled[-1]) - me.s_then, float(speeds[-1])
        gap, closing = abs(then) - lengths, me.speed_then - speed if then > 0 else speed - me.speed_then
        if me.desperate:
            safe = opening_accel(gap - max(closing, 0.0) * guard.reaction, closing, 2 * STEP) < 0.8 * guard.brake
        elif then > 0:
            safe = _can_follow(guard, me.speed_then, gap + slack, speed)
            if name not in promises.leaders:  # nothing is expected of it, so the gap must be there already
                safe = safe and _can_follow(guard, me.speed, now - lengths + slack, other.speed)
        elif name in promises.followers:
            safe = _can_follow(guard, speed, gap + slack, me.speed_then)
        else:
            eased = max(closing, 0.0) ** 2 / (2 * STRANGER_BRAKE * guard.brake)
            room = gap + slack - max(STRANGER_REACTION - guard.reaction, 0.0) * speed - eased
            safe = now < -lengths and _can_follow(guard, speed, room, me.speed_then)
        if then > 0:
            ahead.append(other)
        if not safe:
            verdict = max(
                verdict, Gap.OPENING if name in promises.leaders or name in promises.followers else Gap.BLOCKED
            )
    return verdict, ahead


def _can_follow(guard: Guard, speed: float, gap: float, leader_speed: float) -> bool:
    return gap >= guard.margin and guard.room_behind(Leader(None, gap, leader_speed, 0.0)) >= guard.stopping_distance(
        speed
    )
