# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The search loop of astar.py.

The open list is a ring of buckets, each for a narrow range of f = g + h, so pushing and popping
take constant time. A bucket is not sorted. A node that is taken too early is simply taken again
when a cheaper way to it turns up, and the search ends only when no bucket can beat the best path,
so the result is still optimal.

The tables are handed out a tile at a time, so a search takes memory only for where it has been.
"""

import numpy as np

from libc.stdlib cimport abs, calloc, free, malloc, realloc
from libc.string cimport memset

cdef enum:
    BLOCKED = 255
    RING = 1024  # buckets; a power of two
    OPEN = 8  # a flag above the three bits that say from which side a node was reached
    TILE_BITS = 4
    TILE = 1 << TILE_BITS

cdef double DIAGONAL = 2 ** 0.5
cdef double TIE = 1e-9  # paths that differ by less are equally long
cdef int[8] ACROSS = [1, 0, -1, 0, 1, -1, -1, 1]  # diagonal k lies between sides k - 4 and k - 3
cdef int[8] UP = [0, 1, 0, -1, 1, 1, -1, -1]

cdef struct Entry:
    int column, row, below

cdef struct Tile:
    double spent[TILE * TILE]  # g, or 0 if not reached
    unsigned char state[TILE * TILE]


cdef inline double _octile(int across, int up) nogil:
    across, up = abs(across), abs(up)
    return max(across, up) + (DIAGONAL - 1) * min(across, up)


cdef inline int _within_tile(int column, int row) nogil:
    return (row & (TILE - 1)) * TILE + (column & (TILE - 1))


def search(
    const unsigned char[:, ::1] costs, start, goal, double weight, double limit,
    const unsigned char[:, ::1] allowed, int block,
):
    """Return the path's nodes as rows of (column, row), or None.

    If `allowed` is not None, it says which squares of `block` nodes a side may be entered.
    """
    cdef int width = costs.shape[1], height = costs.shape[0], column, row, goal_column, goal_row
    (column, row), (goal_column, goal_row) = start, goal
    if not (0 <= column < width and 0 <= goal_column < width
            and 0 <= row < height and 0 <= goal_row < height and 0 <= weight < 1e6):
        raise ValueError("both ends must be on the grid, and the weight from 0 to 1e6")
    if costs[row, column] == BLOCKED or costs[goal_row, goal_column] == BLOCKED:
        return None
    cdef _Search query = _Search(costs, weight)
    if allowed is not None:
        if not (0 < block <= 1024 and block & (block - 1) == 0
                and allowed.shape[0] * block >= height and allowed.shape[1] * block >= width):
            raise ValueError("the blocks must be a power of two wide, and cover the grid")
        query.allowed, query.blocks_across = &allowed[0, 0], allowed.shape[1]
        while 1 << query.block_bits < block:
            query.block_bits += 1
    cdef bint had_memory
    with nogil:
        had_memory = query.run(column, row, goal_column, goal_row, limit)
    if not had_memory:
        raise MemoryError
    return query.trace(column, row, goal_column, goal_row)


cdef class _Search:
    cdef const unsigned char[:, ::1] costs
    cdef const unsigned char* allowed
    cdef Tile* store
    cdef Tile** tiles  # NULL where the search has not been
    cdef Entry* entries
    cdef Py_ssize_t tiles_across, tiles_used, blocks_across
    cdef int block_bits, capacity, used, spare, waiting
    cdef int[RING] tops
    cdef double[256] prices

    def __init__(self, const unsigned char[:, ::1] costs, double weight):
        cdef int level
        self.costs, self.spare, self.tiles_across = costs, -1, costs.shape[1] // TILE + 1
        cdef size_t count = self.tiles_across * (costs.shape[0] // TILE + 1)
        self.store = <Tile*>malloc(count * sizeof(Tile))  # of which only a part is touched
        self.tiles = <Tile**>calloc(count, sizeof(Tile*))
        if self.store == NULL or self.tiles == NULL:
            raise MemoryError
        for level in range(256):
            self.prices[level] = 1 + weight * level / (BLOCKED - 1)
        for level in range(RING):
            self.tops[level] = -1

    def __dealloc__(self):
        free(self.entries)
        free(self.store)
        free(self.tiles)

    cdef inline Tile* _tile(self, int column, int row) nogil:
        cdef Tile** tile = self.tiles + (row >> TILE_BITS) * self.tiles_across + (column >> TILE_BITS)
        if tile[0] == NULL:
            tile[0] = self.store + self.tiles_used
            self.tiles_used += 1
            memset(tile[0], 0, sizeof(Tile))
        return tile[0]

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

    cdef bint run(self, int x, int y, int goal_x, int goal_y, double limit) nogil:
        cdef int width = self.costs.shape[1], height = self.costs.shape[0], side, entry, free_sides
        cdef int node = _within_tile(x, y), to_x, to_y, bits = self.block_bits
        cdef const unsigned char* costs = &self.costs[0, 0]
        cdef unsigned char cost
        cdef Tile* tile = self._tile(x, y)
        # One step raises f by at most its price and its length, which must fit in the ring.
        cdef double density = min(4.0, (RING - 2) / (DIAGONAL * (self.prices[BLOCKED] + 1)))
        cdef double here, there, total = _octile(goal_x - x, goal_y - y)
        cdef long long bucket = <long long>(total * density)
        cdef bint is_inner
        limit += 2 * TIE
        tile.spent[node], tile.state[node] = 1e-300, OPEN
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
            tile, node = self._tile(x, y), _within_tile(x, y)
            if not tile.state[node] & OPEN:
                continue
            tile.state[node] &= ~OPEN
            here = tile.spent[node]
            if x == goal_x and y == goal_y:
                limit = here
            if here + _octile(goal_x - x, goal_y - y) > limit - TIE:
                continue
            if self.allowed and not self.allowed[(y >> bits) * self.blocks_across + (x >> bits)]:
                continue
            is_inner, free_sides = 0 < x < width - 1 and 0 < y < height - 1, 0
            for side in range(8):
                to_x, to_y = x + ACROSS[side], y + UP[side]
                if side < 4:
                    if not (is_inner or (0 <= to_x < width and 0 <= to_y < height)):
                        continue
                elif (free_sides >> (side - 4)) & 3 != 3:  # no corner is cut
                    continue
                cost = costs[<Py_ssize_t>to_y * width + to_x]
                if cost == BLOCKED:
                    continue
                if side < 4:
                    free_sides |= 17 << side  # twice, so that side 0 also follows side 3
                there = here + self.prices[cost] * (1 if side < 4 else DIAGONAL)
                tile, node = self._tile(to_x, to_y), _within_tile(to_x, to_y)
                if tile.spent[node] != 0 and there > tile.spent[node] - TIE:
                    continue
                total = there + _octile(goal_x - to_x, goal_y - to_y)
                if total < limit:
                    tile.spent[node], tile.state[node] = there, side | OPEN
                    if not self._push(to_x, to_y, max(<long long>(total * density), bucket)):
                        return False
        return True

    cdef trace(self, int column, int row, int goal_column, int goal_row):
        cdef int x = goal_column, y = goal_row, count = 1, side
        if self._tile(x, y).spent[_within_tile(x, y)] == 0:
            return None
        while x != column or y != row:
            side = self._tile(x, y).state[_within_tile(x, y)] & 7
            x, y, count = x - ACROSS[side], y - UP[side], count + 1
        result = np.empty((count, 2), np.intc)
        cdef int[:, ::1] nodes = result
        x, y = goal_column, goal_row
        while count:
            count -= 1
            nodes[count, 0], nodes[count, 1] = x, y
            side = self._tile(x, y).state[_within_tile(x, y)] & 7
            x, y = x - ACROSS[side], y - UP[side]
        return result
