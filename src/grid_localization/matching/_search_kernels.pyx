# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The branch and bound of pose_search.py, which explains it and builds the tables."""

import numpy as np

from libc.math cimport cos, floor, sin
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    STRIP = 32  # blocks that are bounded together
    WORDS = 4  # of 8 bytes in a strip
    MOST_POINTS = 63  # at a score of at most 4 each, a sum fits in one byte

STRIP_WIDTH = STRIP
MAX_POINTS = MOST_POINTS


cdef inline unsigned char _bound_strip(
    const unsigned char* pooled, const Py_ssize_t* offsets, int count, unsigned char* bounds
) nogil:
    """Add up each point's row of the pooled table. No byte overflows, so words add 8 at once."""
    cdef uint64_t sums[WORDS]
    cdef uint64_t word
    cdef unsigned char highest = 0
    cdef int point, part, lane
    memset(sums, 0, STRIP)
    for point in range(count):
        for part in range(WORDS):
            memcpy(&word, pooled + offsets[point] + 8 * part, 8)
            sums[part] += word
    memcpy(bounds, sums, STRIP)
    for lane in range(STRIP):
        highest = max(highest, bounds[lane])
    return highest


def search(
    const unsigned char[:, :, ::1] pooled,
    const unsigned int[:, :, ::1] quads,
    const unsigned char[:, :, ::1] penalties,
    const int[:, ::1] strips,
    int margin,
    const double[:, ::1] points,
    const double[::1] angles,
    double keep_share,
    int wanted,
):
    """Return rows of score, x, y and angle index for about the `wanted` best poses.

    pooled, quads: [phase, block row, block column]. penalties: [block row, block column, cell],
    in 255ths of a full score. strips: the row and first column of each strip worth searching.
    Points are in cells, and must lie within 2 * (margin - 1) of the robot.
    """
    cdef Py_ssize_t height = pooled.shape[1], width = pooled.shape[2], strip, block, index
    cdef int count = points.shape[0], capacity = 4 * wanted + STRIP
    if not (
        pooled.shape[0] == quads.shape[0] == penalties.shape[2] == 4 and wanted > 0
        and quads.shape[1] == penalties.shape[0] == height and strips.shape[1] == 2
        and quads.shape[2] == penalties.shape[1] == width
        and 0 < count <= MOST_POINTS and points.shape[1] == 2
    ):
        raise ValueError("the shapes do not match")
    for index in range(count):
        if not points[index, 0] ** 2 + points[index, 1] ** 2 <= 4.0 * (margin - 1) ** 2 or margin < 1:
            raise ValueError("a point lies beyond the margin")
    for strip in range(strips.shape[0]):
        if not (margin <= strips[strip, 0] < height - margin
                and margin <= strips[strip, 1] <= width - margin - STRIP):
            raise ValueError("a strip lies in the margin")

    result = np.empty((capacity, 4), np.intc)
    cdef int[:, ::1] found = result
    cdef Py_ssize_t offsets[MOST_POINTS]
    cdef unsigned char bounds[STRIP]
    cdef int histogram[256]
    cdef int costs[256]
    cdef const unsigned int* children
    cdef const unsigned char* penalty
    cdef unsigned int sums
    cdef int threshold = 1, above = 0, size = 0, angle, point, lane, cell, score, best, best_cell
    cdef int dx, dy
    cdef double c, s
    with nogil:
        for index in range(256):
            histogram[index], costs[index] = 0, (index * 4 * count + 127) // 255
        for angle in range(angles.shape[0]):
            c, s = cos(angles[angle]), sin(angles[angle])
            for point in range(count):
                dx = <int>floor(c * points[point, 0] - s * points[point, 1] + 0.5)
                dy = <int>floor(s * points[point, 0] + c * points[point, 1] + 0.5)
                offsets[point] = (
                    ((2 * (dy & 1) + (dx & 1)) * height + (dy >> 1)) * width + (dx >> 1)
                )
            for strip in range(strips.shape[0]):
                block = strips[strip, 0] * width + strips[strip, 1]
                if _bound_strip(&pooled[0, 0, 0] + block, offsets, count, bounds) < threshold:
                    continue
                for lane in range(STRIP):
                    if bounds[lane] < threshold:
                        continue
                    penalty = &penalties[0, 0, 0] + 4 * (block + lane)
                    if bounds[lane] - costs[
                        min(penalty[0], penalty[1], penalty[2], penalty[3])
                    ] < threshold:
                        continue
                    # Branch: one addition scores the block's four cells, a byte each.
                    children, sums = &quads[0, 0, 0] + block + lane, 0
                    for point in range(count):
                        sums += children[offsets[point]]
                    best = best_cell = 0
                    for cell in range(4):
                        score = <int>(sums >> 8 * cell & 255) - costs[penalty[cell]]
                        if score > best:
                            best, best_cell = score, cell
                    if best < threshold:
                        continue
                    found[size, 0], found[size, 3] = best, angle
                    found[size, 1] = 2 * (strips[strip, 1] + lane) + (best_cell & 1)
                    found[size, 2] = 2 * strips[strip, 0] + (best_cell >> 1)
                    size += 1
                    histogram[best] += 1
                    above += 1
                    # Tighten the bound, to a share of the best or to what enough poses exceed.
                    while threshold < keep_share * best or above - histogram[threshold] >= wanted:
                        above -= histogram[threshold]
                        threshold += 1
                    if size == capacity:
                        size = _compact(found, size, threshold, wanted)
        size = _compact(found, size, threshold, wanted)
    return result[:size]


cdef int _compact(int[:, ::1] found, int size, int threshold, int most_ties) nogil:
    """Drop the rows below the threshold, and all but some of those that only equal it."""
    cdef int kept = 0, ties = 0, index, column
    for index in range(size):
        ties += found[index, 0] == threshold
        if found[index, 0] > threshold or (found[index, 0] == threshold and ties <= most_ties):
            for column in range(4):
                found[kept, column] = found[index, column]
            kept += 1
    return kept
