# What lanes.py offers to other kernels.

ctypedef struct Sample:  # a row of Lane.table
    double s
    double complex point, tangent
    double width

ctypedef struct LaneView:
    Sample* samples
    Py_ssize_t count
    double start, end, spacing
    bint is_straight

ctypedef struct PathView:
    LaneView lane, target
    bint has_target, smooth
    double start, length, aside

ctypedef struct Pose:
    double complex point, tangent

cdef LaneView lane_view(object lane) except *
cdef PathView path_view(object path) except *
cdef Sample* sample_at(LaneView* lane, double s) noexcept
cdef Pose path_pose(PathView* path, double s) noexcept
