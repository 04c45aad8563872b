# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The per-beam and per-point loops of the costmap and the controllers. Lengths are in metres."""

import numpy as np

from libc.math cimport (
    INFINITY, M_PI, NAN, atan2, cos, fabs, floor, fmax, fmin, hypot, isfinite, isnan, sin, sqrt
)


def _check(const double[:, ::1] points):
    if points.shape[1] != 2:
        raise ValueError("points must have two columns")


def fill_gaps(double[::1] depths, Py_ssize_t longest):
    """Give each short run of NaN the lesser of the depths at its two ends."""
    cdef Py_ssize_t beam, gap, last = -1
    for beam in range(depths.shape[0]):
        if not isnan(depths[beam]):
            if beam - last - 1 <= longest:
                for gap in range(last + 1, beam):
                    depths[gap] = fmin(depths[beam], depths[last] if last >= 0 else INFINITY)
            last = beam
    if last >= 0 and depths.shape[0] - last - 1 <= longest:
        depths[last + 1 :] = depths[last]


cdef bint _average(
    const double[:, ::1] ends, const double[::1] ranges, Py_ssize_t beam, double half_beams,
    double jump, double* mean,
) nogil:
    """Average over a triangular window, and return whether one surface filled it.

    The window stays symmetric, so an edge keeps its place.
    """
    cdef Py_ssize_t step, before, after, steps = <Py_ssize_t>fmin(half_beams + 1.5, 80)
    cdef double x = ends[beam, 0], y = ends[beam, 1], weight, total = 1
    cdef double last_before = ranges[beam], last_after = ranges[beam]
    cdef bint is_whole = True
    for step in range(1, steps):
        before, after = beam - step, beam + step
        if before < 0 or after >= ranges.shape[0]:
            is_whole = False
            break
        if isnan(ranges[before]) or isnan(ranges[after]):
            continue
        if fabs(ranges[before] - last_before) > jump or fabs(ranges[after] - last_after) > jump:
            is_whole = False
            break
        last_before, last_after, weight = ranges[before], ranges[after], 1 - <double>step / steps
        x += weight * (ends[before, 0] + ends[after, 0])
        y += weight * (ends[before, 1] + ends[after, 1])
        total += 2 * weight
    mean[0], mean[1] = x / total, y / total
    return is_whole


def smooth(
    const double[:, ::1] ends, const double[::1] ranges, double increment, double width, double jump
):
    """Average each end with its neighbours within `width`, and thin the result. NaN is skipped.

    Return also the average over three times that width, or NaN where the surface ends or bends.
    """
    _check(ends)
    if ranges.shape[0] != ends.shape[0]:
        raise ValueError("there must be a range for each end")
    result, wider = np.empty((ends.shape[0], 2)), np.full((ends.shape[0], 2), np.nan)
    cdef double[:, ::1] out = result, flat = wider
    cdef Py_ssize_t beam, kept = 0, count = ends.shape[0], last = -1
    cdef double beams
    cdef double wide[2]
    cdef double widest[2]
    cdef bint is_edge
    with nogil:
        for beam in range(count):
            if isnan(ranges[beam]):
                continue
            beams = width / (increment * ranges[beam])
            is_edge = (last < 0 or beam == count - 1 or fabs(ranges[last] - ranges[beam]) > jump
                       or fabs(ranges[beam + 1] - ranges[beam]) > jump)
            if not is_edge and beam - last < 0.7 * beams:
                continue
            _average(ends, ranges, beam, beams, jump, &out[kept, 0])
            if (beams > 1 and _average(ends, ranges, beam, 6 * beams, jump, widest)
                    and _average(ends, ranges, beam, 3 * beams, jump, wide)
                    and hypot(wide[0] - widest[0], wide[1] - widest[1]) < 0.4 * width):
                flat[kept, 0], flat[kept, 1] = wide[0], wide[1]
            kept, last = kept + 1, beam
    return result[:kept], wider[:kept]


cdef inline double _depth(
    const double[::1] depths, double first, double increment, double bearing, double half_angle
) nogil:
    """The least depth in a sector, or NaN if a beam of it failed or it is out of view."""
    cdef Py_ssize_t count = depths.shape[0], index, beam
    cdef double lap = 2 * M_PI / fabs(increment), least = INFINITY
    cdef double middle = (bearing - first) / increment + 0.5, half = half_angle / fabs(increment)
    middle -= lap * floor(middle / lap)
    if not (isfinite(middle) and 0 <= half < 1e6):
        return NAN
    if lap < count + 3:  # a full circle
        middle = fmin(middle, count - 1)
    elif middle >= count:
        return NAN
    for index in range(<Py_ssize_t>floor(middle - half), <Py_ssize_t>(middle + half) + 1):
        beam = index
        if not 0 <= index < count:
            if lap >= count + 3:
                continue
            beam = (index % count + count) % count
        if isnan(depths[beam]):
            return NAN
        least = fmin(least, depths[beam])
    return least


def overshoot(
    const double[::1] depths, lidar, double increment, const double[:, ::1] points, width
):
    """See Observation.overshoot. `width` is its `half_width` and `half_angle`."""
    cdef double x, y, first, half_width, half_angle
    (x, y, first), (half_width, half_angle) = lidar, width
    _check(points)
    result = np.empty(points.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t index
    cdef double dx, dy, distance
    with nogil:
        for index in range(points.shape[0]):
            dx, dy = points[index, 0] - x, points[index, 1] - y
            distance = fmax(sqrt(dx * dx + dy * dy), 1e-6)
            out[index] = _depth(depths, first, increment, atan2(dy, dx),
                                fmin(half_width / distance + half_angle, 1)) - distance
    return result


def mark_seen(
    double[:, ::1] times, double cell, corner, view, double reach, double radius, double since
):
    """Stamp the cells that beams reached. `corner` is cell (0, 0).

    Those under the robot that were seen `since` a time stay so. If all under it did, it could
    creep into the unseen a cell at a time.
    """
    cdef const double[::1] depths = view.depths
    cdef double now = view.stamp, first = view.lidar.yaw, increment = view.increment
    cdef double x = view.lidar.x - corner[0], y = view.lidar.y - corner[1]
    cdef double robot_x = view.robot.x - corner[0], robot_y = view.robot.y - corner[1]
    cdef Py_ssize_t row, column
    cdef double dx, dy, squared
    with nogil:
        for row in range(times.shape[0]):
            for column in range(times.shape[1]):
                dx, dy = column * cell - robot_x, row * cell - robot_y
                squared = dx * dx + dy * dy
                if squared > reach * reach:
                    continue
                dx, dy = column * cell - x, row * cell - y
                if (squared <= radius * radius and times[row, column] >= since) or (
                    _depth(depths, first, increment, atan2(dy, dx), 0)
                    > sqrt(dx * dx + dy * dy) - 1.2 * cell
                ):
                    times[row, column] = now


def nearest(const double[:, ::1] points, const double[:, ::1] others):
    """Return the distance from each point to the nearest of the others, and that one's index."""
    _check(points)
    _check(others)
    result, indices = np.empty(points.shape[0]), np.zeros(points.shape[0], np.intp)
    cdef double[::1] out = result
    cdef Py_ssize_t[::1] which = indices
    cdef Py_ssize_t index, other
    cdef double dx, dy, least
    with nogil:
        for index in range(points.shape[0]):
            least = INFINITY
            for other in range(others.shape[0]):
                dx, dy = others[other, 0] - points[index, 0], others[other, 1] - points[index, 1]
                if dx * dx + dy * dy < least:
                    least, which[index] = dx * dx + dy * dy, other
            out[index] = sqrt(least)
    return result, indices


def free_run(const double[:, ::1] points, double x, double y, double yaw, double radius):
    """See motion.free_run."""
    _check(points)
    cdef double c = cos(yaw), s = sin(yaw), along, across, run = INFINITY
    cdef bint in_way = False, previous_in_way
    cdef Py_ssize_t index
    with nogil:
        for index in range(points.shape[0]):
            along = c * (points[index, 0] - x) + s * (points[index, 1] - y)
            across = fabs(c * (points[index, 1] - y) - s * (points[index, 0] - x))
            previous_in_way = in_way
            in_way = along > 0 and across < radius
            if in_way and (previous_in_way or across < 0.8 * radius):
                run = fmin(run, along - sqrt(radius * radius - across * across))
    return fmax(run, 0)
