# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""Ray casting, clearance and overlap on a grid of obstacles. Every length is in pixels."""

import numpy as np

from libc.math cimport INFINITY, cos, fabs, floor, fmax, fmin, isfinite, sin, sqrt


cdef double _cast(
    const unsigned char[:, ::1] solid, double x, double y, double angle, double limit
) nogil:
    """Visit each pixel that a ray crosses, in order (Amanatides and Woo's traversal)."""
    cdef Py_ssize_t height = solid.shape[0], width = solid.shape[1]
    if not (isfinite(angle) and fabs(x) < 1e9 and fabs(y) < 1e9):
        return INFINITY
    cdef double dx = cos(angle), dy = sin(angle), travelled = 0
    cdef Py_ssize_t column = <Py_ssize_t>floor(x), row = <Py_ssize_t>floor(y)
    cdef int column_step = 1 if dx > 0 else -1, row_step = 1 if dy > 0 else -1
    cdef double per_column = 1 / fmax(fabs(dx), 1e-30), per_row = 1 / fmax(fabs(dy), 1e-30)
    cdef double next_column = (column + 1 - x if dx > 0 else x - column) * per_column
    cdef double next_row = (row + 1 - y if dy > 0 else y - row) * per_row
    if fabs(dx) < 1e-12:
        next_column = INFINITY
    if fabs(dy) < 1e-12:
        next_row = INFINITY
    while travelled <= limit:
        if 0 <= column < width and 0 <= row < height:
            if solid[row, column]:
                return travelled
        elif ((column < 0 and dx <= 0) or (column >= width and dx >= 0)
              or (row < 0 and dy <= 0) or (row >= height and dy >= 0)):
            break
        if next_column < next_row:
            travelled = next_column
            next_column += per_column
            column += column_step
        else:
            travelled = next_row
            next_row += per_row
            row += row_step
    return INFINITY


def cast_fan(
    const unsigned char[:, ::1] solid, double x, double y, const double[:] angles, double limit
):
    """Cast rays from one point."""
    result = np.empty(angles.shape[0])
    cdef double[::1] ranges = result
    cdef Py_ssize_t ray
    with nogil:
        for ray in range(angles.shape[0]):
            ranges[ray] = _cast(solid, x, y, angles[ray], limit)
    return result


def cast_parallel(
    const unsigned char[:, ::1] solid, const double[:, :] starts, double angle, double limit
):
    """Cast rays in one direction."""
    if starts.shape[1] != 2:
        raise ValueError("starts must have two columns")
    result = np.empty(starts.shape[0])
    cdef double[::1] ranges = result
    cdef Py_ssize_t ray
    with nogil:
        for ray in range(starts.shape[0]):
            ranges[ray] = _cast(solid, starts[ray, 0], starts[ray, 1], angle, limit)
    return result


cdef inline Py_ssize_t _clamp(double position, Py_ssize_t size) nogil:
    return <Py_ssize_t>fmin(fmax(position, 0), size)


def clearance(const unsigned char[:, ::1] solid, double x, double y, double limit):
    """Return the distance to the nearest solid pixel's square, or inf if none is within limit."""
    cdef Py_ssize_t height = solid.shape[0], width = solid.shape[1], row, column
    cdef double dx, dy, nearest = INFINITY
    for row in range(_clamp(y - limit, height), _clamp(y + limit + 1, height)):
        for column in range(_clamp(x - limit, width), _clamp(x + limit + 1, width)):
            if solid[row, column]:
                dx = fmax(fabs(column + 0.5 - x) - 0.5, 0)
                dy = fmax(fabs(row + 0.5 - y) - 0.5, 0)
                nearest = fmin(nearest, dx * dx + dy * dy)
    return sqrt(nearest)


cdef bint _meets_pixel(const double[:, :] corners, double x, double y) nogil:
    """Whether a polygon holds the pixel's centre (x, y), or has a side that crosses its square."""
    cdef Py_ssize_t index, last = corners.shape[0] - 1
    cdef double dx, dy, half_x, half_y
    cdef bint is_inside = False
    for index in range(corners.shape[0]):
        half_x = (corners[index, 0] - corners[last, 0]) / 2
        half_y = (corners[index, 1] - corners[last, 1]) / 2
        dx, dy = x - corners[last, 0] - half_x, y - corners[last, 1] - half_y
        # A side misses a square only if x, y or the side's normal is a separating axis.
        if (fabs(dx) < 0.5 + fabs(half_x) and fabs(dy) < 0.5 + fabs(half_y)
                and fabs(dx * half_y - dy * half_x) < (fabs(half_x) + fabs(half_y)) / 2):
            return True
        if (y < corners[last, 1]) != (y < corners[index, 1]) and dx < half_x * dy / half_y:
            is_inside = not is_inside
        last = index
    return is_inside


def overlaps(const unsigned char[:, ::1] solid, const double[:, :] corners):
    """Return whether a polygon overlaps a solid pixel's square."""
    if corners.shape[1] != 2:
        raise ValueError("corners must have two columns")
    cdef Py_ssize_t height = solid.shape[0], width = solid.shape[1], index, row, column
    cdef double left = INFINITY, right = -INFINITY, low = INFINITY, high = -INFINITY
    for index in range(corners.shape[0]):
        left, right = fmin(left, corners[index, 0]), fmax(right, corners[index, 0])
        low, high = fmin(low, corners[index, 1]), fmax(high, corners[index, 1])
    for row in range(_clamp(low, height), _clamp(high + 1, height)):
        for column in range(_clamp(left, width), _clamp(right + 1, width)):
            if solid[row, column] and _meets_pixel(corners, column + 0.5, row + 0.5):
                return True
    return False
