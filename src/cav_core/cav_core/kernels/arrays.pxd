# What arrays.py offers to other kernels.
from libc.math cimport cos, sin, sqrt
from numpy cimport ndarray

ctypedef struct State:  # a row of a table of states
    double x, y, heading, speed

ctypedef struct Body:  # a row of the table of Objects
    double x, y, heading, speed, accel, length, width

ctypedef struct Rows:  # a trajectory's states, which are float32 unless they were guessed
    float* singles  # NULL if they are not
    State* doubles
    Py_ssize_t count

cpdef ndarray doubles(object values)
cdef double* numbers(object array, Py_ssize_t count) except NULL
cdef double complex* points(object array, Py_ssize_t count) except NULL
cdef State* states_in(object array, Py_ssize_t count) except NULL
cdef Body* bodies_in(object array, Py_ssize_t count) except NULL
cdef void* contents(object array, int kind, Py_ssize_t count) except NULL
cdef ndarray singles_or_doubles(object values)
cdef Rows rows_of(ndarray states) except *
cdef ndarray zeros(Py_ssize_t rows, Py_ssize_t columns=*, int kind=*)

cdef inline double complex point_at(double x, double y) noexcept:
    cdef double complex point
    point.real, point.imag = x, y
    return point

cdef inline double complex direction(double heading) noexcept:
    return point_at(cos(heading), sin(heading))

cdef inline double size_of(double complex vector) noexcept:
    return sqrt(vector.real * vector.real + vector.imag * vector.imag)

cdef inline double dot(double* first, double* second, Py_ssize_t size) noexcept:
    """In four sums, which the processor can add side by side."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t block, k
    for block in range(size // 4):
        for k in range(4):
            sums[k] += first[4 * block + k] * second[4 * block + k]
    for k in range(size - size % 4, size):
        sums[0] += first[k] * second[k]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])

cdef inline State state_in(Rows* rows, Py_ssize_t row) noexcept:
    """Beyond either end it is the state at that end."""
    row = min(max(row, 0), rows.count - 1)
    if not rows.singles:
        return rows.doubles[row]
    return State(rows.singles[4 * row], rows.singles[4 * row + 1], rows.singles[4 * row + 2], rows.singles[4 * row + 3])
