"""The kernels that roll the bicycle of ``cav_core.vehicle.bicycle`` out over the horizon."""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.cav_core.kernels.arrays import (
    State,
    contents,
    direction,
    doubles,
    numbers,
    point_at,
    states_in,
    zeros,
)
from cython.cimports.libc.math import fabs, sqrt, tan
from cython.cimports.libc.string import memset

from cav_core import columns, timing

STEP = cython.declare(cython.double, timing.STEP)


def bicycle_of(model):
    """That of a ``Linearisation``."""
    body = model.body
    return Bicycle(
        0.5 if body.integrator == "midpoint" else 0.0, 2 / cython.cast(cython.double, body.wheelbase or body.length)
    )


def advanced(car, state, accel, steer, slopes):
    """As ``advance``. Unless ``slopes`` is NULL, it gets the derivatives."""
    tangent = tan(steer)
    cosine = 1 / sqrt(1 + 0.25 * tangent * tangent)  # of the slip angle, which itself is never needed
    sine = 0.5 * tangent * cosine
    distance = (state.speed + car.share * STEP * accel) * STEP
    turn = distance * sine * car.turning
    course = direction(state.heading + car.share * turn) * point_at(cosine, sine)
    forward, sideways = course.real, course.imag
    if slopes:
        memset(slopes, 0, cython.sizeof(Transition))
        for row in range(LAST_ACCEL):
            slopes.by[row][row] = 1
        slopes.by[LAST_ACCEL][ACCEL] = 1
        slip_by_steer = 0.5 * (1 + tangent * tangent) / (1 + 0.25 * tangent * tangent)
        distance_by = cython.declare(cython.double[VARIABLES], [0, 0, 0, STEP, 0, 0, car.share * STEP * STEP, 0])
        for variable in (SPEED, ACCEL, STEER):
            slip_by: cython.double = slip_by_steer if variable == STEER else 0.0
            turn_by = (distance_by[variable] * sine + distance * cosine * slip_by) * car.turning
            course_by = slip_by + car.share * turn_by
            slopes.by[X][variable] = distance_by[variable] * forward - distance * sideways * course_by
            slopes.by[Y][variable] = distance_by[variable] * sideways + distance * forward * course_by
            slopes.by[HEADING][variable] = turn_by
        slopes.by[X][HEADING], slopes.by[Y][HEADING] = -distance * sideways, distance * forward
        slopes.by[SPEED][ACCEL] = slopes.by[DRIVEN][SPEED] = STEP
        slopes.by[DRIVEN][ACCEL] = STEP * STEP / 2
    return State(
        state.x + distance * forward, state.y + distance * sideways, state.heading + turn, state.speed + accel * STEP
    )


def rolled_out(model, start, inputs):
    """As ``cav_mpc.control.nominal.rolled_out``."""
    steps: cython.Py_ssize_t = model.steps
    car, inputs, table = bicycle_of(model), doubles(inputs), zeros(steps + 2, columns.STATE_COLUMNS)
    accels, states = numbers(inputs, 2 * steps), states_in(table, steps + 2)
    steers = accels + steps
    states[0].x, states[0].y, states[0].heading, states[0].speed = start
    for k in range(steps + 1):
        held = min(k, steps - 1)
        states[k + 1] = advanced(cython.address(car), states[k], accels[held], steers[held], cython.NULL)
    return table


def largest_move(before, after):
    """As ``cav_mpc.control.nominal.largest_move``."""
    count: cython.Py_ssize_t = len(before)
    old, new = states_in(before, count), states_in(after, count)
    move: cython.double = 0.0
    for k in range(count):
        move = max(move, fabs(new[k].x - old[k].x), fabs(new[k].y - old[k].y))
    return move


def lowest_speed(states):
    """As ``cav_mpc.control.nominal.lowest_speed``."""
    count: cython.Py_ssize_t = len(states)
    rows = states_in(states, max(count, 2))
    speed = rows[1].speed
    for k in range(2, count - 1):
        speed = min(speed, rows[k].speed)
    return speed


def as_announced(states):
    """As ``cav_mpc.control.nominal.as_announced``."""
    count: cython.Py_ssize_t = len(states)
    rows, table = states_in(states, max(count, 1)), zeros(count, columns.STATE_COLUMNS, cnp.NPY_FLOAT)
    announced = cython.cast(cython.pointer[cython.float[4]], contents(table, cnp.NPY_FLOAT, 4 * count))
    for k in range(count):
        announced[k][X], announced[k][Y] = rows[k].x - rows[0].x, rows[k].y - rows[0].y
        announced[k][HEADING], announced[k][SPEED] = rows[k].heading, rows[k].speed
    return rows[0].x, rows[0].y, table


def shifted(inputs, states):
    """As ``cav_mpc.control.nominal.shifted``."""
    steps: cython.Py_ssize_t = len(inputs) // 2
    inputs, found = doubles(inputs), zeros(2 * steps)
    old, new, start = numbers(inputs, 2 * steps), numbers(found, 2 * steps), states_in(states, 2)[1]
    for k in range(steps):
        later = min(k + 1, steps - 1)
        new[k], new[steps + k] = old[later], old[steps + later]
    return found, [start.x, start.y, start.heading, start.speed]
