"""The kernels of ``cav_mpc.behaviour``: where the others claim to be, and which of the seen vehicles they are."""

import cython
from cython.cimports.cav_core.kernels.arrays import (
    Body,
    bodies_in,
    direction,
    doubles,
    numbers,
    point_at,
    rows_of,
    singles_or_doubles,
    size_of,
    state_in,
    zeros,
)
from cython.cimports.libc.math import INFINITY, fabs, rint

from cav_core import columns, timing

STEP = cython.declare(cython.double, timing.STEP)
ROUNDING = cython.declare(cython.double, timing.ROUNDING)


def claims_of(trajectories: list, time: cython.double):
    """As ``cav_mpc.behaviour.prediction.claims_of``."""
    table = zeros(len(trajectories), columns.OBJECT_COLUMNS)
    claims = bodies_in(table, len(trajectories))
    for row in range(len(trajectories)):
        claims[row] = _claim(trajectories[row], time)
    return table


@cython.cfunc
def _claim(trajectory: object, time: cython.double) -> Body:
    held = singles_or_doubles(trajectory.states)
    states = rows_of(held)
    age: cython.double = time - cython.cast(cython.double, trajectory.time)
    index = cython.cast(cython.Py_ssize_t, min(max(rint(age / STEP), 0.0), states.count - 2.0))
    state = state_in(cython.address(states), index)
    accel = (state_in(cython.address(states), index + 1).speed - state.speed) / STEP
    point = point_at(state.x, state.y) + point_at(trajectory.x, trajectory.y)
    rest: cython.double = age - index * STEP
    if fabs(rest) > ROUNDING:
        gained: cython.double = rest * accel if rest < 0 else 0.0
        point += rest * (state.speed + gained / 2) * direction(state.heading)
        state.speed += gained
    return Body(point.real, point.imag, state.heading, state.speed, accel, trajectory.length, trajectory.width)


def with_rows(table, more, rows: list):
    """As ``cav_mpc.behaviour.prediction.with_rows``."""
    table, more = doubles(table), doubles(more)
    count: cython.Py_ssize_t = len(table)
    found = zeros(count + len(rows), columns.OBJECT_COLUMNS)
    above, bodies = bodies_in(table, count), bodies_in(found, count + len(rows))
    for row in range(count):
        bodies[row] = above[row]
    for row in range(len(rows)):
        source: cython.size_t = rows[row]
        bodies[count + row] = bodies_in(more, source + 1)[source]
    return found


def matches(claims, table, widths: cython.double, noise: cython.double, harder: cython.double):
    """As ``cav_mpc.behaviour.matching.matches``."""
    table, found = doubles(table), []
    count: cython.Py_ssize_t = len(table)
    claimed, seen = bodies_in(claims, len(claims)), bodies_in(table, count)
    for speaker in range(len(claims)):
        claim = claimed[speaker]
        nearest: cython.Py_ssize_t = 0
        least = INFINITY
        for row in range(count):
            apart = size_of(point_at(claim.x - seen[row].x, claim.y - seen[row].y))
            if apart < least:
                nearest, least = row, apart
        if least < widths * claim.width + noise:
            found.append((speaker, nearest, seen[nearest].accel > claim.accel - harder))
    return found


def nearest_rows(table, x: cython.double, y: cython.double, most: cython.Py_ssize_t):
    """As ``cav_mpc.behaviour.matching.nearest_rows``."""
    table, found = doubles(table), []
    count: cython.Py_ssize_t = len(table)
    scratch = zeros(count)
    bodies, distances = bodies_in(table, count), numbers(scratch, count)
    for row in range(count):
        distances[row] = size_of(point_at(bodies[row].x - x, bodies[row].y - y))
    for _ in range(min(most, count)):
        nearest: cython.Py_ssize_t = 0
        for row in range(count):
            if distances[row] < distances[nearest]:
                nearest = row
        found.append(nearest)
        distances[nearest] = INFINITY
    return found
