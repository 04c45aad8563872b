# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""Iterated local search for a short open tour. tour.py explains the method."""

import numpy as np

from libc.string cimport memcpy


cdef class TourSearch:
    """Stop 0 is the robot. An extra last stop, at no distance from any other, leaves the end free.

    tour.py builds the tables, so every index in them is in range.
    """

    cdef const int[:, ::1] moves  # [stop, cell]: the fewest moves between them
    cdef const int[:, ::1] successors  # [direction, cell]
    cdef const int[::1] cells  # of each stop
    cdef const int[:, ::1] near  # [stop, rank]: its nearest stops
    cdef int[:, ::1] between  # [stop, stop]
    cdef int[::1] order, position, best_order, best_position, queue
    cdef unsigned char[::1] queued, entered
    cdef signed char[::1] route
    cdef int count, waiting, length, route_length, heading
    cdef double turn_cost

    def __init__(self, moves, successors, cells, near, int heading, double turn_cost):
        self.moves, self.successors, self.cells, self.near = moves, successors, cells, near
        self.heading, self.turn_cost, self.count = heading, turn_cost, len(cells)
        between = np.ascontiguousarray(np.pad(moves[:, cells], (0, 1)))
        self.between = between
        order = np.arange(self.count + 1, dtype=np.intc)
        self.order, self.position = order.copy(), order.copy()
        self.best_order, self.best_position = order.copy(), order.copy()
        self.length = np.trace(between, offset=1)
        self.queue = np.zeros(self.count + 1, np.intc)
        self.queued = np.zeros(self.count + 1, np.uint8)
        self.entered = np.zeros(moves.shape[1], np.uint8)
        self.route = np.zeros(self.length + 3, np.int8)

    def run(self, const double[:, ::1] kicks):
        """Search, with three numbers in [0, 1) for each kick, and return the best directions."""
        cdef int kick, index, best_length
        cdef double cost, best_cost
        with nogil:
            for index in range(self.count):
                self._wake(index)
            self._descend()
            best_cost, best_length = self._walk(), self.length
            self._copy(self.order, self.position, self.best_order, self.best_position)
            for kick in range(kicks.shape[0] if self.count > 2 else 0):
                self._kick(kicks[kick, 0], kicks[kick, 1], kicks[kick, 2])
                self._descend()
                if self.length <= min(best_length + 2, self.route.shape[0] - 1):
                    cost = self._walk()
                    if cost <= best_cost:
                        best_cost, best_length = cost, self.length
                        self._copy(self.order, self.position, self.best_order, self.best_position)
                        continue
                self._copy(self.best_order, self.best_position, self.order, self.position)
                self.length = best_length
            self._walk()
        return np.asarray(self.route[: self.route_length]).tolist()

    cdef void _copy(
        self, int[::1] order, int[::1] position, int[::1] to_order, int[::1] to_position
    ) nogil:
        memcpy(&to_order[0], &order[0], self.count * sizeof(int))
        memcpy(&to_position[0], &position[0], self.count * sizeof(int))

    cdef inline int _gap(self, int first, int second) nogil:
        """The moves between the stops at two places in the order."""
        return self.between[self.order[first], self.order[second]]

    cdef inline int _reversal_change(self, int first, int last) nogil:
        return (self._gap(first - 1, last) + self._gap(first, last + 1)
                - self._gap(first - 1, first) - self._gap(last, last + 1))

    cdef void _wake(self, int index) nogil:
        cdef int stop = self.order[index]
        if index < self.count and not self.queued[stop]:
            self.queued[stop] = True
            self.queue[self.waiting] = stop
            self.waiting += 1

    cdef void _reverse(self, int first, int last) nogil:
        """Reverse a stretch of the order. Every change is made of these."""
        self.length += self._reversal_change(first, last)
        self._wake(first - 1)
        self._wake(first)
        self._wake(last)
        self._wake(last + 1)
        while first < last:
            self.order[first], self.order[last] = self.order[last], self.order[first]
            self.position[self.order[first]], self.position[self.order[last]] = first, last
            first += 1
            last -= 1

    cdef void _swap(self, int first, int middle, int last) nogil:
        """Exchange the stretches first..middle and middle+1..last."""
        self._reverse(first, middle)
        self._reverse(middle + 1, last)
        self._reverse(first, last)

    cdef void _kick(self, double where, double one, double other) nogil:
        cdef int final = self.count - 1
        cdef int first = 1 + <int>(where * (final - 1))
        cdef int middle = first + <int>(one * one * (final - first))
        self._swap(first, middle, min(final, middle + 1 + <int>(other * other * final)))

    cdef void _descend(self) nogil:
        cdef int stop
        while self.waiting:
            self.waiting -= 1
            stop = self.queue[self.waiting]
            self.queued[stop] = False
            self._improve(stop)

    cdef bint _try_reversal(self, int first, int last) nogil:
        if 1 <= first < last < self.count and self._reversal_change(first, last) < 0:
            self._reverse(first, last)
            return True
        return False

    cdef bint _try_swap(self, int first, int middle, int last) nogil:
        if not 1 <= first <= middle < last < self.count:
            return False
        if (self._gap(first - 1, middle + 1) + self._gap(last, first) + self._gap(middle, last + 1)
                < self._gap(first - 1, first) + self._gap(middle, middle + 1)
                + self._gap(last, last + 1)):
            self._swap(first, middle, last)
            return True
        return False

    cdef void _improve(self, int stop) nogil:
        """Make the first shortening change that puts a near stop next to this one."""
        cdef int here = self.position[stop], rank, other, low, high, third
        if self._try_reversal(here + 1, self.count - 1):
            return
        for rank in range(self.near.shape[1]):
            low = min(here, self.position[self.near[stop, rank]])
            high = max(here, self.position[self.near[stop, rank]])
            if high - low < 2:
                continue
            if self._try_reversal(low + 1, high) or self._try_reversal(low, high - 1):
                return
            if self._gap(low, high) >= self._gap(low, low + 1) + self._gap(high - 1, high):
                continue
            if self._try_swap(low + 1, high - 1, self.count - 1):
                return
            for other in range(self.near.shape[1]):
                third = self.position[self.near[self.order[low + 1], other]]
                if self._try_swap(low + 1, high - 1, third):
                    return
                third = self.position[self.near[self.order[high - 1], other]]
                if self._try_swap(third, low, high - 1):
                    return

    cdef double _walk(self) nogil:
        """Drive the order into `route`, straight on where that is as short, and return its cost."""
        cdef int cell = self.cells[0], heading = self.heading, turns = 0, index, stop, option, turn
        for index in range(self.count):
            self.entered[self.cells[index]] = False
        self.route_length = 0
        for index in range(1, self.count):
            stop = self.order[index]
            while not self.entered[self.cells[stop]]:
                for option in range(4):
                    turn = option ^ (option >> 1)  # 0, 1, 3, 2: straight, left, right, back
                    if (self.moves[stop, self.successors[(heading + turn) & 3, cell]]
                            < self.moves[stop, cell]):
                        break
                heading = (heading + turn) & 3
                turns += min(turn, 4 - turn)
                cell = self.successors[heading, cell]
                self.entered[cell] = True
                self.route[self.route_length] = heading
                self.route_length += 1
        return self.route_length + self.turn_cost * turns
