# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The per-beam loop of motion.py."""

from libc.math cimport INFINITY, cos, fabs, fmax, fmin, sin, sqrt


def free_run(const double[:, ::1] points, double x, double y, double yaw, double radius):
    """See motion.free_run."""
    if points.shape[1] != 2:
        raise ValueError("points must have two columns")
    cdef double c = cos(yaw), s = sin(yaw), along, across, run = INFINITY
    cdef bint in_way = False, previous_in_way
    cdef Py_ssize_t index
    with nogil:
        for index in range(points.shape[0]):
            along = c * (points[index, 0] - x) + s * (points[index, 1] - y)
            across = fabs(c * (points[index, 1] - y) - s * (points[index, 0] - x))
            previous_in_way = in_way
            in_way = along > 0 and across < radius
            if in_way and (previous_in_way or across < 0.8 * radius):
                run = fmin(run, along - sqrt(radius * radius - across * across))
    return fmax(run, 0)
