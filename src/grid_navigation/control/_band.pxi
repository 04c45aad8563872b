# An elastic band: the line of least bending that stays near a path and clear of the obstacles.
#
# The unknowns are the shifts of the band's points. Every wish is a spring, some of which only
# push, so the energy is piecewise quadratic. Each round finds the springs that act, and solves
# the banded normal equations by Cholesky's method. Stiffness is in units of that of bending.

cdef enum:
    _LONGEST = 320  # points that are bent at a time
    _WIDTH = 6  # of the lower band: x and y of three points in a row
    _ROUNDS = 8

cdef double _OBSTACLE_STIFFNESS = 10, _TUBE_STIFFNESS = 0.5, _HUG_STIFFNESS = 0.01
cdef double _BERTH_STIFFNESS = 0.1
cdef double _ASIDE = 0.35  # the sine of a bearing; what is more ahead cannot be dodged sideways


cdef struct Contact:  # the nearest obstacle on one side of one point
    double gap
    double slopes[_WIDTH]  # of the gap, by the shifts of the point before, itself and the next


cdef struct System:
    Py_ssize_t size
    double lower[2 * _LONGEST][_WIDTH]  # [row][row - column]
    double right[2 * _LONGEST]


cdef inline void _spring(
    System* system, Py_ssize_t first, const double* slopes, int count, double stretch, double weight
) nogil:
    """Wish that slopes . shifts[first:] = stretch. Unknowns outside the system stay at zero."""
    cdef int i, j
    for i in range(count):
        if slopes[i] != 0 and 0 <= first + i < system.size:
            system.right[first + i] += weight * slopes[i] * stretch
            for j in range(i + 1):
                if first + j >= 0:
                    system.lower[first + i][i - j] += weight * slopes[i] * slopes[j]


cdef void _solve(System* system) nogil:
    """Leave the solution in `right`."""
    cdef Py_ssize_t row, back, k, reach
    cdef double total
    for row in range(system.size):
        reach = min(row, _WIDTH - 1)
        for back in range(reach, -1, -1):
            total = system.lower[row][back]
            for k in range(back + 1, reach + 1):
                total -= system.lower[row][k] * system.lower[row - back][k - back]
            # The diagonal holds reciprocals.
            system.lower[row][back] = (
                total * system.lower[row - back][0] if back else 1 / sqrt(fmax(total, 1e-12))
            )
        for back in range(1, reach + 1):
            system.right[row] -= system.lower[row][back] * system.right[row - back]
        system.right[row] *= system.lower[row][0]
    for row in range(system.size - 1, -1, -1):
        system.right[row] *= system.lower[row][0]
        for back in range(1, min(row, _WIDTH - 1) + 1):
            system.right[row - back] -= system.lower[row][back] * system.right[row]


cdef inline double _tangent(const double[:, ::1] line, Py_ssize_t index, double* unit) nogil:
    """Give the direction at a point, and return the length of the chord round it."""
    cdef Py_ssize_t before = max(index - 1, 0), after = min(index + 1, line.shape[0] - 1)
    cdef double dx = line[after, 0] - line[before, 0], dy = line[after, 1] - line[before, 1]
    cdef double chord = fmax(sqrt(dx * dx + dy * dy), 1e-9)
    unit[0], unit[1] = dx / chord, dy / chord
    return chord


cdef double _find_contacts(
    const Outline* body, const double[:, ::1] band, Py_ssize_t index, const double[:, ::1] points,
    double far, double berth, Contact* sides,
) nogil:
    """Put the robot on the band, fill in its contacts, and return the least gap.

    They are on the right, on the left, and on the side of a disc whose signed radius is `berth`.
    """
    cdef double along[2]
    cdef double outward[2]
    cdef double chord = _tangent(band, index, along), least = far, dx, dy, x, y, gap, swing
    cdef double limit = (body.radius + far) ** 2, here_x = band[index, 0], here_y = band[index, 1]
    cdef bint is_inner = 0 < index < band.shape[0] - 1
    cdef double distance
    cdef Contact* side
    cdef Py_ssize_t point
    sides[0].gap = sides[1].gap = sides[2].gap = INFINITY
    for point in range(points.shape[0]):
        dx, dy = points[point, 0] - here_x, points[point, 1] - here_y
        if dx * dx + dy * dy > limit:
            continue
        x, y = along[0] * dx + along[1] * dy, along[0] * dy - along[1] * dx
        gap = _gap(body, x, y, outward)
        least, side = gap if gap < least else least, &sides[y > 0]
        if gap < side.gap and fabs(outward[1]) > _ASIDE and outward[1] * y > 0:
            # A point moves the robot sideways, and its two neighbours turn it.
            swing = (outward[0] * y - outward[1] * x) / chord * is_inner
            side.gap = gap
            side.slopes[0], side.slopes[1] = swing * along[1], -swing * along[0]
            side.slopes[2], side.slopes[3] = outward[1] * along[1], -outward[1] * along[0]
            side.slopes[4], side.slopes[5] = -swing * along[1], swing * along[0]
        if berth * y > 0:
            distance, side = sqrt(x * x + y * y), &sides[2]
            if distance - fabs(berth) < side.gap and fabs(y) > _ASIDE * distance:
                side.gap = distance - fabs(berth)
                side.slopes[0] = side.slopes[1] = side.slopes[4] = side.slopes[5] = 0
                side.slopes[2], side.slopes[3] = y / distance * along[1], -y / distance * along[0]
    return least


def bend(
    double[:, ::1] band, const double[:, ::1] path, const double[:, ::1] wishes, window, body,
    const double[:, ::1] points, double wanted, double hugged, double[::1] gaps,
):
    """Relax the band in place over a window of its points, and note the gap at each of them.

    `wishes` has for each point the pull of the path, the radius of the tube round the path, the
    most gap that it asks for, and a berth: how far it would rather be from what is on its left,
    or if negative on its right. A wall within `hugged` of the `wanted` gap attracts.
    """
    _check(band), _check(path), _check(points)
    cdef Py_ssize_t first, end, count = band.shape[0], index, row
    first, end = window
    if not (path.shape[0] == wishes.shape[0] == gaps.shape[0] == count and wishes.shape[1] == 4):
        raise ValueError("the shapes do not match")
    if not 0 <= first < end <= min(count, first + _LONGEST):
        raise ValueError("the window is not on the band")
    cdef const double[:, ::1] corners = body.corners
    cdef Outline outline = _outline_of(corners, body.radius)
    cdef System system
    cdef Contact contacts[_LONGEST][3]
    cdef Contact* contact
    cdef double shifts[2 * _LONGEST + 4]  # with an unmoved point at each end
    cdef double bending[5]
    cdef double away[2]
    cdef double one = 1, distance, short, moved, change, farthest, stride = outline.radius / 4
    cdef double weight
    cdef int axis, side, k, turn
    bending[:] = [1, 0, -2, 0, 1]
    system.size = 2 * (end - first)
    with nogil:
        for index in range(first, end):
            gaps[index] = _find_contacts(
                &outline, band, index, points, wanted + outline.radius, wishes[index, 3],
                contacts[index - first],
            )
        for row in range(system.size + 4):
            shifts[row] = 0
        for turn in range(_ROUNDS):
            for row in range(system.size):
                system.right[row] = 0
                for k in range(_WIDTH):
                    system.lower[row][k] = 0
            for index in range(max(first - 1, 1), end - 1):
                for axis in range(2):
                    moved = band[index - 1, axis] - 2 * band[index, axis] + band[index + 1, axis]
                    _spring(&system, 2 * (index - first - 1) + axis, bending, 5, -moved, 1)
            for index in range(first, end):
                row = 2 * (index - first)
                for axis in range(2):
                    moved = path[index, axis] - band[index, axis]
                    _spring(&system, row + axis, &one, 1, moved, wishes[index, 0])
                    away[axis] = shifts[row + 2 + axis] - moved
                distance = sqrt(away[0] * away[0] + away[1] * away[1])
                if distance > wishes[index, 1]:
                    away[0], away[1] = away[0] / distance, away[1] / distance
                    short = wishes[index, 1] - distance
                    moved = away[0] * shifts[row + 2] + away[1] * shifts[row + 3]
                    # Its force is bounded, so that obstacles win.
                    _spring(&system, row, away, 2, short + moved,
                            _TUBE_STIFFNESS * fmin(-stride / 2 / short, 1))
                for side in range(3):
                    contact = &contacts[index - first][side]
                    short = fmin(fmin(wanted, wishes[index, 2]) - contact.gap, stride)
                    if contact.gap < INFINITY:
                        moved = 0
                        for k in range(_WIDTH):
                            moved += contact.slopes[k] * shifts[row + k]
                        if moved < short:
                            weight = _OBSTACLE_STIFFNESS if side < 2 else _BERTH_STIFFNESS
                            _spring(&system, row - 2, contact.slopes, 6, short, weight)
                        elif short > -hugged and not wishes[index, 3]:
                            _spring(&system, row - 2, contact.slopes, 6, short, _HUG_STIFFNESS)
            _solve(&system)
            change = 0
            for row in range(system.size):
                change = fmax(change, fabs(system.right[row] - shifts[row + 2]))
                shifts[row + 2] = system.right[row]
            if change < 1e-3 * outline.radius:
                break
        for index in range(first, end):
            row = 2 * (index - first) + 2
            for axis in range(2):
                away[axis] = band[index, axis] + shifts[row + axis] - path[index, axis]
            distance = fmax(sqrt(away[0] * away[0] + away[1] * away[1]), 1e-12)
            farthest = wishes[index, 1] + 0.7 * outline.radius
            for axis in range(2):
                band[index, axis] = path[index, axis] + away[axis] * fmin(farthest / distance, 1)


def project(const double[:, ::1] band, double at, double x, double y):
    """Return the place on the band, in points, that is level with x and y. It never goes back."""
    _check(band)
    if not 0 <= at <= band.shape[0] - 1 or band.shape[0] < 2:
        raise ValueError("the place is not on the band")
    cdef Py_ssize_t index = min(<Py_ssize_t>at, band.shape[0] - 2)
    cdef double dx, dy, share = 0
    while True:
        dx, dy = band[index + 1, 0] - band[index, 0], band[index + 1, 1] - band[index, 1]
        share = ((x - band[index, 0]) * dx + (y - band[index, 1]) * dy) / (dx * dx + dy * dy + 1e-18)
        if not share > 1 or index == band.shape[0] - 2:
            return fmax(at, index + fmin(fmax(share, 0), 1))
        index += 1


cdef inline double _turn(const double[:, ::1] band, Py_ssize_t index, Py_ssize_t span) nogil:
    """The mean curvature over some points to either side."""
    cdef Py_ssize_t before = max(index - span, 0), after = min(index + span, band.shape[0] - 1)
    cdef double start[2]
    cdef double end[2]
    cdef double length = 0
    _tangent(band, before, start)
    _tangent(band, after, end)
    for index in range(before, after):
        length += hypot(band[index + 1, 0] - band[index, 0], band[index + 1, 1] - band[index, 1])
    return atan2(start[0] * end[1] - start[1] * end[0], start[0] * end[0] + start[1] * end[1]) / (
        length + 1e-9
    )


def look_ahead(
    const double[:, ::1] band, const double[::1] gaps, double at, Py_ssize_t end, limits, near
):
    """Return the heading, the curvature and the highest speed at a place on the band.

    From that speed the robot can slow for every bend and narrow place up to the point `end`, and
    stop there. `limits` are the speed, the braking, and the turn, its change and the sideways
    acceleration. `near` is the gap at which it creeps, the speed that a metre more allows, and
    that creep.
    """
    _check(band)
    if not (0 <= at <= end < band.shape[0] == gaps.shape[0] and end > 0):
        raise ValueError("the place is not on the band")
    cdef double top, braking, turn, turn_change, sideways, least_gap, pace, creep
    (top, braking, turn, turn_change, sideways), (least_gap, pace, creep) = limits, near
    cdef Py_ssize_t index, first = min(<Py_ssize_t>at, end - 1)
    cdef double speed = 0, most, step, curvature = _turn(band, end, 1), later, change = 0
    cdef double share = at - first
    cdef double start[2]
    cdef double stop[2]
    with nogil:
        for index in range(end - 1, first - 1, -1):
            step = hypot(band[index + 1, 0] - band[index, 0], band[index + 1, 1] - band[index, 1])
            later, curvature = curvature, _turn(band, index, 1)
            change += 0.5 * ((later - curvature) / (step + 1e-9) - change)
            most = fmin(top, fmax(pace * (gaps[index] - least_gap), creep))
            most = fmin(most, fmin(turn / fabs(curvature), sqrt(sideways / fabs(curvature))))
            most = fmin(most, sqrt(turn_change / fabs(change)))
            step *= 1 - share if index == first else 1
            speed = fmin(most, sqrt(speed * speed + 2 * braking * step))
        _tangent(band, first, start)
        _tangent(band, first + 1, stop)
    heading = atan2(start[1] + share * (stop[1] - start[1]), start[0] + share * (stop[0] - start[0]))
    return heading, curvature + share * (later - curvature), speed
