# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The signed distance transform of distance_field.py.

SciPy's takes about 30 bytes a pixel and several seconds on a large map. This one needs 4 bytes.
"""

import numpy as np

from libc.math cimport INFINITY, fmin, sqrt

UNITS_PER_PIXEL = 64


def signed_distances(const unsigned char[:, ::1] solid, int limit):
    """Return each pixel's distance to the centres of the obstacles' outermost pixels.

    It is negative deeper inside an obstacle, is cut off at `limit` pixels, and is in 64ths of one.
    """
    if not 1 <= limit <= 500:
        raise ValueError("limit must be from 1 to 500 pixels")
    cdef Py_ssize_t height = solid.shape[0], width = solid.shape[1], row, column, low, high, apex
    result = np.empty((height, width), np.int16)
    cdef short[:, ::1] field = result
    cdef short[:, ::1] vertical = np.empty((height, width), np.int16)
    cdef Py_ssize_t[::1] apexes = np.empty(width + 1, np.intp)
    cdef double[::1] starts = np.empty(width + 2), lifted = np.empty(width + 1)
    cdef double crossing, distance
    cdef short far = limit + 2
    cdef int target
    with nogil:
        for target in range(2):  # first the distance to what is not solid, then to what is
            # Down each column and back up.
            for row in range(height):
                for column in range(width):
                    if (solid[row, column] != 0) == target:
                        vertical[row, column] = 0
                    else:
                        vertical[row, column] = (
                            min(vertical[row - 1, column] + 1, far) if row else far
                        )
            for row in range(height - 2, -1, -1):
                for column in range(width):
                    vertical[row, column] = min(
                        vertical[row, column], vertical[row + 1, column] + 1
                    )
            # Along each row, the lower envelope of parabolas (Felzenszwalb and Huttenlocher).
            for row in range(height):
                high = -1
                for column in range(width):
                    if vertical[row, column] == far:
                        continue
                    lifted[column] = <double>vertical[row, column] ** 2 + <double>column * column
                    crossing = -INFINITY
                    while high >= 0:
                        apex = apexes[high]
                        crossing = (lifted[column] - lifted[apex]) / (2 * (column - apex))
                        if crossing > starts[high]:
                            break
                        high -= 1
                    high += 1
                    apexes[high], starts[high] = column, crossing if high else -INFINITY
                low = 0
                for column in range(width):
                    if (solid[row, column] != 0) == target:
                        continue
                    distance = far
                    if high >= 0:
                        while low < high and starts[low + 1] <= column:
                            low += 1
                        apex = apexes[low]
                        distance = sqrt(
                            <double>(column - apex) ** 2 + <double>vertical[row, apex] ** 2
                        )
                    if target:
                        field[row, column] = <short>(64 * fmin(distance, limit) + 0.5)
                    else:
                        field[row, column] = -<short>(64 * fmin(distance - 1, limit) + 0.5)
    return result
