"""The kernel that writes a line of the trace. Python's own way to round a number to decimals is exact, and slow."""

import cython
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from cython.cimports.libc.math import fabs, rint, signbit
from cython.cimports.libc.string import memcpy

ROOM = cython.declare(cython.int, 1000)  # bytes of a line, with 24 to spare for a number
LARGEST = cython.declare(cython.double, 1e12)  # in units of the last decimal: up to here a product is good to 2e-4
NEAR_A_TIE = cython.declare(cython.double, 0.499)


def formatted(layout: str, cells: tuple):
    """As ``merge_world.output.trace.formatted``. Whatever is unusual, it leaves to Python."""
    line = cython.declare(cython.char[1024])
    size, text_size = cython.declare(cython.Py_ssize_t, 0), cython.declare(cython.Py_ssize_t, 0)
    cell: cython.Py_ssize_t = 0
    mark = PyUnicode_AsUTF8AndSize(layout, cython.NULL)
    while mark[0]:
        if mark[0] != ord("%"):
            line[size] = mark[0]
            size, mark = size + 1, mark + 1
        elif mark[1] == ord("s") and type(cells[cell]) is str:
            text = PyUnicode_AsUTF8AndSize(cells[cell], cython.address(text_size))
            if size + text_size > ROOM:
                return layout % cells
            memcpy(line + size, text, text_size)
            size, mark, cell = size + text_size, mark + 2, cell + 1
        elif mark[1] == ord(".") and mark[2] and mark[3] == ord("f"):
            text_size = _write_number(line + size, cells[cell], mark[2] - ord("0"))
            if not text_size:
                return layout % cells
            size, mark, cell = size + text_size, mark + 4, cell + 1
        else:
            return layout % cells
        if size > ROOM:
            return layout % cells
    return PyUnicode_DecodeUTF8(line, size, cython.NULL)


@cython.cfunc
@cython.exceptval(check=False)
def _write_number(text: cython.p_char, number: cython.double, decimals: cython.int) -> cython.Py_ssize_t:
    """Returns the number of characters, or 0 unless it is sure how the number rounds."""
    unit: cython.double = 1.0
    for _ in range(decimals):
        unit *= 10
    scaled = fabs(number) * unit
    if not (0 < decimals <= 9 and scaled < LARGEST and fabs(scaled - rint(scaled)) < NEAR_A_TIE):  # noqa: PLR2004
        return 0
    backwards = cython.declare(cython.char[24])
    left = cython.cast(cython.longlong, rint(scaled))
    count: cython.Py_ssize_t = 0
    while left or count < decimals + 2:
        if count == decimals:
            backwards[count] = ord(".")
        else:
            backwards[count], left = ord("0") + left % 10, left // 10
        count += 1
    if signbit(number):
        backwards[count] = ord("-")
        count += 1
    for k in range(count):
        text[k] = backwards[count - 1 - k]
    return count
