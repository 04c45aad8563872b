# Lines of equal clearance, by marching squares, and fewer points for them.

def trace_outlines(Space space, const unsigned char[:, ::1] region, double level):
    """Return the closed lines round the nodes of `region` whose clearance is at least `level`.

    Each has the wall on its right, and a point wherever it crosses an edge of the lattice.
    """
    inside_array = np.asarray(space.distances) >= level / space.per_metre
    inside_array &= np.asarray(region).view(bool)
    cdef const unsigned char[:, ::1] inside = inside_array.view(np.uint8)
    cdef unsigned char[:, ::1] is_traced = np.zeros_like(region)  # the edge east of each node
    cdef double[:, ::1] points = np.empty((1024, 2))
    cdef Py_ssize_t first_row, first_column, row, column, count, east, north
    cdef Point step, corner
    outlines = []
    for first_row in range(inside.shape[0]):
        for first_column in range(inside.shape[1] - 1):
            if (not inside[first_row, first_column] or inside[first_row, first_column + 1]
                    or is_traced[first_row, first_column]):
                continue
            # The walker stands on an inside node, and (east, north) points to an outside one.
            row, column, east, north, count = first_row, first_column, 1, 0, 0
            while not (east == 1 and is_traced[row, column]):
                is_traced[row, column] |= east == 1
                if count + 2 > points.shape[0]:
                    points = np.concatenate([points, points])
                step = _crossing(space, column, row, east, north, level)
                points[count, 0], points[count, 1] = column + step.x, row + step.y
                count += 1
                if not inside[row + east, column - north]:
                    east, north = -north, east
                    # The next crossing would cut across a room's corner, so go into that first.
                    step = _moved(step, _crossing(space, column, row, east, north, level), 1)
                    corner = _moved(_point(column, row), step, 0.9)
                    if space.at(corner) >= level - 0.02:
                        points[count, 0], points[count, 1] = corner.x, corner.y
                        count += 1
                elif not inside[row + east + north, column - north + east]:
                    row, column = row + east, column - north
                else:
                    row, column = row + east + north, column - north + east
                    east, north = north, -east
            outlines.append(np.array(points[:count]))
    return outlines


cdef inline Point _crossing(
    Space space, Py_ssize_t column, Py_ssize_t row, Py_ssize_t east, Py_ssize_t north, double level
) nogil:
    """Return the step from a node towards its neighbour at which the clearance is `level`."""
    cdef double here = space.node(column, row), beyond = space.node(column + east, row + north)
    cdef double share = min(max((here - level) / max(here - beyond, 1e-9), 0.0), 1.0)
    return _point(share * east, share * north)


def simplify(Space space, const double[:, ::1] line, double tolerance):
    """Return few of a line's points, by Douglas and Peucker, with chords that keep the radius."""
    cdef Py_ssize_t first = 0, last, index, farthest
    cdef double distance, most
    cdef Point a, b
    kept, waiting = [0], [line.shape[0] - 1]
    while waiting:
        last = waiting[len(waiting) - 1]
        a, b, most, farthest = _row(line, first), _row(line, last), -1, first
        for index in range(first + 1, last):
            distance = _distance(_nearest_on(a, b, _row(line, index)), _row(line, index))
            if distance > most:
                most, farthest = distance, index
        if farthest == first or (most <= tolerance and space.is_clear(a, b)):
            first = waiting.pop()
            kept.append(first)
        else:
            waiting.append(farthest)
    return np.asarray(line)[kept]


def sharpen(Space space, const double[:, ::1] line, double tolerance):
    """Replace runs of short segments by the corner at which the segments round them meet.

    No chord of an arc round an obstacle is clear, but the tangents outside it are.
    """
    cdef Py_ssize_t first = 1, last, best, index, count = line.shape[0]
    cdef Point before = _row(line, 0), into, onward, corner, chosen
    cdef double ahead, nearest
    points = [(before.x, before.y)]
    while first < count:
        chosen, best = _row(line, first), first
        into = _direction(_row(line, first - 1), chosen)
        for last in range(first + 1, count - 1):
            onward = _direction(_row(line, last), _row(line, last + 1))
            if _dot(into, onward) <= 0 or fabs(_cross(into, onward)) < 1e-9:
                break
            ahead = _to_crossing(_row(line, first), into, _row(line, last), onward)
            corner, nearest = _moved(_row(line, first), into, ahead), INFINITY
            for index in range(first, last):
                nearest = min(nearest, _distance(
                    _nearest_on(_row(line, index), _row(line, index + 1), corner), corner
                ))
            if ahead < 0 or nearest > tolerance:
                break
            if space.is_clear(before, corner) and space.is_clear(corner, _row(line, last + 1)):
                chosen, best = corner, last
        points.append((chosen.x, chosen.y))
        before, first = chosen, best + 1
    return np.array(points)
