# Shortest ways on a sparse graph of straight, drivable edges.

cdef packed struct Waiting:
    double key
    int place


@cython.final
cdef class Roadmap:
    """A connected graph. One search at a time hands out its places, the nearest first."""

    cdef Space space
    cdef const double[:, ::1] places
    cdef const int[::1] first_edge, neighbours  # a sparse matrix's indptr and indices
    cdef double[::1] travelled
    cdef int[::1] parent, seen_in, settled_in  # the last two hold the number of a search
    cdef Waiting[::1] heap
    cdef int searches, waiting, goal
    cdef double limit

    def __init__(self, Space space, places, first_edge, neighbours):
        self.space, self.places = space, places
        self.first_edge, self.neighbours = first_edge, neighbours
        self.travelled = np.zeros(len(places))
        self.parent, self.seen_in, self.settled_in = np.zeros((3, len(places)), np.intc)
        self.heap = np.zeros(len(neighbours) + 2, [("key", float), ("place", np.intc)])

    def way(self, int start, int goal):
        """Return the points of a short way between two places, without those two."""
        if start == goal or self.space.is_clear(self.point(start), self.point(goal)):
            return np.empty((0, 2))
        if self._search(start, goal, INFINITY) == INFINITY:
            raise ValueError("the roadmap must be connected")
        cdef int corner = goal, place = self.parent[goal]
        corners = []
        while place != start:
            if not self.space.is_clear(self.point(corner), self.point(self.parent[place])):
                corner = place
                corners.append(corner)
            place = self.parent[place]
        return np.asarray(self.places)[corners[::-1]]

    cdef inline Point point(self, int place) nogil:
        return _row(self.places, place)

    cdef double distance(self, int start, int goal, double limit) nogil:
        """Return the length of the way between two places, or infinity if it is over `limit`."""
        if start == goal or self.space.is_clear(self.point(start), self.point(goal)):
            return _distance(self.point(start), self.point(goal))
        return self._search(start, goal, limit)

    cdef double _search(self, int start, int goal, double limit) nogil:
        cdef int place = start
        self.begin(start, goal, limit)
        while place >= 0:
            place = self.advance()
            if place == goal:
                return self.travelled[goal]
        return INFINITY

    cdef void begin(self, int start, int goal, double limit) nogil:
        """Start A*, or with a goal of -1 Dijkstra's search."""
        self.searches += 1
        self.waiting, self.goal, self.limit = 0, goal, limit
        self._reach(start, start, 0)

    cdef int advance(self) nogil:
        """Return the next place, or -1 if none is left."""
        cdef int place, edge, other
        while self.waiting:
            place = self._pop()
            if self.settled_in[place] == self.searches:
                continue
            self.settled_in[place] = self.searches
            for edge in range(self.first_edge[place], self.first_edge[place + 1]):
                other = self.neighbours[edge]
                if self.settled_in[other] != self.searches:
                    self._reach(other, place, self.travelled[place]
                                + _distance(self.point(place), self.point(other)))
            return place
        return -1

    cdef void _reach(self, int place, int parent, double travelled) nogil:
        if self.seen_in[place] == self.searches and self.travelled[place] <= travelled:
            return
        cdef double key = travelled
        if self.goal >= 0:
            key += _distance(self.point(place), self.point(self.goal))
        if key > self.limit:
            return
        self.seen_in[place], self.parent[place] = self.searches, parent
        self.travelled[place] = travelled
        self.waiting += 1
        cdef int slot = self.waiting  # the heap's root is slot 1
        while slot > 1 and self.heap[slot >> 1].key > key:
            self.heap[slot] = self.heap[slot >> 1]
            slot >>= 1
        self.heap[slot].key, self.heap[slot].place = key, place

    cdef int _pop(self) nogil:
        cdef int place = self.heap[1].place, slot = 1, child = 2
        cdef Waiting last = self.heap[self.waiting]
        self.waiting -= 1
        while child <= self.waiting:
            child += child < self.waiting and self.heap[child + 1].key < self.heap[child].key
            if self.heap[child].key >= last.key:
                break
            self.heap[slot] = self.heap[child]
            slot, child = child, 2 * child
        self.heap[slot] = last
        return place
