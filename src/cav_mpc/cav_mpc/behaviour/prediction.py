"""Where another vehicle is and will be: by the trajectory that it announced, or by its present motion."""

from __future__ import annotations

import math
import struct
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import HEADING, SPEED, STATE_COLUMNS, X, Y
from cav_core.messages import Trajectory
from cav_core.road import Lane
from cav_core.timing import ROUNDING, STEP

ALONG_THE_LANE = 0.9  # cosine of the angle up to which a vehicle is taken to follow a lane
_ROW = struct.Struct("7d")


@lru_cache(maxsize=512)  # in process, every neighbour asks the same
def claimed_row(trajectory: Trajectory, time: float) -> bytes:
    """Where a trajectory puts its vehicle at a time, as the bytes of a row of an ``Objects`` table."""
    states = trajectory.states
    index = min(max(round((time - trajectory.time) / STEP), 0), len(states) - 2)
    (x, y, heading, speed), following = states[index : index + 2].tolist()
    x, y, rest = x + trajectory.x, y + trajectory.y, time - trajectory.time - index * STEP
    accel = (following[SPEED] - speed) / STEP
    if rest < -ROUNDING:  # the trajectory begins only after its vehicle's delay
        distance, speed = rest * (speed + rest * accel / 2), speed + rest * accel
        x, y = x + distance * math.cos(heading), y + distance * math.sin(heading)
    elif rest > ROUNDING:
        x, y = x + rest * speed * math.cos(heading), y + rest * speed * math.sin(heading)
    return _ROW.pack(x, y, heading, speed, accel, trajectory.length, trajectory.width)


def brought_forward(table: Array, age: float) -> Array:
    """An ``Objects`` table after its bodies have gone straight on for ``age`` seconds."""
    if age < ROUNDING:
        return table
    table = table.copy()
    table[:, X] += age * table[:, SPEED] * np.cos(table[:, HEADING])
    table[:, Y] += age * table[:, SPEED] * np.sin(table[:, HEADING])
    return table


def steady_motion(speed: float, accel: float, steps: int) -> tuple[Array, Array]:
    """Distances and speeds (steps + 1,), now and after each step, at a constant acceleration."""
    return _driven(speed + accel * STEP * _step_numbers(0, steps))


def announced_motion(trajectory: Trajectory, time: float, speed: float, steps: int) -> tuple[Array, Array]:
    """The same from ``time`` on with a trajectory's changes of speed, for a vehicle that is seen at ``speed``."""
    first = round((time - trajectory.time) / STEP)
    speeds = trajectory.states[:, SPEED].take(_step_numbers(first, steps), mode="clip").astype(float)
    return _driven(speeds + (speed - speeds.item(0)))


def guessed_trajectory(row: Array, time: float, steps: int, lane: Lane | None, s: float) -> Trajectory:
    """For a row of ``Objects``: along the lane in which it is at s, or else straight on. Only braking goes on."""
    x, y, heading, speed, accel, length, width = row.tolist()
    point, direction = complex(x, y), complex(math.cos(heading), math.sin(heading))
    travelled, speeds = steady_motion(speed, min(accel, 0.0), steps)
    states = np.empty((len(speeds), STATE_COLUMNS))
    if lane and (direction / lane.pose(s)[1]).real > ALONG_THE_LANE:
        centres, tangents = lane.at(s + travelled)
        offsets = centres + (point - centres[0]) / tangents[0] * tangents - point
        states[:, HEADING] = np.angle(tangents)
    else:
        offsets, states[:, HEADING] = travelled * direction, heading
    states[:, X], states[:, Y], states[:, SPEED] = offsets.real, offsets.imag, speeds
    return Trajectory(
        sender="", route="", time=time, iteration=0, s=s, x=x, y=y, length=length, width=width, states=states
    )


@lru_cache(maxsize=256)
def _step_numbers(first: int, steps: int) -> Array:
    return np.arange(first, first + steps + 1)


def _driven(speeds: Array) -> tuple[Array, Array]:
    """Distances for the speeds at each step, and those speeds. Braking ends at a standstill."""
    speeds = np.maximum(speeds, 0.0)
    return STEP * (speeds.cumsum() - (speeds + speeds.item(0)) / 2), speeds
