# How often the tool passes over each sample of the floor.

cdef double _SKIRTING = 0.2  # floor this near a wall has no samples, as no pass is that exact

cdef enum:
    _UNWANTED = 0
    _IN_THE_OPEN = 1
    _NEAR_A_WALL = 2  # so near that the wall could be between the sample and the robot


@cython.final
cdef class Tally:
    """Samples on a square lattice of their own, which is turned against the walls and lanes.

    A gap between two lanes could hide between two parallel rows of samples. It cannot hide from
    rows that cross it. A sample that is not wanted counts as covered once from the start.
    """

    cdef Space space
    cdef unsigned short[:, ::1] passes
    cdef unsigned char[:, ::1] kinds
    cdef Point corner, axis  # sample (0, 0), and the step to sample (1, 0)
    cdef readonly double pitch, reach
    cdef readonly Py_ssize_t wanted, missed  # samples

    def __init__(self, Space space, const unsigned char[:, ::1] wanted, reach, pitch, yaw):
        self.space, self.reach, self.pitch = space, reach, pitch
        self.axis = _point(pitch * cos(yaw), pitch * sin(yaw))
        rows, columns = np.flatnonzero(np.any(wanted, 1)), np.flatnonzero(np.any(wanted, 0))
        box = np.add.outer([min(columns) - 1, max(columns) + 1],
                           [1j * (min(rows) - 1), 1j * (max(rows) + 1)])
        box = box / complex(self.axis.x, self.axis.y)
        self.corner = self._to_nodes(box.real.min(), box.imag.min())
        shape = int(np.ptp(box.imag)) + 1, int(np.ptp(box.real)) + 1
        self.passes, self.kinds = np.empty(shape, np.uint16), np.zeros(shape, np.uint8)
        cdef Py_ssize_t row, column
        cdef Point node
        cdef bint is_near
        with nogil:
            for row in range(self.passes.shape[0]):
                for column in range(self.passes.shape[1]):
                    node = self._to_nodes(column, row)
                    if (0 <= node.x < wanted.shape[1] - 1 and 0 <= node.y < wanted.shape[0] - 1
                            and self._is_wanted(wanted, node)):
                        is_near = space.near(node) + space.radius < self.reach
                        self.kinds[row, column] = _NEAR_A_WALL if is_near else _IN_THE_OPEN
                        self.wanted += 1
        self.clear()

    cdef bint _is_wanted(self, const unsigned char[:, ::1] wanted, Point sample) nogil:
        """Ask the nearest node or, if that is in a wall, the next one away from the wall.

        Else a pass could keep half a node too far from every wall, and lose nothing by it.
        """
        cdef Py_ssize_t column = <Py_ssize_t>(sample.x + 0.5), row = <Py_ssize_t>(sample.y + 0.5)
        if wanted[row, column] or self.space.node(column, row) >= _WALL:
            return wanted[row, column]
        cdef double across = sample.x - column, up = sample.y - row
        return ((fabs(across) > _SKIRTING and wanted[row, column + (1 if across > 0 else -1)])
                or (fabs(up) > _SKIRTING and wanted[row + (1 if up > 0 else -1), column]))

    def clear(self):
        """Take back all that was added."""
        np.copyto(np.asarray(self.passes), np.asarray(self.kinds) == _UNWANTED)
        self.missed = self.wanted

    def add(self, const double[:, ::1] line):
        """Pass the tool along a line, and return how many samples that gains."""
        return self._change_line(line, 1)

    def remove(self, const double[:, ::1] line):
        """Take back a line that was added, and return how many samples that loses."""
        return self._change_line(line, -1)

    def gaps(self):
        """Return where the wanted samples are that the tool has not passed over."""
        cdef double[:, ::1] found = np.empty((self.missed, 2))
        cdef Py_ssize_t row, column, count = 0
        cdef Point node
        for row in range(self.passes.shape[0]):
            for column in range(self.passes.shape[1]):
                if not self.passes[row, column] and count < self.missed:
                    node = self._to_nodes(column, row)
                    found[count, 0], found[count, 1] = node.x, node.y
                    count += 1
        return np.asarray(found)

    cdef Py_ssize_t _change_line(self, const double[:, ::1] line, int change) nogil:
        cdef Py_ssize_t index, total = 0
        for index in range(1, line.shape[0]):
            total += self.change(_row(line, index - 1), _row(line, index), change)
        return total

    cdef Py_ssize_t change(self, Point a, Point b, int change) nogil:
        """Add 1, -1 or 0 passes. Return the samples that are gained, lost or would be gained."""
        # Only a tool that is wider than the robot can stick out far enough to cross a wall.
        cdef bint needs_sight = (self.reach > self.space.radius + _WALL
                                 and not self.space.keeps(a, b, self.reach - _WALL))
        cdef Py_ssize_t found = self._scan(a, b, self.reach, change, needs_sight)
        self.missed -= change * found
        return found

    cdef Py_ssize_t gaps_near(self, Point a, Point b, double beyond) nogil:
        """Count the missed samples that are up to `beyond` out of the tool's reach."""
        return self._scan(a, b, self.reach + beyond, 0, False)

    cdef Py_ssize_t _scan(self, Point a, Point b, double reach, int change, bint needs_sight) nogil:
        cdef Swath swath = _swath(self._to_samples(a), self._to_samples(b), reach / self.pitch)
        cdef Py_ssize_t height = self.passes.shape[0], width = self.passes.shape[1]
        cdef Py_ssize_t row, column, first, end
        cdef unsigned short* passes
        cdef unsigned short counted = change < 0
        cdef int found = 0
        for row in range(_index_from(swath.low.y - swath.reach, height),
                         _index_from(swath.high.y + swath.reach, height)):
            first = _index_from(_edge(&swath, row, -1), width)
            end = _index_from(_edge(&swath, row, 1), width)
            passes = &self.passes[row, 0]
            if needs_sight:
                for column in range(first, end):
                    if (change or not passes[column]) and self._is_seen(a, b, column, row):
                        found += passes[column] == counted
                        passes[column] += change
            else:
                for column in range(first, end):
                    found += passes[column] == counted
                    passes[column] += change
        return found

    cdef inline bint _is_seen(self, Point a, Point b, Py_ssize_t column, Py_ssize_t row) nogil:
        if self.kinds[row, column] != _NEAR_A_WALL:
            return True
        cdef Point sample = self._to_nodes(column, row)
        return self.space.sees(_nearest_on(a, b, sample), sample)

    cdef inline Point _to_nodes(self, double column, double row) nogil:
        cdef Point up = _point(-self.axis.y, self.axis.x)
        return _moved(_moved(self.corner, self.axis, column), up, row)

    cdef inline Point _to_samples(self, Point node) nogil:
        cdef Point offset = _minus(node, self.corner)
        cdef double scale = self.pitch * self.pitch
        return _point(_dot(self.axis, offset) / scale, _cross(self.axis, offset) / scale)
