# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""Reading a distance field between its nodes, and pricing lines on it.

Positions are in nodes, as (column, row). Distances are in metres.
"""

import numpy as np

from libc.math cimport ceil, fmax, fmin, hypot, sqrt


cdef inline double _squared_at(const float[:, ::1] field, double spacing, double x, double y) nogil:
    """Return a lower bound on the squared distance.

    For any set of obstacles, d(p)^2 - |p|^2 is a minimum of linear functions and so is concave.
    Interpolating it can only come out too low.
    """
    if not (0 <= x < field.shape[1] - 1 and 0 <= y < field.shape[0] - 1):
        return 0
    cdef Py_ssize_t column = <Py_ssize_t>x, row = <Py_ssize_t>y
    cdef double u = x - column, v = y - row
    cdef double a = field[row, column], b = field[row, column + 1]
    cdef double c = field[row + 1, column], d = field[row + 1, column + 1]
    cdef double mixed = (1 - v) * ((1 - u) * a * a + u * b * b) + v * ((1 - u) * c * c + u * d * d)
    return fmax(mixed - spacing * spacing * (u * (1 - u) + v * (1 - v)), 0)


cdef inline int _pieces(double across, double up, double per_node) nogil:
    return <int>fmin(ceil(hypot(across, up) * per_node) + 1, 1e8)


cdef double _least(
    const float[:, ::1] field, double spacing, double x, double y, double to_x, double to_y
) nogil:
    """Return a lower bound along a segment. The same concavity covers the gaps between samples."""
    cdef double least = fmin(_squared_at(field, spacing, x, y),
                             _squared_at(field, spacing, to_x, to_y))
    if least == 0:
        return 0
    cdef int piece, pieces = _pieces(to_x - x, to_y - y, 3)
    cdef double across = (to_x - x) / pieces, up = (to_y - y) / pieces
    for piece in range(1, pieces):
        least = fmin(least, _squared_at(field, spacing, x + piece * across, y + piece * up))
    return sqrt(fmax(least - spacing * spacing * (across * across + up * up) / 4, 0))


def _check(const double[:, ::1] points):
    if points.shape[1] != 2:
        raise ValueError("points must have two columns")


def at(const float[:, ::1] field, double spacing, const double[:, ::1] points):
    """Return a lower bound at each point."""
    _check(points)
    result = np.empty(points.shape[0])
    cdef double[::1] found = result
    cdef Py_ssize_t index
    for index in range(points.shape[0]):
        found[index] = sqrt(_squared_at(field, spacing, points[index, 0], points[index, 1]))
    return result


def along(const float[:, ::1] field, double spacing, const double[:, ::1] line):
    """Return a lower bound for each segment of a polyline."""
    _check(line)
    result = np.empty(max(line.shape[0] - 1, 0))
    cdef double[::1] found = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(found.shape[0]):
            found[i] = _least(field, spacing, line[i, 0], line[i, 1], line[i + 1, 0], line[i + 1, 1])
    return result


cdef double _price(
    const unsigned char[:, ::1] costs, double weight, double x, double y, double to_x, double to_y
) nogil:
    """Return what A* would pay for a segment whose ends are on the grid."""
    cdef int piece, pieces = _pieces(to_x - x, to_y - y, 1)
    cdef double share, total = 0
    for piece in range(pieces):
        share = (piece + 0.5) / pieces
        total += costs[<Py_ssize_t>(y + share * (to_y - y) + 0.5),
                       <Py_ssize_t>(x + share * (to_x - x) + 0.5)]
    return hypot(to_x - x, to_y - y) * (1 + weight * total / pieces / 254)


def _check_on(const unsigned char[:, ::1] costs, const double[:, ::1] line):
    _check(line)
    cdef Py_ssize_t i
    for i in range(line.shape[0]):
        if not (0 <= line[i, 0] <= costs.shape[1] - 1 and 0 <= line[i, 1] <= costs.shape[0] - 1):
            raise ValueError("the line must be on the field")


def prices(const unsigned char[:, ::1] costs, double weight, const double[:, ::1] line):
    """Return what A* would pay from a line's start to each of its points."""
    _check_on(costs, line)
    result = np.zeros(line.shape[0])
    cdef double[::1] paid = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, line.shape[0]):
            paid[i] = paid[i - 1] + _price(
                costs, weight, line[i - 1, 0], line[i - 1, 1], line[i, 0], line[i, 1]
            )
    return result


def reduce(
    const float[:, ::1] field,
    const unsigned char[:, ::1] costs,
    double spacing,
    double radius,
    double weight,
    const double[:, ::1] line,
):
    """Return the indices of the waypoints to keep.

    From each one, skip to the farthest point whose chord keeps `radius` and is no dearer than the
    way that it replaces. The stride doubles, and then halves.
    """
    cdef Py_ssize_t count = line.shape[0], here = 0, there, stride, tried
    if costs.shape[0] != field.shape[0] or costs.shape[1] != field.shape[1]:
        raise ValueError("the costs must have the field's shape")
    cdef double[::1] paid = prices(costs, weight, line)
    cdef bint is_growing
    kept = [0]
    while here < count - 1:
        there, stride, is_growing = here + 1, count, True
        with nogil:
            while stride and there < count - 1:
                tried = min(there + stride, count - 1)
                if (_price(costs, weight, line[here, 0], line[here, 1], line[tried, 0], line[tried, 1])
                        <= 1.01 * (paid[tried] - paid[here])
                        and _least(field, spacing, line[here, 0], line[here, 1],
                                   line[tried, 0], line[tried, 1]) >= radius):
                    there, stride = tried, 2 * stride if is_growing else stride // 2
                elif stride == count:  # the last point was tried first, and is not in sight
                    stride = 1
                else:
                    stride, is_growing = stride // 2, False
        kept.append(there)
        here = there
    return kept
