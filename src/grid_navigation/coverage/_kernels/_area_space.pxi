# Points, the strip that a tool sweeps, and where the robot fits.

cdef struct Point:
    double x
    double y

# A node nearer than this to an obstacle is no floor. It is over half a diagonal, so that such
# nodes make a tight barrier along a wall in any direction.
cdef double _WALL = 0.75
cdef double _STRIDE = 0.5  # the least step of a clearance check


cdef inline Point _point(double x, double y) nogil:
    cdef Point point
    point.x, point.y = x, y
    return point


cdef inline Point _row(const double[:, ::1] points, Py_ssize_t index) nogil:
    return _point(points[index, 0], points[index, 1])


cdef inline Point _minus(Point a, Point b) nogil:
    return _point(a.x - b.x, a.y - b.y)


cdef inline Point _moved(Point a, Point direction, double step) nogil:
    return _point(a.x + step * direction.x, a.y + step * direction.y)


cdef inline double _dot(Point a, Point b) nogil:
    return a.x * b.x + a.y * b.y


cdef inline double _cross(Point a, Point b) nogil:
    return a.x * b.y - a.y * b.x


cdef inline double _distance(Point a, Point b) nogil:
    return sqrt(_dot(_minus(a, b), _minus(a, b)))


cdef inline Point _direction(Point a, Point b) nogil:
    """Return the unit vector from a to b, or zero if they are the same."""
    cdef double length = max(_distance(a, b), 1e-12)
    return _point((b.x - a.x) / length, (b.y - a.y) / length)


cdef inline double _angle(Point a, Point b) nogil:
    """Return the angle between two vectors, from 0 to pi. It is 0 if either is zero."""
    return atan2(fabs(_cross(a, b)), _dot(a, b) + 1e-300)


cdef inline Point _nearest_on(Point a, Point b, Point point) nogil:
    cdef Point step = _minus(b, a)
    cdef double share = _dot(_minus(point, a), step) / max(_dot(step, step), 1e-24)
    return _moved(a, step, min(max(share, 0.0), 1.0))


cdef inline double _to_crossing(Point a, Point along, Point b, Point other_way) nogil:
    """Return the step from a, along its line, to the line through b."""
    return _cross(_minus(b, a), other_way) / _cross(along, other_way)


cdef inline Py_ssize_t _index_from(double position, Py_ssize_t size) nogil:
    """Return the first index above a position, from 0 to `size`. NaN gives 0."""
    return <Py_ssize_t>min(position + 1, <double>size) if position > -1 else 0


cdef struct Swath:  # all that is within `reach` of a segment
    Point low
    Point high
    Point side  # from the segment to the swath's right edge
    double reach
    double slope  # columns a row


cdef inline Swath _swath(Point a, Point b, double reach) nogil:
    cdef Swath swath
    if a.y > b.y or (a.y == b.y and a.x > b.x):
        a, b = b, a
    cdef Point along = _direction(a, b)
    swath.low, swath.high, swath.reach = a, b, reach
    swath.side = _point(reach * along.y, -reach * along.x)
    swath.slope = along.x / along.y if along.y > 1e-12 else 0
    return swath


cdef inline double _edge(Swath* swath, double row, double sign) nogil:
    """Return where a row leaves the swath: on the right for sign 1, on the left for -1."""
    cdef Point end
    cdef double above = row - swath.low.y - sign * swath.side.y
    if above <= 0:
        end = swath.low
    elif above >= swath.high.y - swath.low.y:
        end = swath.high
    else:
        return swath.low.x + sign * swath.side.x + above * swath.slope
    return end.x + sign * sqrt(max(swath.reach * swath.reach - (row - end.y) * (row - end.y), 0.0))


@cython.final
cdef class Space:
    """Where a robot of some radius fits on a clearance field, and what its tool can get at."""

    cdef const float[:, ::1] distances  # m
    cdef double per_metre
    cdef readonly double radius

    def __init__(self, distances, double spacing, double radius):
        self.distances, self.per_metre, self.radius = distances, 1 / spacing, radius

    def are_clear(self, const double[:, ::1] starts, const double[:, ::1] ends):
        """Return which segments keep the radius."""
        cdef unsigned char[::1] found = np.empty(starts.shape[0], np.uint8)
        cdef Py_ssize_t index
        with nogil:
            for index in range(starts.shape[0]):
                found[index] = self.is_clear(_row(starts, index), _row(ends, index))
        return np.asarray(found).view(bool)

    cdef inline bint is_clear(self, Point a, Point b) nogil:
        return self.keeps(a, b, self.radius)

    cdef bint keeps(self, Point a, Point b, double clearance) nogil:
        """Return whether all of a segment is sure to keep a clearance.

        Between two samples t apart, the squared distance dips by at most t^2 / 4.
        """
        cdef double needed = sqrt(clearance * clearance + _STRIDE * _STRIDE / 4)
        cdef double length = _distance(a, b), done = 0, spare
        cdef Point along = _direction(a, b)
        if self.at(b) < needed:
            return False
        while done < length:
            spare = self.at(_moved(a, along, done)) - needed
            if spare < 0:
                return False
            done += max(spare, _STRIDE)
        return True

    cdef inline double at(self, Point point) nogil:
        """Return a lower bound on the clearance, as _clearance_kernels.pyx derives it."""
        if not (0 <= point.x < self.distances.shape[1] - 1
                and 0 <= point.y < self.distances.shape[0] - 1):
            return 0
        cdef Py_ssize_t column = <Py_ssize_t>point.x, row = <Py_ssize_t>point.y
        cdef double u = point.x - column, v = point.y - row
        cdef double a = self.node(column, row), b = self.node(column + 1, row)
        cdef double c = self.node(column, row + 1), d = self.node(column + 1, row + 1)
        cdef double below = (1 - u) * a * a + u * b * b, above = (1 - u) * c * c + u * d * d
        return sqrt(max((1 - v) * below + v * above - u * (1 - u) - v * (1 - v), 0.0))

    cdef inline double node(self, Py_ssize_t column, Py_ssize_t row) nogil:
        return self.distances[row, column] * self.per_metre

    cdef inline double near(self, Point point) nogil:
        """Return the clearance of the nearest node."""
        if not (0 <= point.x <= self.distances.shape[1] - 1
                and 0 <= point.y <= self.distances.shape[0] - 1):
            return 0
        return self.node(<Py_ssize_t>(point.x + 0.5), <Py_ssize_t>(point.y + 0.5))

    cdef bint sees(self, Point centre, Point target) nogil:
        """Return whether no wall lies between the robot and a point of the floor."""
        cdef double left = _distance(centre, target) - self.near(target)
        cdef double done = self.near(centre) - _WALL, clearance
        if done >= left:
            return True
        if done < 0:
            return False
        cdef Point along = _direction(centre, target)
        while done < left:
            clearance = self.near(_moved(centre, along, done))
            if clearance < _WALL:
                return False
            done += max(clearance - _WALL, _STRIDE)
        return True
