# What bicycle.py offers to other kernels.
from cav_core.kernels.arrays cimport State

cdef enum:  # a step's variables: its state, the distance driven until then, and its inputs
    X, Y, HEADING, SPEED, DRIVEN, ACCEL, STEER, VARIABLES
    STATES = 5

ctypedef struct Bicycle:
    double share  # of a step's change that counts in the step itself: 0 for Euler's rule, 0.5 for the midpoint rule
    double turning  # 2 / wheelbase

ctypedef struct Transition:  # the derivatives of the state after a step by that step's variables
    double by[STATES][VARIABLES]

cdef Bicycle bicycle_of(object model) except *
cdef State advanced(Bicycle* car, State state, double accel, double steer, Transition* slopes) noexcept

cdef inline void carry(Transition* step, double* change) noexcept:
    """Takes a change of the state through a step. The other derivatives by the state are those of the identity."""
    change[X] += step.by[X][HEADING] * change[HEADING] + step.by[X][SPEED] * change[SPEED]
    change[Y] += step.by[Y][HEADING] * change[HEADING] + step.by[Y][SPEED] * change[SPEED]
    change[HEADING] += step.by[HEADING][SPEED] * change[SPEED]
    change[DRIVEN] += step.by[DRIVEN][SPEED] * change[SPEED]
