# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The per-point loops of registration.py, which explains them. A surface is rows of x, y, nx, ny."""

import numpy as np

from libc.math cimport M_PI, atan2, cos, fabs, floor, fmax, fmin, remainder, sin, sqrt
from libc.string cimport memset

cdef double SIGMA = 0.03  # m, of a good point from its surface
cdef double NEIGHBOURHOOD = 0.3  # m within which a point has a partner, once the match has settled
cdef double SAME_SIDE = 0.5  # the cosine between normals; a thin wall's faces are not partners
cdef double EFFECTIVE_POINTS = 60.0  # neighbours share their errors, so more points say no more
cdef double FACING = 0.35  # the sine of an angle that noise seldom turns two normals by
cdef double LEAST_SUPPORT = 1.5  # points
cdef Py_ssize_t LEAF = 8  # rows of a k-d tree that are not split further

POINT_SIGMA = SIGMA


cdef inline void _weakest(double xx, double xy, double yy, double* x, double* y) nogil:
    """Find the unit eigenvector of a symmetric 2 x 2 matrix that has the lesser eigenvalue."""
    cdef double half = 0.5 * (xx - yy), root = sqrt(half * half + xy * xy)
    x[0], y[0] = (xy, -half - root) if half > 0 else (half - root, xy)
    cdef double length = sqrt(x[0] * x[0] + y[0] * y[0])
    x[0], y[0] = (x[0] / length, y[0] / length) if length > 0 else (0.0, 1.0)


include "_surface.pxi"


cdef void _split(double* rows, Py_ssize_t count, int axis) nogil:
    if count > LEAF:
        _select(rows, count, 4, axis, count // 2)
        _split(rows, count // 2, 1 - axis)
        _split(rows + 4 * (count // 2 + 1), count - count // 2 - 1, 1 - axis)


def sort_into_tree(double[:, ::1] rows):
    """Make a k-d tree in place: the middle row splits by x, the middle of each half by y."""
    if rows.shape[1] != 4:
        raise ValueError("the shapes do not match")
    if rows.shape[0]:
        with nogil:
            _split(&rows[0, 0], rows.shape[0], 0)


cdef struct Query:
    double at[2]
    double squared  # the distance within which a nearer row must lie
    const double* nearest


cdef inline void _offer(const double* row, Query* query) nogil:
    cdef double squared = (row[0] - query.at[0]) ** 2 + (row[1] - query.at[1]) ** 2
    if squared < query.squared:
        query.squared, query.nearest = squared, row


cdef void _find(const double* rows, Py_ssize_t count, int axis, Query* query) nogil:
    cdef Py_ssize_t index, half = count // 2
    if count <= LEAF:
        for index in range(count):
            _offer(rows + 4 * index, query)
        return
    cdef const double* middle = rows + 4 * half
    cdef double gap = query.at[axis] - middle[axis]
    for index in range(2):  # the query's own side first
        if (gap < 0) != index:
            _find(rows, half, 1 - axis, query)
        else:
            _find(middle + 4, count - half - 1, 1 - axis, query)
        if index or gap * gap >= query.squared:
            return
        _offer(middle, query)


cdef struct Equations:
    double information[9]
    double pull[3]
    double overlap


cdef void _linearize(
    const double[:, ::1] source,
    const double[:, ::1] tree,
    const double* pose,
    double slack,
    double turn_slack,
    double[:, ::1] pairs,
    Equations* out,
) nogil:
    """Pair the points up, and sum the normal equations. `pairs` gets a weight and both normals."""
    cdef double c = cos(pose[2]), s = sin(pose[2]), x, y, own_x, own_y, loose, error, weight
    cdef double total = 0, length
    cdef double row[3]
    cdef const double* other
    cdef Query query
    cdef Py_ssize_t index, paired = 0
    cdef int i, j
    memset(out, 0, sizeof(Equations))
    for index in range(source.shape[0]):
        x = c * source[index, 0] - s * source[index, 1]
        y = s * source[index, 0] + c * source[index, 1]
        own_x = c * source[index, 2] - s * source[index, 3]
        own_y = s * source[index, 2] + c * source[index, 3]
        loose = slack + turn_slack * sqrt(x * x + y * y)
        query.at[0], query.at[1] = pose[0] + x, pose[1] + y
        query.squared, query.nearest = (NEIGHBOURHOOD + 2 * loose) ** 2, NULL
        _find(&tree[0, 0], tree.shape[0], 0, &query)
        other = query.nearest
        if other == NULL or not other[2] * own_x + other[3] * own_y > SAME_SIDE:
            continue
        row[0], row[1] = other[2] + own_x, other[3] + own_y
        length = sqrt(row[0] * row[0] + row[1] * row[1])
        row[0], row[1] = row[0] / length, row[1] / length
        row[2] = row[1] * x - row[0] * y
        error = row[0] * (query.at[0] - other[0]) + row[1] * (query.at[1] - other[1])
        weight = 1 / (1 + (error / (2 * SIGMA + loose)) ** 2) ** 2  # Geman-McClure's
        out.overlap += fabs(error) < 2.5 * SIGMA
        total += weight
        pairs[paired, 0], pairs[paired, 1], pairs[paired, 2] = weight, own_x, own_y
        pairs[paired, 3], pairs[paired, 4] = other[2], other[3]
        paired += 1
        for i in range(3):
            out.pull[i] += weight * row[i] * error
            for j in range(3):
                out.information[3 * i + j] += weight * row[i] * row[j]
    out.overlap /= source.shape[0]
    weight = fmin(EFFECTIVE_POINTS / fmax(total, 1), 1) / SIGMA**2
    for i in range(3):
        out.pull[i] *= weight
        for j in range(3):
            out.information[3 * i + j] *= weight
    _fade_noise(out, &pairs[0, 0], paired)


cdef void _fade_noise(Equations* out, const double* pairs, Py_ssize_t count) nogil:
    """Fade out the direction of travel that is known least, unless some surface really faces it.

    Along a bare wall, noisy normals would seem to tell how far the robot has gone.
    """
    cdef double* h = out.information
    cdef double x, y, facing, along, support = 0
    cdef const double* pair
    cdef Py_ssize_t index
    cdef int i
    _weakest(h[0], h[1], h[4], &x, &y)
    for index in range(count):
        pair = pairs + 5 * index
        facing = (pair[1] * x + pair[2] * y) * (pair[3] * x + pair[4] * y)
        if facing > FACING**2:
            support += pair[0] * facing
    cdef double fade = 1 / (1 + (support / LEAST_SUPPORT) ** 4)
    for i in range(3):
        along = fade * (x * h[i] + y * h[3 + i])
        h[i], h[3 + i] = h[i] - along * x, h[3 + i] - along * y
    for i in range(3):
        along = fade * (x * h[3 * i] + y * h[3 * i + 1])
        h[3 * i], h[3 * i + 1] = h[3 * i] - along * x, h[3 * i + 1] - along * y
    along = fade * (2 - fade) * (x * out.pull[0] + y * out.pull[1])
    out.pull[0], out.pull[1] = out.pull[0] - along * x, out.pull[1] - along * y


include "../_inverse.pxi"


def align(
    const double[:, ::1] source, const double[:, ::1] tree, const double[:, ::1] prior, guess
):
    """Return the pose of `source` in the tree's frame, the points' information, and the overlap."""
    if not (source.shape[1] == tree.shape[1] == 4 and prior.shape[0] == prior.shape[1] == 3):
        raise ValueError("the shapes do not match")
    result = np.zeros((3, 3))
    if not (source.shape[0] and tree.shape[0]):
        return tuple(guess), result, 0.0
    cdef double[:, ::1] information = result, pairs = np.empty((source.shape[0], 5))
    cdef double start[3]
    cdef double pose[3]
    cdef double step[3]
    cdef double stiffness[9]
    cdef double both[9]
    cdef double covariance[9]
    cdef Equations fit
    cdef Py_ssize_t index
    cdef int iteration, i, j
    for i in range(3):
        start[i] = pose[i] = guess[i]
    # How far off a point may be at first. It halves with each step.
    cdef double slack = fmin(sqrt(prior[0, 0] + prior[1, 1]), 0.3)
    cdef double turn_slack = fmin(sqrt(prior[2, 2]), 0.1), farthest = 0
    with nogil:
        for index in range(source.shape[0]):
            farthest = fmax(farthest, source[index, 0] ** 2 + source[index, 1] ** 2)
        _invert(&prior[0, 0], stiffness, 3)
        for iteration in range(20):
            _linearize(source, tree, pose, slack, turn_slack, pairs, &fit)
            for i in range(3):
                step[i] = remainder(pose[i] - start[i], 2 * M_PI) if i == 2 else pose[i] - start[i]
            for i in range(3):
                for j in range(3):
                    information[i, j] = fit.information[3 * i + j]
                    both[3 * i + j] = fit.information[3 * i + j] + stiffness[3 * i + j]
                    fit.pull[i] += stiffness[3 * i + j] * step[j]
            _invert(both, covariance, 3)
            for i in range(3):
                step[i] = 0
                for j in range(3):
                    step[i] += covariance[3 * i + j] * fit.pull[j]
                pose[i] -= step[i]
            if (
                slack + turn_slack * sqrt(farthest) < SIGMA
                and fabs(step[0]) + fabs(step[1]) + 5 * fabs(step[2]) < 0.003
            ):
                break
            slack, turn_slack = slack / 2, turn_slack / 2
    return (pose[0], pose[1], pose[2]), result, fit.overlap


def confirmed(const double[:, ::1] source, const double[:, ::1] tree, pose, double reach):
    """Return which points, in a frame at `pose`, lie on the tree's surface near one of its own."""
    if not source.shape[1] == tree.shape[1] == 4:
        raise ValueError("the shapes do not match")
    result = np.zeros(source.shape[0], np.uint8)
    cdef unsigned char[::1] is_on = result
    cdef double x = pose[0], y = pose[1], c = cos(pose[2]), s = sin(pose[2])
    cdef const double* other
    cdef Query query
    cdef Py_ssize_t index
    for index in range(source.shape[0] if tree.shape[0] else 0):
        query.at[0] = x + c * source[index, 0] - s * source[index, 1]
        query.at[1] = y + s * source[index, 0] + c * source[index, 1]
        query.squared, query.nearest = reach * reach, NULL
        _find(&tree[0, 0], tree.shape[0], 0, &query)
        other = query.nearest
        is_on[index] = other != NULL and 2 * SIGMA > fabs(
            other[2] * (query.at[0] - other[0]) + other[3] * (query.at[1] - other[1])
        )
    return result.view(bool)


cdef inline Py_ssize_t _sector(double x, double y, Py_ssize_t count) nogil:
    cdef double place = (atan2(y, x) / (2 * M_PI) + 0.5) * count
    return <Py_ssize_t>place if 0 <= place < count else 0


def depths(const double[:, ::1] points, double lidar_x, double lidar_y, Py_ssize_t count):
    """Return how far the lidar saw free space in each of so many sectors; 0 where it saw nothing.

    That is the least range in the sector and its neighbours, since the edge of a thing is vague.
    """
    if points.shape[1] < 2 or count < 1:
        raise ValueError("the shapes do not match")
    result = np.zeros(count)
    cdef double[::1] free = result, nearest = np.zeros(count)
    cdef double x, y, reach
    cdef Py_ssize_t index, sector, side
    for index in range(points.shape[0]):
        x, y = points[index, 0] - lidar_x, points[index, 1] - lidar_y
        sector, reach = _sector(x, y, count), sqrt(x * x + y * y)
        if not 0 < nearest[sector] < reach:
            nearest[sector] = reach
    for sector in range(count):
        free[sector] = nearest[sector]
        for side in range(-1, 2, 2):
            reach = nearest[(sector + side + count) % count]
            if 0 < reach < free[sector]:
                free[sector] = reach
    return result


def clearances(const double[::1] free, const double[:, ::1] points, pose):
    """Return how far free space reached beyond each point, or NaN where the lidar did not look.

    `pose` is that of the points' frame, seen from the lidar's place.
    """
    if points.shape[1] < 2 or free.shape[0] < 1:
        raise ValueError("the shapes do not match")
    result = np.full(points.shape[0], np.nan)
    cdef double[::1] beyond = result
    cdef double at_x = pose[0], at_y = pose[1], c = cos(pose[2]), s = sin(pose[2]), x, y, reach
    cdef Py_ssize_t index
    for index in range(points.shape[0]):
        x = at_x + c * points[index, 0] - s * points[index, 1]
        y = at_y + s * points[index, 0] + c * points[index, 1]
        reach = free[_sector(x, y, free.shape[0])]
        if reach > 0:
            beyond[index] = reach - sqrt(x * x + y * y)
    return result
