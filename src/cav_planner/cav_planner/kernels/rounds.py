"""The kernels of a round of the pairwise method: a pair's update, the vehicle's own QP, and what it sends."""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.cav_core.kernels.arrays import bodies_in, contents, dot, doubles, numbers, point_at, size_of, zeros
from cython.cimports.libc.math import INFINITY, fabs, rint

UNBOUNDED = cython.declare(cython.double, 1e30)  # what DAQP takes for no bound


def missing_gaps(unit, bounds, leader, follower):
    """As ``cav_planner.pairwise.pair.missing_gaps``."""
    size: cython.Py_ssize_t = len(leader)
    count: cython.Py_ssize_t = len(bounds)
    bounds, leader, follower, found = doubles(bounds), doubles(leader), doubles(follower), zeros(count)
    rows, needed, missing = numbers(unit, count * 2 * size), numbers(bounds, count), numbers(found, count)
    first, second, most = numbers(leader, size), numbers(follower, size), -INFINITY
    for k in range(count):
        row, acting = rows + k * 2 * size, k % size + 1  # no input acts on an earlier time
        missing[k] = needed[k] - dot(row, first, acting) - dot(row + size, second, acting)
        most = max(most, missing[k])
    return found, most


def relaxed(target, projected, inputs, relaxation: cython.double, most: cython.double):
    """As ``cav_planner.pairwise.pair.relaxed``."""
    size: cython.Py_ssize_t = len(inputs)
    found = zeros(size)
    old, wanted, own, new = numbers(target, size), numbers(projected, size), numbers(inputs, size), numbers(found, size)
    for k in range(size):
        new[k] = old[k] + relaxation * (wanted[k] - own[k])
        if fabs(new[k] - own[k]) > most:
            new[k] = own[k] + (most if new[k] > own[k] else -most)
    return found


def reflected(target, inputs):
    """As ``cav_planner.pairwise.pair.reflected``."""
    size: cython.Py_ssize_t = len(inputs)
    found = zeros(size)
    pulled_to, own, proposal = numbers(target, size), numbers(inputs, size), numbers(found, size)
    for k in range(size):
        proposal[k] = 2 * own[k] - pulled_to[k]
    return found


def rounded_sum(inputs, proposal, counts: cython.double):
    """As ``cav_planner.pairwise.payload.rounded_sum``."""
    size: cython.Py_ssize_t = len(inputs)
    found = zeros(size)
    own, proposed, heard = numbers(inputs, size), numbers(proposal, size), numbers(found, size)
    for k in range(size):
        heard[k] = (rint(counts * own[k]) + rint(counts * (proposed[k] - own[k]))) / counts
    return found


def compact_values(head: cython.double, inputs, offers, accel_counts: cython.double, bound_counts: cython.double):
    """As ``cav_planner.pairwise.payload.compact_values``."""
    size: cython.Py_ssize_t = len(inputs)
    total: cython.Py_ssize_t = 1 + size
    for offer in offers:
        total += size + (0 if offer.bounds is None else len(offer.bounds))
    found, own = zeros(total, -1, cnp.NPY_FLOAT), numbers(inputs, size)
    values = cython.cast(cython.p_float, contents(found, cnp.NPY_FLOAT, total))
    values[0] = head
    for k in range(size):
        values[1 + k] = rint(accel_counts * own[k])
    values += 1 + size
    for offer in offers:
        proposal = numbers(offer.proposal, size)
        for k in range(size):
            values[k] = rint(accel_counts * (proposal[k] - own[k]))
        values += size
        if offer.bounds is not None:
            count: cython.Py_ssize_t = len(offer.bounds)
            bounds = numbers(offer.bounds, count)
            for k in range(count):
                values[k] = rint(bound_counts * bounds[k])
            values += count
    return found


def part_of(values, first: cython.size_t, size: cython.Py_ssize_t, counts: cython.double):
    """As ``cav_planner.pairwise.payload.part_of``."""
    values = cnp.PyArray_FROM_OTF(values, cnp.NPY_FLOAT, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST)
    found = zeros(size)
    given, part = cython.cast(cython.p_float, contents(values, cnp.NPY_FLOAT, first + size)), numbers(found, size)
    for k in range(size):
        part[k] = given[first + k] / counts
    return found


def pulled(gradient, targets, rho: cython.double):
    """As ``cav_planner.pairwise.costs.pulled``."""
    size: cython.Py_ssize_t = len(gradient)
    found = zeros(size)
    own, total = numbers(gradient, size), numbers(found, size)
    for target in targets:
        pulled_to = numbers(target, size)
        for k in range(size):
            total[k] += pulled_to[k]
    for k in range(size):
        total[k] = own[k] - rho * total[k]
    return found


def cost_of(costs, inputs, wished_inputs, excess_speeds):
    """As ``cav_planner.pairwise.costs.cost_of``."""
    size: cython.Py_ssize_t = len(inputs)
    own, wished, excess = numbers(inputs, size), numbers(wished_inputs, size), numbers(excess_speeds, size)
    speeds, weights = numbers(costs.speeds, size * size), numbers(costs.speed_weights, size)
    cost: cython.double = 0.0
    for k in range(size):
        cost += (own[k] - wished[k]) ** 2 + weights[k] * (excess[k] + dot(speeds + k * size, own, k + 1)) ** 2
    return cost


def free_minimum(matrices, gradient, lower, upper, tolerance: cython.double):
    """As ``cav_planner.qp.free_minimum``."""
    size: cython.Py_ssize_t = len(gradient)
    count: cython.Py_ssize_t = len(matrices.rows)
    gradient, lower, upper, found = doubles(gradient), doubles(lower), doubles(upper), zeros(size)
    descent, rows = numbers(matrices.descent, size * size), numbers(matrices.rows, count * size)
    slopes, free = numbers(gradient, size), numbers(found, size)
    lowest, highest = numbers(lower, size + count), numbers(upper, size + count)
    for k in range(size):
        free[k] = dot(descent + k * size, slopes, size)
    for k in range(size + count):
        value = free[k] if k < size else dot(rows + (k - size) * size, free, size)
        if not (lowest[k] - value <= tolerance and value - highest[k] <= tolerance):
            return None
    return found


def far_from(table, places: list):
    """As ``cav_planner.pairwise.silent.far_from``."""
    table, found = doubles(table), []
    bodies = bodies_in(table, len(table))
    for row in range(len(table)):
        for place in places:
            if (
                size_of(point_at(bodies[row].x, bodies[row].y) - cython.cast(cython.doublecomplex, place))
                <= bodies[row].width
            ):
                break
        else:
            found.append(row)
    return found


def both_sides(on_leader, leader, on_follower, follower):
    """As ``cav_planner.pairwise.gap_rule.both_sides``."""
    size: cython.Py_ssize_t = leader.shape[1]
    found, first, second = zeros(2, size), numbers(on_leader, 4), numbers(on_follower, 4)
    ahead, behind, rows = numbers(leader, 2 * size), numbers(follower, 2 * size), numbers(found, 2 * size)
    for row in range(2):
        for k in range(size):
            rows[row * size + k] = first[2 * row] * ahead[k] + first[2 * row + 1] * ahead[size + k]
            rows[row * size + k] -= second[2 * row] * behind[k] + second[2 * row + 1] * behind[size + k]
    return found


def required_gaps(
    bodies: cython.double,
    margins,
    growth,
    expected,
    reaction: cython.double,
    brake: cython.double,
    waived: cython.double,
):
    """As ``cav_planner.pairwise.gap_rule.required_gaps``."""
    size: cython.Py_ssize_t = expected.shape[1]
    full_from: cython.double = growth.full_from
    slope: cython.double = growth.slope
    until: cython.double = growth.until
    found, margin, motion = zeros(2, size), numbers(margins, 2), numbers(expected, 2 * size)
    required = numbers(found, 2 * size)
    for k in range(size):
        s, speed = motion[k], motion[size + k]
        stop = s + speed * (reaction + speed / (2 * brake))
        required[k] = waived if s > until else bodies + margin[0] - slope * max(full_from - s, 0.0)
        required[size + k] = waived if s > until else bodies + margin[1] - slope * max(full_from - stop, 0.0)
    return found


def rounded(values, lowest: cython.double, counts: cython.double):
    """As ``cav_planner.pairwise.payload.rounded``."""
    size: cython.Py_ssize_t = len(values)
    found = zeros(size)
    given, whole = numbers(values, size), numbers(found, size)
    for k in range(size):
        whole[k] = rint(counts * max(given[k], lowest)) / counts
    return found


def bounds_of(brakes: cython.double, engine: cython.double, speeds, coasting, gaps, slack: cython.double):
    """As ``cav_planner.pairwise.local_problem.bounds_of``."""
    size: cython.Py_ssize_t = len(coasting)
    braked, slowed, limits = numbers(speeds[0], size), numbers(speeds[1], size), numbers(speeds[2], size)
    free, highest_gaps, found = numbers(coasting, size), numbers(gaps, 2 * size), (zeros(4 * size), zeros(4 * size))
    lower, upper = numbers(found[0], 4 * size), numbers(found[1], 4 * size)
    for k in range(size):
        lower[k], lower[size + k] = brakes, min(braked[k], 0.0) - slack - free[k]
        upper[k], upper[size + k] = engine, max(limits[k], slowed[k] + slack) - free[k]
    for k in range(2 * size):
        lower[2 * size + k], upper[2 * size + k] = -UNBOUNDED, highest_gaps[k]
    return found


def divided(bounds, norms):
    """As ``cav_planner.pairwise.payload.divided``."""
    size: cython.Py_ssize_t = len(norms)
    found = zeros(size)
    given, by, unit = numbers(bounds, size), numbers(norms, size), numbers(found, size)
    for k in range(size):
        unit[k] = given[k] / by[k]
    return found
