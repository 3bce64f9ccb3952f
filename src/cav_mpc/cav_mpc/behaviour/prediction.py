"""Where another vehicle is and will be: by the trajectory that it announced, or by its present motion."""

from __future__ import annotations

import math
import struct
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import HEADING, OBJECT_COLUMNS, SPEED, STATE_COLUMNS, X, Y
from cav_core.compiled import has_kernel
from cav_core.messages import Trajectory
from cav_core.road import Lane
from cav_core.timing import ROUNDING, STEP

ALONG_THE_LANE = 0.9  # cosine of the angle up to which a vehicle is taken to follow a lane
_ROW = struct.Struct("7d")

Motion = tuple[list[float], list[float]]  # s in m and the speed in m/s, now and after each step


@has_kernel("cav_mpc.kernels.surroundings")
def claims_of(trajectories: list[Trajectory], time: float) -> Array:
    """Where each trajectory puts its vehicle at a time, as the rows of an ``Objects`` table."""
    return np.frombuffer(b"".join([_claimed_row(each, time) for each in trajectories])).reshape(-1, OBJECT_COLUMNS)


@lru_cache(maxsize=512)  # in process, every neighbour asks the same
def _claimed_row(trajectory: Trajectory, time: float) -> bytes:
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


@has_kernel("cav_mpc.kernels.surroundings")
def with_rows(table: Array, more: Array, rows: list[int]) -> Array:
    """An ``Objects`` table, and below it these rows of another."""
    return np.concatenate([table, more.take(rows, axis=0)])


def brought_forward(table: Array, age: float) -> Array:
    """An ``Objects`` table after its bodies have gone straight on for ``age`` seconds."""
    if age < ROUNDING:
        return table
    table = table.copy()
    table[:, X] += age * table[:, SPEED] * np.cos(table[:, HEADING])
    table[:, Y] += age * table[:, SPEED] * np.sin(table[:, HEADING])
    return table


@has_kernel("cav_mpc.kernels.speeds")
def steady_motion(s: float, speed: float, accel: float, steps: int) -> Motion:
    """From s at a constant acceleration."""
    return _driven(s, [speed + accel * STEP * k for k in range(steps + 1)], 0.0)


@has_kernel("cav_mpc.kernels.speeds")
def announced_motion(trajectory: Trajectory, time: float, s: float, speed: float, steps: int) -> Motion:
    """From ``time`` on with a trajectory's changes of speed, for a vehicle that is seen at s and at ``speed``."""
    first, states = round((time - trajectory.time) / STEP), trajectory.states
    if first >= 0 and first + steps < len(states):
        speeds: list[float] = states[first : first + steps + 1, SPEED].tolist()
    else:
        announced: list[float] = states[:, SPEED].tolist()
        speeds = ([announced[0]] * -first + announced[max(first, 0) :])[: steps + 1]
        speeds += [announced[-1]] * (steps + 1 - len(speeds))
    return _driven(s, speeds, speed - speeds[0])


def guessed_trajectory(row: Array, time: float, steps: int, lane: Lane | None, s: float) -> Trajectory:
    """For a row of ``Objects``: along the lane in which it is at s, or else straight on. Only braking goes on."""
    x, y, heading, speed, accel, length, width = row.tolist()
    point, direction = complex(x, y), complex(math.cos(heading), math.sin(heading))
    travelled, speeds = np.array(steady_motion(0.0, speed, min(accel, 0.0), steps))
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


def _driven(s: float, speeds: list[float], faster: float) -> Motion:
    """From s, for the speeds at each step with ``faster`` added to them. Braking ends at a standstill."""
    reached = [speed + faster if speed + faster > 0 else 0.0 for speed in speeds]
    places, before = [], -reached[0]
    for speed in reached:
        s, before = s + (before + speed) * (STEP / 2), speed
        places.append(s)
    return places, reached
