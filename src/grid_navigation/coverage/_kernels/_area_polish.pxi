# Local changes to a whole path, each of which saves more than the floor that it loses is worth.

cdef enum:
    _MOST_POINTS = 12  # that one change takes out, or puts in
    _NONE = -1

cdef double _CUSP = 2.0  # rad; at a sharper corner a robot stops and turns on the spot

cdef struct Stretch:
    int count
    Point points[_MOST_POINTS]


@cython.final
cdef class Polisher:
    """The path is a linked list of vertices, and the tally holds its segments.

    A change opens the stretch between the vertices `before` and `after`, tries other points in its
    place, and keeps the best. Costs are lengths of path.
    """

    cdef Space space
    cdef Tally tally
    cdef double[:, ::1] points
    cdef int[::1] previous, following, queue
    cdef unsigned char[::1] is_queued, is_used
    cdef int spare, head, waiting, before, after
    cdef double sample_price, turn_price, bend_price, cusp_price, longest
    cdef Point heading  # of the robot at the start, or zero for any
    cdef bint keeps_end
    cdef Stretch old, trial, best
    cdef double old_cost, best_saving
    cdef Py_ssize_t lost, gaps  # by lifting the old stretch, and near it; _NONE until needed

    def __init__(self, Tally tally, path, prices, double longest, heading, bint keeps_end):
        """`path` has been added to the tally, and no segment of it is longer than `longest`."""
        self.tally, self.space, self.longest = tally, tally.space, longest
        self.sample_price, self.turn_price, self.bend_price, self.cusp_price = prices
        self.heading, self.keeps_end = _point(heading[0], heading[1]), keeps_end
        cdef int count = len(path), room = 2 * count + _MOST_POINTS, vertex
        self.points = np.vstack([path, np.zeros((room - count, 2))])
        self.previous = np.arange(-1, room - 1, dtype=np.intc)
        self.following = np.arange(1, room + 1, dtype=np.intc)
        self.following[count - 1] = self.following[room - 1] = _NONE
        self.spare = count  # the unused vertices are a list too
        self.queue = np.zeros(room, np.intc)
        self.is_queued, self.is_used = np.zeros((2, room), np.uint8)
        for vertex in range(count):
            self.is_used[vertex] = True
            self._wake(vertex)

    def run(self):
        """Make changes until none pays, and return the path."""
        cdef int vertex
        with nogil:
            while self.waiting:
                vertex = self.queue[self.head]
                self.head, self.waiting = (self.head + 1) % self.queue.shape[0], self.waiting - 1
                self.is_queued[vertex] = False
                if self.is_used[vertex]:
                    self._improve(vertex)
        vertices, vertex = [], 0
        while vertex != _NONE:
            vertices.append(vertex)
            vertex = self.following[vertex]
        return np.asarray(self.points)[vertices]

    cdef void _wake(self, int vertex) nogil:
        if vertex > 0 and not self.is_queued[vertex]:  # vertex 0 is the start, which stays
            self.queue[(self.head + self.waiting) % self.queue.shape[0]] = vertex
            self.is_queued[vertex] = True
            self.waiting += 1

    cdef void _improve(self, int vertex) nogil:
        cdef int count
        for count in range(1, _MOST_POINTS + 1):
            if not self._open(vertex, count):
                return
            if count == 5 or count == 7 or 8 < count < _MOST_POINTS:
                continue
            self._try_straight()
            if count == 1:
                self._try_moving_vertex()
            elif count == 2 and self.after != _NONE:
                self._try_moving_segment()
            if 2 <= count <= 4 and self.after != _NONE:
                self._try_one_corner()
            if self._close():
                return

    cdef void _try_straight(self) nogil:
        """Go straight from `before` to `after`, or end the path at `before`."""
        cdef int index, parts = 1
        cdef Point start = self._at(self.before), step = _point(0, 0)
        if self.after != _NONE:
            step = _minus(self._at(self.after), start)
            parts = <int>(sqrt(_dot(step, step)) / self.longest) + 1
        if parts <= _MOST_POINTS:
            self.trial.count = parts - 1
            for index in range(1, parts):
                self.trial.points[index - 1] = _moved(start, step, <double>index / parts)
            self._offer()

    cdef void _try_moving_vertex(self) nogil:
        """Slide the vertex along either of its segments, or across the corner."""
        cdef Point vertex = self.old.points[0]
        cdef Point ways[3]
        ways[0] = ways[1] = _direction(self._at(self.before), vertex)
        if self.after != _NONE:
            ways[1] = _direction(vertex, self._at(self.after))
        ways[2] = _direction(ways[0], ways[1])
        if _distance(ways[0], ways[1]) < 1e-6:
            ways[1] = ways[2] = _point(-ways[0].y, ways[0].x)
        self._try_sliding(ways[0], ways[0])
        self._try_sliding(ways[1], ways[1])
        if _distance(ways[1], ways[2]) > 1e-6:
            self._try_sliding(ways[2], ways[2])

    cdef void _try_moving_segment(self) nogil:
        """Slide a segment along the two beside it, which shortens a U-turn, or sideways."""
        cdef Point first = self.old.points[0], second = self.old.points[1]
        cdef Point along = _direction(first, second), across = _point(-along.y, along.x)
        cdef Point into = _direction(self._at(self.before), first)
        cdef Point back = _direction(self._at(self.after), second)
        if _cross(along, into) * _cross(along, back) > 1e-6:
            self._try_sliding(into, back)
        if _dot(into, back) < 0.9:
            self._try_sliding(across, across)

    cdef void _try_sliding(self, Point first_way, Point second_way) nogil:
        """Try steps both ways, and double a step for as long as that is better."""
        cdef int side
        cdef double step
        self.trial.count = self.old.count
        for side in range(2):
            step = self.tally.reach / 8 * (1 - 2 * side)
            while fabs(step) <= self.tally.reach:
                self.trial.points[0] = _moved(self.old.points[0], first_way, step)
                self.trial.points[1] = _moved(self.old.points[1], second_way, step)
                if not self._offer():
                    break
                step *= 2

    cdef void _try_one_corner(self) nogil:
        """Put one vertex where the outer segments meet, or in the middle of the stretch."""
        cdef Point first = self.old.points[0], last = self.old.points[self.old.count - 1]
        cdef Point into = _direction(self._at(self.before), first)
        cdef Point onward = _direction(last, self._at(self.after))
        self.trial.count = 1
        if fabs(_cross(into, onward)) > 1e-3:
            self.trial.points[0] = _moved(first, into, _to_crossing(first, into, last, onward))
            self._offer()
        self.trial.points[0] = _moved(first, _minus(last, first), 0.5)
        self._offer()

    cdef bint _open(self, int vertex, int count) nogil:
        """Choose `count` vertices to replace, if the path has that many left."""
        cdef int index
        self.before, self.after, self.old.count = self.previous[vertex], vertex, count
        for index in range(count):
            if self.after == _NONE:
                return False
            self.old.points[index] = self._at(self.after)
            self.after = self.following[self.after]
        if self.keeps_end and self.after == _NONE:
            return False
        self.old_cost = self._cost(&self.old)
        self.best_saving, self.best.count = self.tally.reach / 50, _NONE
        self.lost = self.gaps = _NONE
        return True

    cdef bint _offer(self) nogil:
        """Keep the trial if it is the best so far. The cheap tests come first."""
        cdef int index, segments = self._segments(&self.trial)
        cdef double saving = self.old_cost - self._cost(&self.trial)
        cdef Point a, b
        if saving <= self.best_saving:
            if saving + self.sample_price * self._gaps_near() <= self.best_saving:
                return False
        for index in range(segments):
            a, b = self._corner(&self.trial, index - 1), self._corner(&self.trial, index)
            if not (1e-3 < _distance(a, b) <= 1.5 * self.longest and self.space.is_clear(a, b)):
                return False
        if self.lost == _NONE:
            self._gaps_near()
            self.lost = self._change(&self.old, self._segments(&self.old), -1)
        cdef Py_ssize_t gained = 0
        if segments:  # the last segment needs only to be counted
            gained = self._change(&self.trial, segments - 1, 1) + self.tally.change(a, b, 0)
            self._change(&self.trial, segments - 1, -1)
        saving += self.sample_price * (gained - self.lost)
        if saving <= self.best_saving:
            return False
        self.best_saving, self.best = saving, self.trial
        return True

    cdef bint _close(self) nogil:
        """Put in the best trial, or the old stretch again. Return whether the path has changed."""
        cdef int index, vertex = self.spare, last = self.before
        for index in range(self.best.count):
            if vertex == _NONE:
                self.best.count = _NONE
                break
            vertex = self.following[vertex]
        if self.best.count == _NONE:
            if self.lost != _NONE:
                self._change(&self.old, self._segments(&self.old), 1)
            return False
        self._change(&self.best, self._segments(&self.best), 1)
        for index in range(self.old.count):
            vertex = self.following[self.before]
            self.following[self.before] = self.following[vertex]
            self.is_used[vertex], self.following[vertex] = False, self.spare
            self.spare = vertex
        self._wake(self.previous[self.before])
        self._wake(self.before)
        for index in range(self.best.count):
            vertex, self.spare = self.spare, self.following[self.spare]
            self.points[vertex, 0] = self.best.points[index].x
            self.points[vertex, 1] = self.best.points[index].y
            self.is_used[vertex], self.previous[vertex], self.following[last] = True, last, vertex
            self._wake(vertex)
            last = vertex
        self.following[last] = self.after
        if self.after != _NONE:
            self.previous[self.after] = last
            self._wake(self.after)
        return True

    cdef Py_ssize_t _gaps_near(self) nogil:
        """Return about the most that a trial could gain."""
        cdef int index
        if self.gaps == _NONE:
            self.gaps = 0
            for index in range(self._segments(&self.old) if self.old.count <= 2 else 0):
                self.gaps += self.tally.gaps_near(
                    self._corner(&self.old, index - 1), self._corner(&self.old, index),
                    self.tally.reach / 4,
                )
        return self.gaps

    cdef Py_ssize_t _change(self, Stretch* stretch, int segments, int change) nogil:
        cdef Py_ssize_t total = 0
        cdef int index
        for index in range(segments):
            total += self.tally.change(
                self._corner(stretch, index - 1), self._corner(stretch, index), change
            )
        return total

    cdef double _cost(self, Stretch* stretch) nogil:
        """Return the length from `before` to `after`, plus the turns at those two and between."""
        cdef Point heading = self.heading, step
        cdef double cost = 0
        cdef int index
        if self.previous[self.before] != _NONE:
            heading = _minus(self._at(self.before), self._at(self.previous[self.before]))
        for index in range(self._segments(stretch)):
            step = _minus(self._corner(stretch, index), self._corner(stretch, index - 1))
            cost += sqrt(_dot(step, step)) + self._turn(heading, step)
            heading = step
        if self.after != _NONE and self.following[self.after] != _NONE:
            step = _minus(self._at(self.following[self.after]), self._at(self.after))
            cost += self._turn(heading, step)
        return cost

    cdef inline double _turn(self, Point heading, Point step) nogil:
        if fabs(_cross(heading, step)) <= 1e-6 * _dot(heading, step):
            return 0
        cdef double angle = _angle(heading, step)
        return self.bend_price + self.turn_price * angle + (self.cusp_price if angle > _CUSP else 0)

    cdef inline int _segments(self, Stretch* stretch) nogil:
        return stretch.count + (self.after != _NONE)

    cdef inline Point _corner(self, Stretch* stretch, int index) nogil:
        """Return a point of a stretch, with `before` at -1 and `after` past the last."""
        if 0 <= index < stretch.count:
            return stretch.points[index]
        return self._at(self.before if index < 0 else self.after)

    cdef inline Point _at(self, int vertex) nogil:
        return _point(self.points[vertex, 0], self.points[vertex, 1])
