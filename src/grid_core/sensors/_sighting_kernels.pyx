# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The measurement model, for many poses at once."""

import numpy as np

include "_sighting_model.pxi"


def expect(
    const double[:, ::1] poses, const double[:, ::1] positions, mount, double z, double radius,
    bint is_depth, bint is_level,
):
    """Return [pair, range bearing] and its derivatives by the pose, as [pair, 2, 3]."""
    cdef Py_ssize_t pair, count = poses.shape[0]
    if poses.shape[1] != 3 or positions.shape[1] != 2 or positions.shape[0] != count:
        raise ValueError("the shapes do not match")
    cdef double sensor[4]
    cdef double beacon[4]
    cdef Sight sight
    cdef int i
    sensor[0], sensor[1], sensor[2], sensor[3] = mount
    result = np.empty((count, 2)), np.empty((count, 2, 3))
    cdef double[:, ::1] readings = result[0]
    cdef double[:, :, ::1] jacobians = result[1]
    for pair in range(count):
        beacon[0], beacon[1], beacon[2], beacon[3] = positions[pair, 0], positions[pair, 1], z, radius
        look_at(&sight, &poses[pair, 0], sensor, beacon, 0, is_depth, is_level)
        readings[pair, 0], readings[pair, 1] = sight.length, sight.bearing
        for i in range(3):
            jacobians[pair, 0, i], jacobians[pair, 1, i] = sight.length_by[i], sight.bearing_by[i]
    return result
