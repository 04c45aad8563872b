# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The lengths of all ways from one cell, and lines of sight. Lengths are in cells."""

import numpy as np

from libc.math cimport INFINITY, fabs, fmax, sqrt

cdef enum:
    SOLID = 65


def ways_from(const unsigned char[:, ::1] is_open, Py_ssize_t column, Py_ssize_t row):
    """Return the length of the way to each cell, or inf. The cells on the rim must be closed.

    It is Dijkstra's algorithm. Steps have only two lengths, so two queues stay sorted by
    themselves, and no heap is needed.
    """
    cdef Py_ssize_t height = is_open.shape[0], width = is_open.shape[1]
    if not (0 < column < width - 1 and 0 < row < height - 1):
        raise ValueError("the cell must be inside the rim")
    cells = np.asarray(is_open)
    if cells[[0, height - 1]].any() or cells[:, [0, width - 1]].any():
        raise ValueError("the rim must be closed")
    result = np.full((height, width), INFINITY, np.float32)
    cdef float[::1] ways = result.reshape(-1)
    cdef const unsigned char* can_enter = &is_open[0, 0]
    # A cell is queued at most once by a straight step, and once by a slanting one.
    room = np.count_nonzero(cells) + 1
    cdef int[:, ::1] queues = np.empty((2, room), np.intc)
    cdef float[:, ::1] keys = np.empty((2, room), np.float32)
    cdef Py_ssize_t[2] heads = [0, 0]
    cdef Py_ssize_t[2] tails = [1, 0]
    cdef Py_ssize_t[8] steps = [1, -1, width, -width, width + 1, width - 1, 1 - width, -1 - width]
    cdef Py_ssize_t cell, other, side, kind
    cdef float way, farther
    queues[0, 0], keys[0, 0], ways[row * width + column] = row * width + column, 0, 0
    with nogil:
        while heads[0] < tails[0] or heads[1] < tails[1]:
            kind = heads[0] == tails[0] or (
                heads[1] < tails[1] and keys[1, heads[1]] < keys[0, heads[0]]
            )
            cell, way = queues[kind, heads[kind]], keys[kind, heads[kind]]
            heads[kind] += 1
            if way > ways[cell]:
                continue
            for side in range(8):
                kind, other = side >> 2, cell + steps[side]
                farther = way + (<float>1.41421356 if kind else <float>1)
                if can_enter[other] and farther < ways[other]:
                    ways[other] = keys[kind, tails[kind]] = farther
                    queues[kind, tails[kind]] = other
                    tails[kind] += 1
    return result


def in_sight(const signed char[:, ::1] values, const double[:, ::1] lines, double most_unknown):
    """Return which lines (x, y, x, y) meet no obstacle, and only so much that is unknown."""
    if lines.shape[1] != 4:
        raise ValueError("a line needs four numbers")
    result = np.zeros(lines.shape[0], np.uint8)
    cdef unsigned char[::1] is_clear = result
    cdef Py_ssize_t height = values.shape[0], width = values.shape[1], line, step, steps
    cdef double x, y, dx, dy, unknown, stride
    cdef signed char value
    with nogil:
        for line in range(lines.shape[0]):
            x, y = lines[line, 0], lines[line, 1]
            dx, dy = lines[line, 2] - x, lines[line, 3] - y
            if not fabs(dx) + fabs(dy) < 1e9:  # NaN, or too long to count its steps
                continue
            # Half a pixel at a time, so that it seldom slips through a slanting wall.
            steps = 2 * <Py_ssize_t>fmax(fabs(dx), fabs(dy)) + 1
            dx, dy, unknown = dx / steps, dy / steps, 0
            stride = sqrt(dx * dx + dy * dy)
            for step in range(steps):
                if not (0 <= x < width and 0 <= y < height):
                    break
                value = values[<Py_ssize_t>y, <Py_ssize_t>x]
                unknown += stride * (value < 0)
                if value >= SOLID or unknown > most_unknown:
                    break
                x, y = x + dx, y + dy
            else:
                is_clear[line] = 1
    return result.view(bool)
