"""The kernels of the bridge: a series of numbers to bytes and back, and the checks on those numbers."""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.cav_core.kernels.arrays import contents, point_at, rows_of, size_of, state_in, zeros
from cython.cimports.libc.math import INFINITY, NAN, fabs, rintf
from cython.cimports.libc.string import memcpy

from cav_core import timing
from v2x_bridge.wire import digits

STEP = cython.declare(cython.double, timing.STEP)
BITS = cython.declare(cython.int, digits.BITS)
MORE = cython.declare(cython.int, digits.MORE)
SHORTEST_RUN = cython.declare(cython.int, digits.SHORTEST_RUN)
LONGEST_NUMBER = cython.declare(cython.int, digits.LONGEST_NUMBER)
MOST_NUMBERS = cython.declare(cython.int, digits.MOST_NUMBERS)
LARGEST_NUMBER = cython.declare(cython.double, digits.LARGEST_NUMBER)
PADDING = cython.declare(cython.int, int(digits.PADDING, 16))


@cython.cfunc
def _singles(values: object) -> cnp.ndarray:
    """As a contiguous array of float32."""
    return cnp.PyArray_FROM_OTF(values, cnp.NPY_FLOAT, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST)


@cython.cfunc
def _numbers(array: cnp.ndarray) -> cython.p_float:
    return cython.cast(cython.p_float, contents(array, cnp.NPY_FLOAT, cnp.PyArray_SIZE(array)))


def packed_differences(values):
    """As ``v2x_bridge.wire.series.packed_differences``."""
    array = _singles(values)
    count, numbers = cnp.PyArray_SIZE(array), _numbers(array)
    if not 0 < count <= MOST_NUMBERS:
        return None
    memory = bytearray(count * LONGEST_NUMBER + 1)
    written = cython.cast(cython.p_uchar, cython.cast(cython.p_char, memory))
    size: cython.Py_ssize_t = 0
    before: cython.longlong = 0
    slope: cython.longlong = 0
    for k in range(count):
        if not fabs(numbers[k]) <= LARGEST_NUMBER or numbers[k] != rintf(numbers[k]):
            return None
        difference = cython.cast(cython.longlong, numbers[k]) - before - slope
        slope += difference
        before += slope
        counted = 2 * difference if difference >= 0 else -2 * difference - 1
        while counted >= MORE:
            written[size], size, counted = MORE + counted % MORE, size + 1, counted >> BITS
        written[size], size = counted, size + 1
    size = _shorten_runs(written, size)
    written[size] = PADDING
    for k in range((size + 1) // 2):
        written[k] = written[2 * k] << 4 | written[2 * k + 1]
    return cython.cast(bytes, written[: (size + 1) // 2])


@cython.cfunc
@cython.exceptval(check=False)
def _shorten_runs(written: cython.p_uchar, size: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Puts a pair of digits in the place of each run of zeros, and returns how many digits are left."""
    read: cython.Py_ssize_t = 0
    kept: cython.Py_ssize_t = 0
    while read < size:
        run: cython.int = 0
        while run < SHORTEST_RUN + MORE - 1 and read + run < size and written[read + run] == 0:
            run += 1
        if run >= SHORTEST_RUN:
            written[kept], written[kept + 1] = MORE + run - SHORTEST_RUN, 0
            read, kept = read + run, kept + 2
        else:
            written[kept] = written[read]
            read, kept = read + 1, kept + 1
    return kept


def summed_differences(data: bytes):
    """As ``v2x_bridge.wire.series.summed_differences``."""
    size: cython.Py_ssize_t = 2 * len(data)
    packed = cython.cast(cython.p_uchar, cython.cast(cython.p_char, data))
    if size and _digit(packed, size - 1) == PADDING:
        size -= 1
    most = min((size + 1) // 2 * (SHORTEST_RUN + MORE - 1), MOST_NUMBERS)  # if every pair is the longest run
    memory = bytearray(most * cython.sizeof(cython.float))
    numbers = cython.cast(cython.p_float, cython.cast(cython.p_char, memory))
    count = _read(packed, size, numbers)
    if count < 0:
        return None
    array = zeros(count, -1, cnp.NPY_FLOAT)
    memcpy(_numbers(array), numbers, count * cython.sizeof(cython.float))
    return array


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _digit(packed: cython.p_uchar, index: cython.Py_ssize_t) -> cython.int:
    return packed[index // 2] & 15 if index % 2 else packed[index // 2] >> 4


@cython.cfunc
@cython.exceptval(check=False)
def _read(packed: cython.p_uchar, size: cython.Py_ssize_t, numbers: cython.p_float) -> cython.Py_ssize_t:
    """Puts those that ``size`` digits hold into ``numbers``. Returns how many, or -1 if the digits are no series."""
    count: cython.Py_ssize_t = 0
    index: cython.Py_ssize_t = 0
    place: cython.int = 0  # of the next digit in its number
    counted: cython.longlong = 0
    slope: cython.double = 0.0
    value: cython.double = 0.0
    while index < size:
        digit = _digit(packed, index)
        repeats: cython.int = 1
        index += 1
        if digit >= MORE and index < size and _digit(packed, index) == 0:
            digit, repeats, index = 0, SHORTEST_RUN + digit - MORE, index + 1
        for _ in range(repeats):
            counted += cython.cast(cython.longlong, digit % MORE) << (BITS * place)
            place += 1
            if count == MOST_NUMBERS or (digit >= MORE and place == LONGEST_NUMBER):
                return -1
            if digit < MORE:
                slope += -(counted + 1) // 2 if counted % 2 else counted // 2
                value += slope
                numbers[count] = value
                count, place, counted = count + 1, 0, 0
    return -1 if place else count


def as_counts(states, counts_in_a_unit):
    """As ``v2x_bridge.wire.series.as_counts``."""
    table, units = _singles(states), _singles(counts_in_a_unit)
    columns = cnp.PyArray_SIZE(units)
    rows = cnp.PyArray_SIZE(table) // max(columns, 1)
    array = zeros(rows * columns, -1, cnp.NPY_FLOAT)
    values, scale, counts = _numbers(table), _numbers(units), _numbers(array)
    for column in range(columns):
        for row in range(rows):
            counts[column * rows + row] = rintf(values[row * columns + column] * scale[column])
    return array


def from_counts(counts, counts_in_a_unit):
    """As ``v2x_bridge.wire.series.from_counts``."""
    array, units = _singles(counts), _singles(counts_in_a_unit)
    columns = max(cnp.PyArray_SIZE(units), 1)
    rows = cnp.PyArray_SIZE(array) // columns
    if rows * columns != cnp.PyArray_SIZE(array):
        raise ValueError("the series is no whole number of rows")
    table = zeros(rows, columns, cnp.NPY_FLOAT)
    values, scale, numbers = _numbers(table), _numbers(units), _numbers(array)
    for column in range(cnp.PyArray_SIZE(units)):
        for row in range(rows):
            values[row * columns + column] = numbers[column * rows + row] / scale[column]
    return table


def largest_size(values):
    """As ``v2x_bridge.checks.largest_size``."""
    array = _singles(values)
    numbers = _numbers(array)
    largest: cython.double = 0.0
    for k in range(cnp.PyArray_SIZE(array)):
        if numbers[k] != numbers[k]:
            return NAN
        largest = max(largest, fabs(numbers[k]))
    return largest


def extremes_of(states):
    """As ``v2x_bridge.checks.extremes_of``."""
    table = _singles(states)
    rows = rows_of(table)
    before = state_in(cython.address(rows), 0)
    offset, speed = fabs(before.x) + fabs(before.y), fabs(before.speed)
    change, jump = 0.0, -INFINITY
    for row in range(1, rows.count):
        state = state_in(cython.address(rows), row)
        speed, change = max(speed, fabs(state.speed)), max(change, fabs(state.speed - before.speed))
        jump = max(jump, size_of(point_at(state.x - before.x, state.y - before.y)) - STEP * fabs(before.speed))
        before = state
    return offset, speed, change, jump
