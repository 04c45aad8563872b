# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The loops of the local controller. Lengths are in metres, and times in seconds."""

import numpy as np

from libc.math cimport atan2, ceil, cos, exp, fabs, fmin, hypot, isfinite, sin

include "../../grid_core/base/_footprint.pxi"
include "_rollout.pxi"
include "_band.pxi"


cdef int _check(const double[:, ::1] points) except -1:
    if points.shape[1] != 2:
        raise ValueError("points must have two columns")
    return 0
