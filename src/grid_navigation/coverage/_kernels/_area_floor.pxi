# Which nodes of the lattice a tool gets to.

def sweep(unsigned char[:, ::1] mask, field, const double[:, ::1] line, double reach):
    """Set the floor nodes within `reach` of a line, which alone is in the map frame."""
    if (mask.shape[0], mask.shape[1]) != field.distances.shape:
        raise ValueError("the mask must have the field's shape")
    if line.shape[1] != 2:
        raise ValueError("the line must have two columns")
    origin, spacing = field.origin, field.spacing
    cdef Space space = Space(field.distances, spacing, 0)
    cdef Point corner = _point(origin[0], origin[1]), here, last
    cdef Point axis = _point(cos(origin[2]) / spacing, sin(origin[2]) / spacing)
    cdef Py_ssize_t index
    for index in range(line.shape[0]):
        here = _minus(_row(line, index), corner)
        here = _point(_dot(axis, here), _cross(axis, here))
        if not fabs(here.x) + fabs(here.y) < INFINITY:
            raise ValueError("the line must be finite")
        if index or line.shape[0] == 1:
            _sweep_segment(mask, space, last if index else here, here, reach)
        last = here


cdef void _sweep_segment(
    unsigned char[:, ::1] mask, Space space, Point a, Point b, double reach
) nogil:
    cdef Swath swath = _swath(a, b, reach)
    cdef Py_ssize_t row, column, height = mask.shape[0], width = mask.shape[1]
    cdef Point node
    for row in range(_index_from(swath.low.y - reach, height),
                     _index_from(swath.high.y + reach, height)):
        for column in range(_index_from(_edge(&swath, row, -1), width),
                            _index_from(_edge(&swath, row, 1), width)):
            if not mask[row, column] and space.node(column, row) >= _WALL:
                node = _point(column, row)
                mask[row, column] = space.sees(_nearest_on(a, b, node), node)


def spread(Space space, const unsigned char[:, ::1] centres, double reach):
    """Return the floor nodes that are within `reach` of a centre, and in its sight.

    A wave runs outwards from the centres. Each node remembers the nearest centre that has got to
    it, and offers that one to its neighbours. The lattice's rim is no floor, so it stops the wave.
    """
    if centres.shape[0] != space.distances.shape[0] or centres.shape[1] != space.distances.shape[1]:
        raise ValueError("the centres must have the field's shape")
    cdef Py_ssize_t width = centres.shape[1], row, column, head = 0, tail = 0, node, other, side
    cdef Py_ssize_t size = centres.shape[0] * width
    cdef int[::1] sources = np.zeros(size, np.intc), queue = np.empty(size, np.intc)
    cdef unsigned char[::1] is_queued = np.zeros(size, np.uint8)
    result = np.array(centres)
    cdef unsigned char[:, ::1] found = result
    cdef Point source, target
    cdef double distance
    with nogil:
        for row in range(1, centres.shape[0] - 1):
            for column in range(1, width - 1):
                if centres[row, column] and not (
                    centres[row - 1, column] and centres[row + 1, column]
                    and centres[row, column - 1] and centres[row, column + 1]
                ):
                    sources[row * width + column] = queue[tail] = row * width + column
                    tail += 1
        while head != tail:
            node, head = queue[head], (head + 1) % size
            is_queued[node] = False
            source = _node_at(sources[node], width)
            for side in range(4):
                row = node // width + (side == 0) - (side == 1)
                column = node % width + (side == 2) - (side == 3)
                other, target = row * width + column, _point(column, row)
                distance = _distance(source, target)
                if centres[row, column] or distance > reach or space.node(column, row) < _WALL:
                    continue
                if found[row, column] and (
                    _distance(_node_at(sources[other], width), target) <= distance
                ):
                    continue
                if distance <= space.radius or space.sees(source, target):
                    sources[other], found[row, column] = sources[node], True
                    if not is_queued[other]:
                        is_queued[other] = True
                        queue[tail], tail = other, (tail + 1) % size
    return result.view(bool)


cdef inline Point _node_at(int index, int width) nogil:
    return _point(index % width, index // width)
