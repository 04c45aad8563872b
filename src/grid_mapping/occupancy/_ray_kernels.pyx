# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The per-pixel loop of the lidar's inverse model. Lengths are in pixels."""

import numpy as np

from libc.math cimport fabs, fmax, fmin


def trace(
    float[:, ::1] log_odds,
    unsigned char[:, ::1] marks,
    double x,
    double y,
    const double[:, ::1] ends,
    const unsigned char[::1] hits,
    float hit,
    float miss,
    float limit,
):
    """Add `hit` where beams end on something, and `miss` on their way from (x, y).

    A pixel changes once a scan, however many beams touch it, and a hit wins. Otherwise the beams
    that graze a wall would wear it away. A beam that met nothing may have been swallowed by a dark
    wall, so it goes no farther than the first pixel that is occupied so far.

    `marks` is scratch: all zero, before and after.
    """
    cdef Py_ssize_t height = log_odds.shape[0], width = log_odds.shape[1]
    cdef Py_ssize_t beam, step, steps, row, column
    cdef double dx, dy, length
    cdef int phase
    cdef bint is_stopped
    if not (
        marks.shape[0] == height and marks.shape[1] == width
        and ends.shape[1] == 2 and hits.shape[0] == ends.shape[0]
    ):
        raise ValueError("the shapes do not match")
    points = np.vstack([ends, (x, y)])
    if not ((points >= 1) & (points < (width - 1, height - 1))).all():
        raise ValueError("a beam leaves the grid")
    with nogil:
        for phase in range(3):  # the hits, the misses, and wiping the marks
            for beam in range(ends.shape[0]):
                if hits[beam] and phase != 1:
                    row, column = <Py_ssize_t>ends[beam, 1], <Py_ssize_t>ends[beam, 0]
                    if phase == 0 and not marks[row, column]:
                        log_odds[row, column] = fmin(log_odds[row, column] + hit, limit)
                    marks[row, column] = phase == 0
                if phase == 0:
                    continue
                dx, dy = ends[beam, 0] - x, ends[beam, 1] - y
                length = fmax(fmax(fabs(dx), fabs(dy)), 1)
                steps, dx, dy = <Py_ssize_t>length, dx / length, dy / length
                for step in range(steps):
                    row, column = <Py_ssize_t>(y + step * dy), <Py_ssize_t>(x + step * dx)
                    is_stopped = phase == 1 and not hits[beam] and log_odds[row, column] > 0
                    if phase == 1 and not marks[row, column]:
                        log_odds[row, column] = fmax(log_odds[row, column] + miss, -limit)
                    marks[row, column] = phase == 1
                    if is_stopped:
                        break
