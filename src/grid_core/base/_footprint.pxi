# The gap between a point and a robot's outline, for the kernels that check a footprint.

from libc.math cimport INFINITY, fmax, sqrt


cdef struct Outline:
    const double* corners  # x, y, x, y, ... in the robot's frame
    Py_ssize_t count  # 0 for a disc
    double radius  # of the disc, or of the circle round the corners


cdef Outline _outline_of(const double[:, ::1] corners, double radius) except *:
    if corners.shape[1] != 2:
        raise ValueError("corners must have two columns")
    cdef Outline outline
    outline.count, outline.radius = corners.shape[0], radius
    outline.corners = &corners[0, 0] if outline.count else NULL
    return outline


cdef inline double _gap(const Outline* body, double x, double y, double* outward) nogil:
    """Return the distance from the outline, negative inside, and the direction in which it grows."""
    cdef double distance, least = INFINITY, off_x = 1, off_y = 0
    cdef double from_x, from_y, side_x, side_y, share, dx, dy
    cdef Py_ssize_t index, last = body.count - 1
    cdef bint is_inside = False
    if not body.count:
        distance = fmax(sqrt(x * x + y * y), 1e-12)
        outward[0], outward[1] = x / distance, y / distance
        return distance - body.radius
    for index in range(body.count):
        from_x, from_y = body.corners[2 * last], body.corners[2 * last + 1]
        side_x, side_y = body.corners[2 * index] - from_x, body.corners[2 * index + 1] - from_y
        dx, dy, last = x - from_x, y - from_y, index
        if (dy < 0) != (dy < side_y) and dx < side_x * dy / side_y:
            is_inside = not is_inside
        share = (dx * side_x + dy * side_y) / (side_x * side_x + side_y * side_y + 1e-24)
        share = 0 if share < 0 else 1 if share > 1 else share
        dx, dy = dx - share * side_x, dy - share * side_y
        if dx * dx + dy * dy < least:
            least, off_x, off_y = dx * dx + dy * dy, dx, dy
    distance = fmax(sqrt(least), 1e-12) * (-1 if is_inside else 1)
    outward[0], outward[1] = off_x / distance, off_y / distance
    return distance
