"""The kernels of the world that compare every vehicle with every other: who hears, sees and would run into whom."""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.cav_core.kernels.arrays import (
    Body,
    bodies_in,
    contents,
    direction,
    numbers,
    point_at,
    points,
    size_of,
    zeros,
)
from cython.cimports.libc.math import fabs

from cav_core import columns

BARELY_CLOSING = cython.declare(cython.double, 1e-9)  # m/s


def within_reach(origins, airtimes, places, near, far: cython.double):
    """As ``merge_world.air.within_reach``."""
    senders: cython.Py_ssize_t = len(origins)
    receivers: cython.Py_ssize_t = len(places)
    sent_from, lasting = points(origins, senders), numbers(airtimes, senders)
    heard_at, reach, found = points(places, receivers), numbers(near, receivers), []
    for place in range(receivers):
        rows = []
        unheard: cython.double = 0.0
        furthest = max(reach[place], far)
        for row in range(senders):
            apart = sent_from[row] - heard_at[place]
            if fabs(apart.real) < furthest:
                distance = size_of(apart)
                if distance < reach[place]:
                    rows.append(row)
                elif distance < far:
                    unheard += lasting[row]
        found.append((rows, cython.cast(cython.longlong, unheard)))
    return found


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_in_sight(body: cython.pointer[Body], point: cython.doublecomplex, reach: cython.double) -> cython.bint:
    apart = point_at(body.x, body.y) - point
    return fabs(apart.real) - body.length / 2 <= reach and size_of(apart) - body.length / 2 <= reach


def in_sight(tracks, table, own: cython.uint, point: cython.doublecomplex, reach: cython.double):
    """As ``merge_world.traffic.sensors.in_sight``."""
    count: cython.Py_ssize_t = len(table)
    bodies, numbered = bodies_in(table, count), cython.cast(cython.p_uint, contents(tracks, cnp.NPY_UINT32, count))
    rows = [row for row in range(count) if numbered[row] != own and _is_in_sight(bodies + row, point, reach)]
    seen_tracks, seen_table = zeros(len(rows), -1, cnp.NPY_UINT32), zeros(len(rows), columns.OBJECT_COLUMNS)
    seen_numbers = cython.cast(cython.p_uint, contents(seen_tracks, cnp.NPY_UINT32, len(rows)))
    seen = bodies_in(seen_table, len(rows))
    for index in range(len(rows)):
        source: cython.Py_ssize_t = rows[index]
        seen_numbers[index], seen[index] = numbered[source], bodies[source]
    return seen_tracks, seen_table


def times_to_collision(table, horizons: list, same_way: cython.double):
    """As ``merge_world.output.measures.conflicts.times_to_collision``."""
    count: cython.Py_ssize_t = len(table)
    bodies, memory, found = bodies_in(table, count), zeros(count, -1, cnp.NPY_CDOUBLE), []
    forward = points(memory, count)
    for row in range(count):
        forward[row] = direction(bodies[row].heading)
    for follower in range(count):
        own, back = bodies[follower], forward[follower].conjugate()
        longest: cython.double = horizons[follower]
        for leader in range(count):
            other = bodies + leader
            offset, widths = point_at(other.x - own.x, other.y - own.y) * back, (own.width + other.width) / 2
            if offset.real > 0 and fabs(offset.imag) < widths:
                turned = forward[leader] * back
                closing = other.speed * turned - own.speed
                time = (offset.real - (own.length + other.length) / 2) / max(-closing.real, BARELY_CLOSING)
                if time < longest and fabs(offset.imag + closing.imag * time) < widths and turned.real > same_way:
                    found.append((follower, leader, time))
    return found
