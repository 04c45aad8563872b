# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""Whole lattices at a time: distances, costs and regions, with no large temporaries.

Along one row, the squared distance to an obstacle is a parabola, and the field is the lower
envelope of these (Felzenszwalb and Huttenlocher). That holds for points between the nodes too.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free, realloc

cdef enum:
    BLOCKED = 255
    BLOCK_BITS = 2

BLOCK = 1 << BLOCK_BITS  # nodes along the side of one cell of a coarse grid

cdef struct Parabola:
    double x, height, start  # it is the lowest from `start` on


cdef inline Py_ssize_t _add(Parabola* hull, Py_ssize_t count, double x, double height) nogil:
    """Add a parabola that lies to the right of all others. Return the envelope's new count."""
    cdef double start = -INFINITY
    cdef Parabola* last
    while count:
        last = hull + count - 1
        if x > last.x:
            start = ((height - last.height) / (x - last.x) + x + last.x) / 2
            if start > last.start:
                break
        elif height >= last.height:
            return count
        count, start = count - 1, -INFINITY
    hull[count].x, hull[count].height, hull[count].start = x, height, start
    return count + 1


cdef inline void _lower(
    float* row, Py_ssize_t first, Py_ssize_t end, const Parabola* hull, Py_ssize_t count,
    float spacing,
) nogil:
    cdef Py_ssize_t column, at = 0
    cdef double squared
    for column in range(first, end if count else first):
        while at + 1 < count and hull[at + 1].start < column:
            at += 1
        squared = (column - hull[at].x) * (column - hull[at].x) + hull[at].height
        if squared * spacing * spacing < <double>row[column] * row[column]:
            row[column] = min(row[column], <float>sqrt(squared) * spacing)


def distances(const unsigned char[:, ::1] is_solid, float spacing, float limit):
    """Return each node's distance to the nearest solid one, up to `limit`."""
    cdef Py_ssize_t height = is_solid.shape[0], width = is_solid.shape[1], row, column, count
    result = np.empty((height, width), np.float32)
    if not result.size:
        return result
    cdef float[:, ::1] field = result
    cdef double[:, ::1] room = np.empty((width, 3))
    cdef Parabola* hull = <Parabola*>&room[0, 0]
    cdef float up
    with nogil:
        for row in range(height):
            for column in range(width):
                up = field[row - 1, column] + 1 if row else INFINITY
                field[row, column] = 0 if is_solid[row, column] else up
        for row in range(height - 2, -1, -1):
            for column in range(width):
                field[row, column] = min(field[row, column], field[row + 1, column] + 1)
        for row in range(height):
            count = 0
            for column in range(width):
                up = field[row, column]
                field[row, column] = limit if up else 0
                if up * spacing < limit:
                    count = _add(hull, count, column, <double>up * up)
            _lower(&field[row, 0], 0, width, hull, count, spacing)
    return result


def stamp(float[:, ::1] field, float spacing, double limit, points):
    """Lower the field to the distance from each point (column, row), out to `limit`."""
    points = np.asarray(points, float).reshape(-1, 2)
    points = points[(abs(points) < 1e9).all(axis=1)]
    if not (len(points) and field.shape[1]):
        return
    cdef const double[:, ::1] sorted_ = np.ascontiguousarray(points[points[:, 0].argsort()])
    cdef double[:, ::1] room = np.empty((len(points), 3))
    cdef Parabola* hull = <Parabola*>&room[0, 0]
    cdef double reach = limit / spacing, up, width = field.shape[1]
    cdef Py_ssize_t row, index, count
    with nogil:
        for row in range(field.shape[0]):
            count = 0
            for index in range(sorted_.shape[0]):
                up = sorted_[index, 1] - row
                if fabs(up) < reach:
                    count = _add(hull, count, sorted_[index, 0], up * up)
            if count:
                _lower(&field[row, 0], <Py_ssize_t>min(max(hull[0].x - reach, 0.0), width),
                       <Py_ssize_t>min(max(hull[count - 1].x + reach + 1, 0.0), width),
                       hull, count, spacing)


def price(
    const float[:, ::1] field, unsigned char[:, ::1] costs, unsigned char[:, ::1] coarse, box,
    float least, float reach, const unsigned char[::1] table,
):
    """Fill a box of `costs`, and give each cell of `coarse` the least cost of its block.

    The box is (low, high, left, right) in blocks. Nodes with a distance under `least` are blocked,
    and `table` holds the costs from there to `reach` farther.
    """
    cdef Py_ssize_t height = field.shape[0], width = field.shape[1], low, high, left, right
    cdef Py_ssize_t row, column, last = table.shape[0] - 1
    low, high, left, right = box
    if not (costs.shape[0] == height and costs.shape[1] == width and last > 0 and reach > 0
            and 0 <= low and high <= coarse.shape[0] and 0 <= left and right <= coarse.shape[1]):
        raise ValueError("the costs must have the field's shape, and hold the box")
    cdef float gap, scale = last / reach
    cdef unsigned char cost
    cdef unsigned char[::1] lowest = np.empty(max(right, 1), np.uint8)
    cdef Py_ssize_t band, end = min(right << BLOCK_BITS, width)
    with nogil:
        for band in range(low, high):
            for column in range(left, right):
                lowest[column] = BLOCKED
            for row in range(band << BLOCK_BITS, min((band + 1) << BLOCK_BITS, height)):
                for column in range(left << BLOCK_BITS, end):
                    gap = field[row, column] - least
                    if gap >= reach:
                        cost = table[last]
                    else:
                        cost = table[<Py_ssize_t>(gap * scale + <float>0.5)] if gap >= 0 else BLOCKED
                    costs[row, column] = cost
                    lowest[column >> BLOCK_BITS] = min(lowest[column >> BLOCK_BITS], cost)
            for column in range(left, right):
                coarse[band, column] = lowest[column]


def flood(const unsigned char[:, ::1] costs, Py_ssize_t column, Py_ssize_t row):
    """Return the nodes that steps along the axes join to one node, passing none that is blocked."""
    cdef Py_ssize_t height = costs.shape[0], width = costs.shape[1], left, right, other, side
    if not (0 <= column < width and 0 <= row < height):
        raise ValueError("the node must be on the grid")
    result = np.zeros((height, width), np.uint8)
    cdef unsigned char[:, ::1] found = result
    cdef Py_ssize_t* seeds = NULL
    cdef Py_ssize_t* grown
    cdef Py_ssize_t waiting = 0, capacity = 0
    cdef bint is_open, was_open, has_memory = True
    with nogil:
        while True:
            if costs[row, column] != BLOCKED and not found[row, column]:
                if waiting + width + 2 > capacity:
                    capacity = 2 * (waiting + width + 2)
                    grown = <Py_ssize_t*>realloc(seeds, capacity * sizeof(Py_ssize_t))
                    if grown == NULL:
                        has_memory = False
                        break
                    seeds = grown
                left = right = column
                while left and costs[row, left - 1] != BLOCKED:
                    left -= 1
                while right + 1 < width and costs[row, right + 1] != BLOCKED:
                    right += 1
                for column in range(left, right + 1):
                    found[row, column] = 1
                for side in range(2):
                    other, was_open = row + 2 * side - 1, False
                    for column in range(left, right + 1 if 0 <= other < height else left):
                        is_open = costs[other, column] != BLOCKED and not found[other, column]
                        if is_open and not was_open:
                            seeds[waiting] = other * width + column
                            waiting += 1
                        was_open = is_open
            if not waiting:
                break
            waiting -= 1
            row, column = seeds[waiting] // width, seeds[waiting] % width
    free(seeds)
    if not has_memory:
        raise MemoryError
    return result.view(bool)
