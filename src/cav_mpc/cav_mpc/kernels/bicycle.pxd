# What bicycle.py offers to other kernels.
from cav_core.kernels.arrays cimport State

cdef enum:  # a step's variables: its state, the distance driven, the last acceleration, and its inputs
    X, Y, HEADING, SPEED, DRIVEN, LAST_ACCEL, ACCEL, STEER, VARIABLES
    STATES = 6

ctypedef struct Bicycle:
    double share  # of a step's change that counts in the step itself: 0 for Euler's rule, 0.5 for the midpoint rule
    double turning  # 2 / wheelbase

ctypedef struct Transition:  # the derivatives of the state after a step by that step's variables
    double by[STATES][VARIABLES]

cdef Bicycle bicycle_of(object model) except *
cdef State advanced(Bicycle* car, State state, double accel, double steer, Transition* slopes) noexcept

cdef inline void carry(Transition* step, double* change) noexcept:
    """Takes a change of the state through a step, but for LAST_ACCEL. The other derivatives are the identity's."""
    change[X] += step.by[X][HEADING] * change[HEADING] + step.by[X][SPEED] * change[SPEED]
    change[Y] += step.by[Y][HEADING] * change[HEADING] + step.by[Y][SPEED] * change[SPEED]
    change[HEADING] += step.by[HEADING][SPEED] * change[SPEED]
    change[DRIVEN] += step.by[DRIVEN][SPEED] * change[SPEED]
