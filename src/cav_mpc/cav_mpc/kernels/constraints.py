"""The kernels that lay out what one iteration tracks and keeps clear of: the course, the grip and the neighbours."""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.cav_core.kernels.arrays import (
    direction,
    doubles,
    numbers,
    point_at,
    points,
    rows_of,
    singles_or_doubles,
    size_of,
    state_in,
    states_in,
    zeros,
)
from cython.cimports.cav_core.kernels.lanes import PathView, path_pose, path_view, sample_at
from cython.cimports.libc.math import INFINITY, fabs

from cav_core import timing

STEP = cython.declare(cython.double, timing.STEP)
TINY = cython.declare(cython.double, 1e-9)  # m²/s², so that a standing vehicle has a bound on its steering
TARGET_COLUMNS = cython.declare(cython.int, 5)

Edges = cython.struct(point=cython.doublecomplex, normal=cython.doublecomplex, right=cython.double, left=cython.double)


def targets_of(course, states, follows_path: cython.bint):
    """As ``cav_mpc.control.course.targets_of``."""
    wanted: list = course.s
    start: cython.double = course.start
    count = len(wanted) - 1
    table, along, path = zeros(count, TARGET_COLUMNS), zeros(count), path_view(course.path)
    targets, nominal, rows = numbers(table, count * TARGET_COLUMNS), numbers(along, count), states_in(states, count + 1)
    speeds: cython.double = 0.0
    for k in range(count):
        speeds += rows[k + 1].speed + rows[k].speed
        nominal[k] = start + speeds * (STEP / 2)
        s: cython.double = wanted[k + 1]
        pose, target = path_pose(cython.address(path), nominal[k] if follows_path else s), targets + k * TARGET_COLUMNS
        target[0], target[1], target[2], target[3] = (
            pose.point.real,
            pose.point.imag,
            pose.tangent.real,
            pose.tangent.imag,
        )
        target[4] = s - start
    return table, along


def edges_along(path, nominal, stride: cython.Py_ssize_t, length: cython.double, inset: cython.double):
    """As ``cav_mpc.control.course.edges_along``."""
    count: cython.Py_ssize_t = len(nominal)
    checks, view, along = (count - 1) // stride, path_view(path), numbers(nominal, count)
    found = zeros(checks, 2, cnp.NPY_CDOUBLE), zeros(checks, 2, cnp.NPY_CDOUBLE), zeros(checks, 2), zeros(checks, 2)
    centres, normals = points(found[0], 2 * checks), points(found[1], 2 * checks)
    right, left = numbers(found[2], 2 * checks), numbers(found[3], 2 * checks)
    for row in range(2 * checks):
        s = along[(row // 2 + 1) * stride - 1] + (length / 2 if row % 2 else -length / 2)
        edges = _edges_at(cython.address(view), s, inset)
        centres[row], normals[row], right[row], left[row] = edges.point, edges.normal, edges.right, edges.left
    return found


@cython.cfunc
@cython.exceptval(check=False)
def _edges_at(path: cython.pointer[PathView], s: cython.double, inset: cython.double) -> Edges:
    own = sample_at(cython.address(path.lane), s)
    half = own.width / 2 - inset
    if not path.has_target or s < path.start:
        return Edges(own.point, point_at(-own.tangent.imag, -own.tangent.real), -half, half)
    target = sample_at(cython.address(path.target), s)
    normal, target_half = point_at(-target.tangent.imag, -target.tangent.real), target.width / 2 - inset
    if s > path.lane.end:
        return Edges(target.point, normal, -target_half, target_half)
    beside = ((own.point - target.point) * normal).real
    return Edges(target.point, normal, min(beside - half, -target_half), max(beside + half, target_half))


def furthest_outside(corridor, states, limits, checks: cython.Py_ssize_t):
    """As ``cav_mpc.problem.furthest_outside``."""
    stride: cython.Py_ssize_t = limits.edge_stride
    centres, normals = points(corridor.points, 2 * checks), points(corridor.normals, 2 * checks)
    right, left = numbers(corridor.right, 2 * checks), numbers(corridor.left, 2 * checks)
    rows, ends, furthest = states_in(states, checks * stride + 1), numbers(limits.ends, 2), -INFINITY
    for check in range(checks):
        state = rows[(check + 1) * stride]
        forward = direction(state.heading)
        for row in range(2 * check, 2 * check + 2):
            offset = ((point_at(state.x, state.y) - centres[row] + forward * ends[row % 2]) * normals[row]).real
            furthest = max(furthest, right[row] - offset, offset - left[row])
    return furthest


def within_grip(limits, states, most: cython.double, steer: cython.double):
    """As ``cav_mpc.problem.within_grip``."""
    steps: cython.Py_ssize_t = len(limits.unwinding)
    states, lowest, highest = (
        doubles(states),
        cnp.PyArray_NewCopy(limits.lower, cnp.NPY_CORDER),
        cnp.PyArray_NewCopy(limits.upper, cnp.NPY_CORDER),
    )
    rows, unwinding = states_in(states, steps), numbers(limits.unwinding, steps)
    lower, upper = numbers(lowest, 2 * steps) + steps, numbers(highest, 2 * steps) + steps
    for k in range(steps):
        angle = max(most / (rows[k].speed * rows[k].speed + TINY), fabs(steer) - unwinding[k])
        upper[k] = min(angle, upper[k])
        lower[k] = -upper[k]
    return lowest, highest


def circles_along(covers: list, steps: cython.Py_ssize_t):
    """As ``cav_mpc.control.clearance.circles_along``."""
    count: cython.Py_ssize_t = 0
    for cover in covers:
        count += len(cover.offsets)
    table, column = zeros(count, steps, cnp.NPY_CDOUBLE), zeros(count, 1)
    centres, distances = points(table, count * steps), numbers(column, count)
    for cover in covers:
        other = cover.other
        held = singles_or_doubles(other.states)
        states = rows_of(held)
        first: cython.Py_ssize_t = cover.first
        circles: cython.Py_ssize_t = len(cover.offsets)
        distance: cython.double = cover.distance
        offsets, origin = numbers(cover.offsets, circles), point_at(other.x, other.y)
        heading, forward = 0.0, point_at(1.0, 0.0)
        for k in range(steps):
            index = min(max(first + k, 0), states.count - 1)
            state = state_in(cython.address(states), index)
            if state.heading != heading:
                heading, forward = state.heading, direction(state.heading)
            beyond = (first + k - index) * (STEP * state.speed)
            for circle in range(circles):
                centres[circle * steps + k] = point_at(state.x, state.y) + origin + (offsets[circle] + beyond) * forward
        for circle in range(circles):
            distances[circle] = distance
        centres, distances = centres + circles * steps, distances + circles
    return table, column


def room_to_spare(circles, states):
    """As ``cav_mpc.control.clearance.room_to_spare``."""
    count: cython.Py_ssize_t = len(circles.distances)
    steps: cython.Py_ssize_t = len(states) - 2
    centres, kept = points(circles.centres, count * steps), numbers(circles.distances, count)
    rows, found = states_in(states, steps + 1) + 1, []
    for circle in range(count):
        least = INFINITY
        for k in range(steps):
            least = min(least, size_of(centres[circle * steps + k] - point_at(rows[k].x, rows[k].y)))
        found.append(least - kept[circle])
    return found
