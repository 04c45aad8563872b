# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The per-point loop of a footprint."""

import numpy as np

include "_footprint.pxi"


def gaps(const double[:, ::1] corners, double radius, const double[:, ::1] points):
    """See Footprint.gaps."""
    if points.shape[1] != 2:
        raise ValueError("points must have two columns")
    cdef Outline body = _outline_of(corners, radius)
    result = np.empty(points.shape[0])
    cdef double[::1] out = result
    cdef double outward[2]
    cdef Py_ssize_t index
    with nogil:
        for index in range(points.shape[0]):
            out[index] = _gap(&body, points[index, 0], points[index, 1], outward)
    return result
