# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True
"""The per-beam loops of scan_matching.py, which explains them. Lengths are in metres."""

import numpy as np

from libc.math cimport (
    INFINITY, M_PI, atan2, cos, exp, fabs, fmax, fmin, hypot, log, remainder, sin, sqrt
)
from libc.string cimport memcpy, memset

cdef enum:
    N = 4  # the state is x, y, yaw, and how far the drawn walls stand before the real ones
    NORMAL = 5  # the column of a beam's normal, if it has one
    PLAIN = 7
    WEIGHT = 8

cdef struct Map:
    const short* distances
    const signed char* values
    Py_ssize_t width, height
    double per_metre, metres_per_unit, scale

cdef struct Fit:
    double score, hits, throughs

cdef double THICKEST = 0.6  # m of ink behind whose face a surface is still looked for

# The likelihood of a beam that does not end on a wall, against 1 for one that does.
cdef double SHORT = 0.2  # it ended in free space: a person, or new furniture
cdef double UNMAPPED = 0.25  # it ended where the map says nothing
cdef double THROUGH = 0.05  # it passed a mapped obstacle: glass, or a door that was shut
cdef double THROUGH_HIT = 0.25  # the same, but it did end on a wall beyond


cdef inline bint _sample(const Map* m, double x, double y, double* out) nogil:
    """Interpolate the distance and its gradient into out[0:3]. Return False off the map."""
    x, y = x * m.per_metre - 0.5, y * m.per_metre - 0.5
    if not (-1 < x < m.width and -1 < y < m.height):
        return False
    cdef Py_ssize_t column = min(<Py_ssize_t>x, m.width - 2), row = min(<Py_ssize_t>y, m.height - 2)
    cdef const short* below = m.distances + row * m.width + column
    cdef const short* above = below + m.width
    x, y = x - column, y - row
    cdef double low = below[0] + x * (below[1] - below[0])
    cdef double high = above[0] + x * (above[1] - above[0])
    cdef double slope = m.metres_per_unit * m.per_metre
    out[0] = (low + y * (high - low)) * m.metres_per_unit
    out[1] = ((1 - y) * (below[1] - below[0]) + y * (above[1] - above[0])) * slope
    out[2] = (high - low) * slope
    return True


cdef inline Py_ssize_t _pixel(const Map* m, double x, double y) nogil:
    x, y = x * m.per_metre, y * m.per_metre
    if 0 <= x < m.width and 0 <= y < m.height:
        return <Py_ssize_t>y * m.width + <Py_ssize_t>x
    return -1


cdef inline bint _sample_face(const Map* m, double x, double y, double nx, double ny, double* out) nogil:
    """The same for a surface with a normal, to the face of the ink that looks the same way.

    From beyond the middle of a thick wall, the nearest face is the wrong one.
    """
    cdef double beside[3]
    cdef double back = 0, pixel = 1 / m.per_metre
    if not _sample(m, x, y, out):
        return False
    if out[0] > pixel or out[1] * nx + out[2] * ny > 0.5 or (nx == 0 and ny == 0):
        return True
    beside[0] = out[0]
    while back < THICKEST * m.scale:
        back += fmax(-beside[0], pixel)
        if not _sample(m, x + back * nx, y + back * ny, beside):
            break
        if beside[0] > 0 and beside[1] * nx + beside[2] * ny > 0.5:
            out[0], out[1], out[2] = beside[0] - back, beside[1], beside[2]
            break
    return True


cdef double _crossing(
    const Map* m, double x, double y, double dx, double dy, double along, double length, double depth
) nogil:
    """March along a beam, from `along` to `length`. Return where it crosses ink, or 0.

    It must get `depth` into the ink and well past it, so a beam that grazes a wall does not count.
    """
    cdef double distance, clear = 0.15 * m.scale, pixel = 1 / m.per_metre, touched = 0
    cdef bint was_clear = False
    cdef Py_ssize_t index
    while along < length - clear and length < INFINITY:
        index = _pixel(m, x + dx * along, y + dy * along)
        if index < 0:
            return touched
        distance = m.distances[index] * m.metres_per_unit + depth
        if touched and fabs(distance) > clear + depth:
            return touched
        if not touched and was_clear and distance <= 0:
            touched = along
        was_clear = was_clear or distance > 0
        along += max(distance - 0.5 * pixel, 0.7 * pixel)
    return 0


cdef Fit _judge(const Map* m, const double[:, ::1] beams, const double* pose, double sigma) nogil:
    cdef double c = cos(pose[2]), s = sin(pose[2]), x, y, from_x, from_y, length, hit, miss
    cdef double sample[3]
    cdef Py_ssize_t beam, index, count = beams.shape[0]
    cdef Fit fit
    fit.score = fit.hits = fit.throughs = 0
    for beam in range(count):
        x = pose[0] + c * beams[beam, 0] - s * beams[beam, 1]
        y = pose[1] + s * beams[beam, 0] + c * beams[beam, 1]
        from_x = pose[0] + c * beams[beam, 2] - s * beams[beam, 3]
        from_y = pose[1] + s * beams[beam, 2] + c * beams[beam, 3]
        hit = 0
        if _sample(m, x, y, sample):
            hit = exp(-0.5 * (sample[0] / (sigma + 0.004 * beams[beam, 4])) ** 2)
        length = sqrt((x - from_x) ** 2 + (y - from_y) ** 2)
        if _crossing(m, from_x, from_y, (x - from_x) / length, (y - from_y) / length, 0, length, 0):
            fit.throughs += 1
            fit.score += log(THROUGH + (THROUGH_HIT - THROUGH) * hit)
        else:
            index = _pixel(m, x, y)
            miss = UNMAPPED if index < 0 or m.values[index] < 0 else SHORT
            fit.hits += hit > 0.25
            fit.score += log(miss + (1 - miss) * hit)
    fit.score, fit.hits, fit.throughs = fit.score / count, fit.hits / count, fit.throughs / count
    return fit


cdef void _find_walls(
    const double[:, ::1] beams, double tolerance, double least_length, double* tangents
) nogil:
    """Give each point of a long straight run that run's direction. The others keep zero."""
    cdef Py_ssize_t first = 0, last, index, farthest, count
    cdef double dx, dy, length, worst, gap, sum_x, sum_y, xx, xy, yy, angle
    while first < beams.shape[0] - 1:
        last = beams.shape[0] - 1
        while True:  # cut the run at the point farthest from its chord, until it is straight
            dx, dy = beams[last, 0] - beams[first, 0], beams[last, 1] - beams[first, 1]
            length, worst, farthest = sqrt(dx * dx + dy * dy), 0, first + 1
            for index in range(first + 1, last):
                gap = fabs(
                    dx * (beams[index, 1] - beams[first, 1])
                    - dy * (beams[index, 0] - beams[first, 0])
                )
                if gap > worst:
                    worst, farthest = gap, index
            if not worst > tolerance * length or last == first + 1:
                break
            last = farthest
        count = last - first + 1
        if length >= least_length and count >= 5:
            sum_x = sum_y = xx = xy = yy = 0
            for index in range(first, last + 1):
                dx, dy = beams[index, 0], beams[index, 1]
                sum_x, sum_y = sum_x + dx, sum_y + dy
                xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
            angle = 0.5 * atan2(  # total least squares
                2 * (xy - sum_x * sum_y / count), xx - yy - (sum_x**2 - sum_y**2) / count
            )
            dx, dy = cos(angle), sin(angle)
            for index in range(first, last + 1):
                tangents[2 * index], tangents[2 * index + 1] = dx, dy
        first = last


include "../_inverse.pxi"


cdef void _mute_weak_direction(double* hessian, double* gradient, double one_beam) nogil:
    """Fade out the direction of travel that the scan constrains least, if by under two beams.

    That little comes from pixel noise, and scan after scan it would add up to false certainty.
    """
    cdef double angle = 0.5 * atan2(2 * hessian[1], hessian[0] - hessian[N + 1])
    cdef double x = -sin(angle), y = cos(angle)
    cdef double strength = x * x * hessian[0] + 2 * x * y * hessian[1] + y * y * hessian[N + 1]
    cdef double cut = 1 / (1 + (strength / (2 * one_beam)) ** 4), along
    cdef int i
    for i in range(N):
        along = cut * (x * hessian[i] + y * hessian[N + i])
        hessian[i] -= along * x
        hessian[N + i] -= along * y
    for i in range(N):
        along = cut * (x * hessian[N * i] + y * hessian[N * i + 1])
        hessian[N * i] -= along * x
        hessian[N * i + 1] -= along * y
    along = cut * (2 - cut) * (x * gradient[0] + y * gradient[1])
    gradient[0] -= along * x
    gradient[1] -= along * y


cdef double _descend(
    const Map* m,
    const double[:, ::1] beams,
    const double* prior,
    const double* prior_information,
    double sigma,
    double beam_weight,
    double basin,
    double turn_basin,
    const double* tangents,
    double* state,
    double* covariance,
) nogil:
    """Run Gauss-Newton from `state`, and return the squared Mahalanobis distance from the prior.

    Only beams that have normals say anything of the walls' offset.
    """
    cdef double hessian[N * N]
    cdef double gradient[N]
    cdef double offset[N]
    cdef double row[N]
    cdef double c, s, x, y, width, weight, error, mahalanobis = 0, nx = 0, ny = 0
    cdef double wall_x, wall_y, along, slope_x, slope_y
    cdef Py_ssize_t beam
    cdef int iteration, i, j
    for iteration in range(12):
        memset(hessian, 0, sizeof(hessian))
        memset(gradient, 0, sizeof(gradient))
        c, s = cos(state[2]), sin(state[2])
        for beam in range(beams.shape[0]):
            if beams.shape[1] > NORMAL:
                nx = c * beams[beam, NORMAL] - s * beams[beam, NORMAL + 1]
                ny = s * beams[beam, NORMAL] + c * beams[beam, NORMAL + 1]
            x = c * beams[beam, 0] - s * beams[beam, 1] + state[3] * nx
            y = s * beams[beam, 0] + c * beams[beam, 1] + state[3] * ny
            if not _sample_face(m, state[0] + x, state[1] + y, nx, ny, row):
                continue
            # Geman-McClure weights, at a width that starts as wide as the prior's error.
            width = 1.5 * sigma + min(basin + turn_basin * beams[beam, 4], m.scale)
            weight = beam_weight / (1 + (row[0] / width) ** 2) ** 2
            error = row[0]
            wall_x = c * tangents[2 * beam] - s * tangents[2 * beam + 1]
            wall_y = s * tangents[2 * beam] + c * tangents[2 * beam + 1]
            along = row[1] * wall_x + row[2] * wall_y
            slope_x, slope_y = row[1] - along * wall_x, row[2] - along * wall_y
            row[0], row[1], row[2] = slope_x, slope_y, slope_y * x - slope_x * y
            row[3] = slope_x * nx + slope_y * ny
            for i in range(N):
                gradient[i] += weight * row[i] * error
                for j in range(N):
                    hessian[N * i + j] += weight * row[i] * row[j]
        _mute_weak_direction(hessian, gradient, beam_weight)
        mahalanobis = 0
        for i in range(N):
            for j in range(N):
                hessian[N * i + j] += prior_information[N * i + j]
                error = prior_information[N * i + j] * (state[j] - prior[j])
                gradient[i] += error
                mahalanobis += error * (state[i] - prior[i])
        _invert(hessian, covariance, N)
        for i in range(N):
            offset[i] = 0
            for j in range(N):
                offset[i] += covariance[N * i + j] * gradient[j]
            state[i] -= offset[i]
        if basin < 0.2 * sigma and fabs(offset[0]) + fabs(offset[1]) + 5 * m.scale * fabs(
            offset[2]
        ) < 0.05 * sigma:
            break
        basin, turn_basin = 0.55 * basin, 0.55 * turn_basin
    return mahalanobis


cdef Map _map_of(
    const short[:, ::1] distances, const signed char[:, ::1] values, double resolution, double scale
):
    cdef Map m
    m.distances, m.values = &distances[0, 0], &values[0, 0]
    m.height, m.width = distances.shape[0], distances.shape[1]
    m.per_metre, m.metres_per_unit, m.scale = 1 / resolution, resolution / 64, scale
    return m


include "_follow.pxi"


def match(
    const short[:, ::1] distances,
    const signed char[:, ::1] values,
    double resolution,
    double scale,
    const double[:, ::1] beams,
    double[:, ::1] poses,
    double[:, :, ::1] covariances,
    double sigma,
    double effective_beams,
    const double[:, ::1] restarts,
    double wall_tolerance,
    double wall_length,
):
    """Improve poses and covariances in place, and return rows of score, hits and throughs.

    Each row of `restarts` is an offset to try, in standard deviations. With none, only judge.
    """
    cdef Py_ssize_t count = poses.shape[0], mode, attempt
    if not (
        distances.shape[0] == values.shape[0] >= 2 and distances.shape[1] == values.shape[1] >= 2
        and beams.shape[0] > 0 and beams.shape[1] == 5 and covariances.shape[0] == count
        and poses.shape[1] == restarts.shape[1] == covariances.shape[1] == covariances.shape[2] == 3
    ):
        raise ValueError("the shapes do not match")
    cdef Map m = _map_of(distances, values, resolution, scale)
    result = np.empty((count, 3))
    cdef double[:, ::1] fits = result
    cdef double prior[N]
    cdef double spread[3]
    cdef double pose[N]
    cdef double information[N * N]
    cdef double covariance[N * N]
    cdef double[:, ::1] tangents = np.zeros((beams.shape[0], 2))
    cdef double merit, best_merit
    cdef double beam_weight = fmin(effective_beams / beams.shape[0], 1) / sigma**2
    cdef Fit fit, best = Fit(0, 0, 0)
    cdef int i, j
    with nogil:
        _find_walls(beams, wall_tolerance, wall_length, &tangents[0, 0])
        for mode in range(count):
            memset(covariance, 0, sizeof(covariance))
            prior[3], pose[3], covariance[N * N - 1] = 0, 0, 1
            for i in range(3):
                for j in range(3):
                    covariance[N * i + j] = covariances[mode, i, j]
                prior[i] = poses[mode, i]
                spread[i] = fmin(sqrt(covariances[mode, i, i]), scale if i < 2 else 0.2)
            _invert(covariance, information, N)
            best_merit = -INFINITY
            if restarts.shape[0] == 0:
                best = _judge(&m, beams, prior, sigma)
            for attempt in range(restarts.shape[0]):
                for i in range(3):
                    pose[i] = prior[i] + restarts[attempt, i] * spread[i]
                if attempt and (
                    hypot(pose[0] - prior[0], pose[1] - prior[1]) < 0.15 * scale
                    and fabs(pose[2] - prior[2]) < 0.04
                ):
                    continue  # the first attempt has covered this
                merit = -0.5 * _descend(
                    &m, beams, prior, information, sigma, beam_weight,
                    fmax(0.5 * fmax(spread[0], spread[1]), sigma), fmin(spread[2], 0.04),
                    &tangents[0, 0], pose, covariance,
                )
                fit = _judge(&m, beams, pose, sigma)
                merit += effective_beams * fit.score
                if attempt == 0 or merit > best_merit:
                    best, best_merit = fit, merit
                    poses[mode, 0], poses[mode, 1] = pose[0], pose[1]
                    poses[mode, 2] = remainder(pose[2], 2 * M_PI)
                    for i in range(3):
                        memcpy(&covariances[mode, i, 0], &covariance[N * i], 3 * sizeof(double))
                if best.hits > 0.9 and fmax(spread[0], spread[1]) < 0.3 * scale:
                    break
            fits[mode, 0], fits[mode, 1], fits[mode, 2] = best.score, best.hits, best.throughs
    return result


def distinct(const double[:, ::1] poses, double distance, double angle, Py_ssize_t most):
    """Return the indices of up to `most` poses that are not near an earlier one that was kept."""
    if poses.shape[1] != 3:
        raise ValueError("poses must have three columns")
    result = np.empty(poses.shape[0], np.intp)
    cdef Py_ssize_t[::1] kept = result
    cdef Py_ssize_t count = 0, index, other, earlier
    with nogil:
        for index in range(poses.shape[0]):
            if count >= most:
                break
            for other in range(count):
                earlier = kept[other]
                if (
                    (poses[index, 0] - poses[earlier, 0]) ** 2
                    + (poses[index, 1] - poses[earlier, 1]) ** 2 < distance * distance
                    and fabs(remainder(poses[index, 2] - poses[earlier, 2], 2 * M_PI)) < angle
                ):
                    break
            else:
                kept[count] = index
                count += 1
    return result[:count]
