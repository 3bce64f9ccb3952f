"""The kernels that step the longitudinal model of ``cav_planner.model`` through its horizon."""

import cython
from cython.cimports.cav_core.kernels.arrays import doubles, numbers, zeros

from cav_core import timing

STEP = cython.declare(cython.double, timing.STEP)
Motion = cython.struct(s=cython.double, v=cython.double, a=cython.double)


@cython.cfunc
def _motion_in(start: object) -> Motion:
    start = doubles(start)
    return cython.cast(cython.pointer[Motion], numbers(start, 3))[0]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _advanced(transition: cython.p_double, state: Motion, asked: cython.double) -> Motion:
    """``transition`` (3, 4) times the state and the input."""
    return Motion(
        transition[0] * state.s + transition[1] * state.v + transition[2] * state.a + transition[3] * asked,
        transition[5] * state.v + transition[6] * state.a + transition[7] * asked,
        transition[10] * state.a + transition[11] * asked,
    )


def states_of(model, start, inputs):
    """As ``cav_planner.model.states_of``."""
    count: cython.Py_ssize_t = model.inputs
    held: cython.Py_ssize_t = model.steps_per_input
    table, inputs = zeros(count * held + 1, 3), doubles(inputs)
    transition, asked = numbers(model.step_transition, 12), numbers(inputs, count)
    states = cython.cast(cython.pointer[Motion], numbers(table, 3 * (count * held + 1)))
    states[0] = _motion_in(start)
    for k in range(count * held):
        states[k + 1] = _advanced(transition, states[k], asked[k // held])
    return table


def motion_of(model, start, inputs):
    """As ``cav_planner.model.motion_of``."""
    count: cython.Py_ssize_t = model.inputs
    table, inputs = zeros(2, count), zeros(count) if inputs is None else doubles(inputs)
    transition, asked, motion = numbers(model.input_transition, 12), numbers(inputs, count), numbers(table, 2 * count)
    state = _motion_in(start)
    for k in range(count):
        state = _advanced(transition, state, asked[k])
        motion[k], motion[count + k] = state.s, state.v
    return table


def steady_motion(model, start, accel: cython.double, top: cython.double):
    """As ``cav_planner.model.steady_motion``."""
    count: cython.Py_ssize_t = model.inputs
    state, inputs = _motion_in(start), zeros(count)
    asked, times = numbers(inputs, count), numbers(model.times, count)
    after_lag: cython.double = state.v + state.a * cython.cast(cython.double, model.lag)
    before = after_lag
    for k in range(count):
        speed = min(max(after_lag + accel * times[k], 0.0), max(top, after_lag))
        asked[k], before = (speed - before) / times[0], speed
    return motion_of(model, start, inputs)
