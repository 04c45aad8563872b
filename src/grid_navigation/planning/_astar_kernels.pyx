# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The search loop of astar.py.

The open list is a ring of buckets, each for a narrow range of f = g + h, so pushing and popping
take constant time. A bucket is not sorted. A node that is taken too early is simply taken again
when a cheaper way to it turns up, and the search ends only when no bucket can beat the best path,
so the result is still optimal.
"""

import numpy as np

from libc.stdlib cimport abs, free, realloc

cdef enum:
    BLOCKED = 255
    RING = 1024  # buckets; a power of two
    OPEN = 8  # a flag above the three bits that say from which side a node was reached

cdef double DIAGONAL = 2 ** 0.5
cdef double TIE = 1e-9  # paths that differ by less are equally long
cdef int[8] ACROSS = [1, 0, -1, 0, 1, -1, -1, 1]  # diagonal k lies between sides k - 4 and k - 3
cdef int[8] UP = [0, 1, 0, -1, 1, 1, -1, -1]

cdef struct Entry:
    int column, row, below


cdef inline double _octile(int across, int up) nogil:
    across, up = abs(across), abs(up)
    return max(across, up) + (DIAGONAL - 1) * min(across, up)


cdef class Search:
    """Keeps its tables between queries, and resets only the box that a query touched."""

    cdef const unsigned char[:, ::1] costs
    cdef double[:, ::1] spent  # g, or 0 if not reached, so that untouched pages take no memory
    cdef unsigned char[:, ::1] state
    cdef Entry* entries
    cdef int capacity, used, spare, waiting
    cdef int[RING] tops
    cdef double[256] prices
    cdef int left, right, low, high  # the box of the nodes that the last query expanded

    def __init__(self, const unsigned char[:, ::1] costs):
        self.costs = costs
        self.spent = np.zeros((costs.shape[0], costs.shape[1]))
        self.state = np.zeros((costs.shape[0], costs.shape[1]), np.uint8)

    def __dealloc__(self):
        free(self.entries)

    def run(self, int column, int row, int goal_column, int goal_row, double weight, double limit):
        """Return the path's nodes as rows of (column, row), or None."""
        cdef int width = self.costs.shape[1], height = self.costs.shape[0], level
        if not (0 <= column < width and 0 <= goal_column < width
                and 0 <= row < height and 0 <= goal_row < height and 0 <= weight < 1e6):
            raise ValueError("both ends must be on the grid, and the weight from 0 to 1e6")
        if self.costs[row, column] == BLOCKED or self.costs[goal_row, goal_column] == BLOCKED:
            return None
        for level in range(256):
            self.prices[level] = 1 + weight * level / (BLOCKED - 1)
        cdef bint had_memory
        with nogil:
            self._reset(column, row)
            had_memory = self._search(column, row, goal_column, goal_row, limit)
        if not had_memory:
            raise MemoryError
        if self.spent[goal_row, goal_column] == 0:
            return None
        return self._trace(column, row, goal_column, goal_row)

    cdef void _reset(self, int column, int row) nogil:
        cdef int x, y
        for y in range(max(self.low - 1, 0), min(self.high + 2, self.spent.shape[0])):
            for x in range(max(self.left - 1, 0), min(self.right + 2, self.spent.shape[1])):
                self.spent[y, x] = 0
        for x in range(RING):
            self.tops[x] = -1
        self.left = self.right = column
        self.low = self.high = row
        self.used, self.spare, self.waiting = 0, -1, 0

    cdef inline bint _push(self, int column, int row, long long bucket) nogil:
        cdef int entry = self.spare
        cdef Entry* grown
        cdef size_t size
        if entry >= 0:
            self.spare = self.entries[entry].below
        else:
            if self.used == self.capacity:
                size = (2 * <size_t>self.used + 4096) * sizeof(Entry)
                grown = <Entry*>realloc(self.entries, size)
                if grown == NULL:
                    return False
                self.entries, self.capacity = grown, 2 * self.used + 4096
            entry = self.used
            self.used += 1
        self.entries[entry].column, self.entries[entry].row = column, row
        self.entries[entry].below = self.tops[bucket & (RING - 1)]
        self.tops[bucket & (RING - 1)] = entry
        self.waiting += 1
        return True

    cdef bint _search(self, int x, int y, int goal_x, int goal_y, double limit) nogil:
        cdef int width = self.costs.shape[1], height = self.costs.shape[0], side, entry, free_sides
        cdef const unsigned char* costs = &self.costs[0, 0]
        cdef unsigned char* state = &self.state[0, 0]
        cdef double* spent = &self.spent[0, 0]
        cdef Py_ssize_t node = <Py_ssize_t>y * width + x, other
        cdef Py_ssize_t goal = <Py_ssize_t>goal_y * width + goal_x
        # One step raises f by at most its price and its length, which must fit in the ring.
        cdef double density = min(4.0, (RING - 2) / (DIAGONAL * (self.prices[BLOCKED] + 1)))
        cdef double here, there, total = _octile(goal_x - x, goal_y - y)
        cdef long long bucket = <long long>(total * density)
        cdef bint is_inner
        limit += 2 * TIE
        spent[node], state[node] = 1e-300, OPEN
        if not self._push(x, y, bucket):
            return False
        while self.waiting and bucket < limit * density:
            entry = self.tops[bucket & (RING - 1)]
            if entry < 0:
                bucket += 1
                continue
            x, y = self.entries[entry].column, self.entries[entry].row
            self.tops[bucket & (RING - 1)] = self.entries[entry].below
            self.entries[entry].below, self.spare = self.spare, entry
            self.waiting -= 1
            node = <Py_ssize_t>y * width + x
            if not state[node] & OPEN:
                continue
            state[node] &= ~OPEN
            here = spent[node]
            if node == goal:
                limit = here
            if here + _octile(goal_x - x, goal_y - y) > limit - TIE:
                continue
            self.left, self.right = min(self.left, x), max(self.right, x)
            self.low, self.high = min(self.low, y), max(self.high, y)
            is_inner, free_sides = 0 < x < width - 1 and 0 < y < height - 1, 0
            for side in range(8):
                if side < 4:
                    if not (is_inner or (0 <= x + ACROSS[side] < width
                                         and 0 <= y + UP[side] < height)):
                        continue
                elif (free_sides >> (side - 4)) & 3 != 3:  # no corner is cut
                    continue
                other = node + UP[side] * width + ACROSS[side]
                if costs[other] == BLOCKED:
                    continue
                if side < 4:
                    free_sides |= 17 << side  # twice, so that side 0 also follows side 3
                there = here + self.prices[costs[other]] * (1 if side < 4 else DIAGONAL)
                if spent[other] != 0 and there > spent[other] - TIE:
                    continue
                total = there + _octile(goal_x - x - ACROSS[side], goal_y - y - UP[side])
                if total < limit:
                    spent[other], state[other] = there, side | OPEN
                    if not self._push(x + ACROSS[side], y + UP[side],
                                      max(<long long>(total * density), bucket)):
                        return False
        return True

    cdef _trace(self, int column, int row, int goal_column, int goal_row):
        cdef int x = goal_column, y = goal_row, count = 1, side
        while x != column or y != row:
            side = self.state[y, x] & 7
            x, y, count = x - ACROSS[side], y - UP[side], count + 1
        result = np.empty((count, 2), np.intc)
        cdef int[:, ::1] nodes = result
        x, y = goal_column, goal_row
        while count:
            count -= 1
            nodes[count, 0], nodes[count, 1] = x, y
            side = self.state[y, x] & 7
            x, y = x - ACROSS[side], y - UP[side]
        return result
