"""The kernels that work on a series of speeds: another vehicle's, the way back to a plan, and the candidate cars'."""

import cython
from cython.cimports.cav_core.kernels.arrays import doubles, numbers, rows_of, singles_or_doubles, state_in, zeros

from cav_core import timing

STEP = cython.declare(cython.double, timing.STEP)


def steady_motion(s: cython.double, speed: cython.double, accel: cython.double, steps: cython.Py_ssize_t):
    """As ``cav_mpc.behaviour.prediction.steady_motion``."""
    places, speeds, before = [None] * (steps + 1), [None] * (steps + 1), -max(speed, 0.0)
    for k in range(steps + 1):
        reached = max(speed + accel * STEP * k, 0.0)
        s, before = s + (before + reached) * (STEP / 2), reached
        places[k], speeds[k] = s, reached
    return places, speeds


def announced_motion(trajectory, time, s: cython.double, speed: cython.double, steps: cython.Py_ssize_t):
    """As ``cav_mpc.behaviour.prediction.announced_motion``."""
    held = singles_or_doubles(trajectory.states)
    states = rows_of(held)
    first: cython.Py_ssize_t = round((time - trajectory.time) / STEP)
    announced = state_in(cython.address(states), first).speed
    faster = speed - announced
    places, speeds, before = [None] * (steps + 1), [None] * (steps + 1), -max(announced + faster, 0.0)
    for k in range(steps + 1):
        reached = max(state_in(cython.address(states), first + k).speed + faster, 0.0)
        s, before = s + (before + reached) * (STEP / 2), reached
        places[k], speeds[k] = s, reached
    return places, speeds


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _sample(plan: cython.p_double, last: cython.Py_ssize_t, index: cython.Py_ssize_t) -> cython.double:
    if index <= last:
        return plan[max(index, 0)]
    return plan[last] + (index - last) * (plan[last] - plan[last - 1])


def rejoining_speeds(
    plan_s,
    first: cython.Py_ssize_t,
    s: cython.double,
    speed: cython.double,
    top: cython.double,
    spare: cython.double,
    rejoining,
):
    """As ``cav_mpc.behaviour.speed_profile.rejoining_speeds``."""
    held = doubles(plan_s)
    steps: cython.Py_ssize_t = len(rejoining)
    last: cython.Py_ssize_t = max(len(held), 2) - 1
    plan, factors = numbers(held, last + 1), numbers(rejoining, 2 * steps)
    start = _sample(plan, last, first)
    slope = (4 * _sample(plan, last, first + 1) - 3 * start - _sample(plan, last, first + 2)) / (2 * STEP)
    excess, behind = speed - min(slope, top), min(max(start - s, -2 * spare), spare)
    given_up = min(excess + spare, 0.0)
    speeds = [speed] * (steps + 1)
    for k in range(steps):
        planned = (_sample(plan, last, first + k + 2) - _sample(plan, last, first + k)) / (2 * STEP)
        correction = given_up + (excess - given_up) * factors[2 * k] + behind * factors[2 * k + 1]
        speeds[k + 1] = min(planned, top) + correction
    return speeds


def stepped_bank(targets, response_times, bounds, weights, accels, asked):
    """As ``cav_mpc.control.speed_calibration.stepped_bank``."""
    rows: cython.Py_ssize_t = len(response_times)
    gains: cython.Py_ssize_t = len(targets)
    means, new_accels, new_asked = zeros(rows, gains), zeros(rows, gains), zeros(rows, gains)
    missing, times = numbers(targets, gains), numbers(response_times, rows)
    lowest, end = numbers(bounds, 2 * rows), numbers(weights, 6 * rows)
    highest, mean = lowest + rows, end + 3 * rows
    values, old = numbers(accels, rows * gains), numbers(asked, rows * gains)
    found, ends = numbers(means, rows * gains), numbers(new_accels, rows * gains)
    new = numbers(new_asked, rows * gains)
    for row in range(rows):
        for column in range(gains):
            k = row * gains + column
            new[k] = min(max(missing[column] / times[row], lowest[row]), highest[row])
            found[k] = mean[row] * values[k] + mean[rows + row] * old[k] + mean[2 * rows + row] * new[k]
            ends[k] = end[row] * values[k] + end[rows + row] * old[k] + end[2 * rows + row] * new[k]
    return means, new_accels, new_asked
