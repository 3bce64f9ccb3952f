"""The kernels of ``cav_core.road``: points along a path, and the bodies in a lane."""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.cav_core.kernels.arrays import (
    bodies_in,
    direction,
    doubles,
    numbers,
    point_at,
    points,
    size_of,
    zeros,
)
from cython.cimports.libc.math import INFINITY, M_PI, cos, fabs, sin

SAMPLE_COLUMNS = cython.declare(cython.int, 6)


def lane_view(lane):
    """A ``Lane``, for as long as the caller holds on to it."""
    table = lane.table
    count: cython.Py_ssize_t = len(table)
    samples = cython.cast(cython.pointer[Sample], numbers(table, max(count, 1) * SAMPLE_COLUMNS))
    return LaneView(samples, count, samples[0].s, samples[count - 1].s, lane.spacing, lane.is_straight)


def path_view(path):
    """The same for a ``Path``."""
    lane, target = lane_view(path.lane), path.target
    if target is None:
        return PathView(lane, lane, False, False, 0.0, 1.0, path.aside)
    return PathView(lane, lane_view(target), True, path.smooth, path.start, path.length, path.aside)


def sample_at(lane, s):
    """The nearest one, as by ``Lane.index``."""
    index: cython.double = s / lane.spacing + (0.5 - lane.start / lane.spacing)
    if index >= lane.count:
        return lane.samples + lane.count - 1
    return lane.samples + (cython.cast(cython.Py_ssize_t, index) if index > 0 else 0)


@cython.cfunc
@cython.exceptval(check=False)
def lane_pose(lane: cython.pointer[LaneView], s: cython.double) -> Pose:
    """As ``Lane.at``."""
    if lane.is_straight:
        first = lane.samples
        return Pose(s * first.tangent + (first.point - lane.start * first.tangent), first.tangent)
    sample = sample_at(lane, s)
    return Pose(sample.point + sample.tangent * (s - sample.s), sample.tangent)


def path_pose(path, s):
    """As ``points_on``, for one s."""
    own = lane_pose(cython.address(path.lane), s)
    own.point += point_at(0.0, path.aside) * own.tangent
    if not path.has_target or s <= path.start:
        return own
    target = lane_pose(cython.address(path.target), s)
    share: cython.double = min((s - path.start) / path.length, 1.0)
    slope: cython.double = (share < 1) / path.length
    if path.smooth:
        share, slope = (1 - cos(M_PI * share)) / 2, sin(M_PI * share) * (M_PI / 2 / path.length)
    across = target.point - own.point
    tangent = own.tangent + share * (target.tangent - own.tangent) + slope * across
    return Pose(own.point + share * across, tangent * (1 / size_of(tangent)))


def points_on(path, s):
    """As ``cav_core.road.path.points_on``."""
    view, given = path_view(path), doubles(s)
    count: cython.Py_ssize_t = len(given)
    found_points, found_tangents = zeros(count, -1, cnp.NPY_CDOUBLE), zeros(count, -1, cnp.NPY_CDOUBLE)
    along, centres, tangents = numbers(given, count), points(found_points, count), points(found_tangents, count)
    for k in range(count):
        pose = path_pose(cython.address(view), along[k])
        centres[k], tangents[k] = pose.point, pose.tangent
    return found_points, found_tangents


@cython.cfunc
@cython.exceptval(check=False)
def _beside(
    lane: cython.pointer[LaneView], stride: cython.Py_ssize_t, point: cython.doublecomplex
) -> cython.pointer[Sample]:
    """The sample onto whose tangent ``Lane.locate_all`` projects a point."""
    if lane.is_straight:
        return lane.samples
    nearest, least = lane.samples, INFINITY
    for coarse in range((lane.count + stride - 1) // stride):
        sample = lane.samples + coarse * stride
        distance = size_of(point - sample.point)
        if distance < least:
            nearest, least = sample, distance
    return sample_at(lane, nearest.s + ((point - nearest.point) * nearest.tangent.conjugate()).real)


def bodies_within(lane, table, share: cython.double, lookahead: cython.double, announced):
    """As ``cav_core.road.occupancy.bodies_within``."""
    view, table = lane_view(lane), doubles(table)
    count: cython.Py_ssize_t = len(table)
    stride: cython.Py_ssize_t = max(lane.stride, 1)
    across: cython.double = lane.across
    bodies, found = bodies_in(table, count), []
    for row in range(count):
        body = bodies[row]
        point = point_at(body.x, body.y)
        sample = _beside(cython.address(view), stride, point)
        local = (point - sample.point) * sample.tangent.conjugate()
        angle = direction(body.heading) * sample.tangent.conjugate()
        s: cython.double = sample.s + local.real
        reach = (
            share * sample_at(cython.address(view), s).width
            + body.width * fabs(angle.real)
            + body.length * fabs(angle.imag)
        ) / 2
        aside_then = local.imag + angle.imag * body.speed * lookahead
        cuts_in: cython.bint = fabs(local.imag) < across and fabs(aside_then) < reach
        if (fabs(local.imag) < reach or (cuts_in and row not in announced)) and s - body.length < view.end:
            speed: cython.double = body.speed * angle.real
            found.append((s, speed if speed > 0 else 0.0, body.accel, body.length, row))
    found.sort()
    return found
