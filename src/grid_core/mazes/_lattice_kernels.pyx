# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The per-beam loops of lattice.py."""

import numpy as np

from libc.math cimport M_PI, atan2, cos, fabs, hypot, rint, sin


def find_faces(const double[:, ::1] points, double spacing, double max_gap):
    """Return small flat pieces of wall as rows of x, y and the direction from the robot into them.

    Runs of points `spacing` long are averaged, which takes out most of the range noise. An
    average is kept if it is in line with the two beside it.
    """
    if points.shape[1] != 2:
        raise ValueError("points must have two columns")
    cdef Py_ssize_t count = points.shape[0], first = 0, last, runs = 0, found = 0, run
    cdef double[:, ::1] means = np.empty((count + 1, 2))
    result = np.empty((count + 1, 3))
    cdef double[:, ::1] faces = result
    cdef double x, y, before_x, before_y, after_x, after_y, before, after, normal_x, normal_y
    with nogil:
        while first < count:
            x, y, last = points[first, 0], points[first, 1], first + 1
            while last < count and (
                (points[last, 0] - points[first, 0]) ** 2
                + (points[last, 1] - points[first, 1]) ** 2 < spacing * spacing
            ):
                x += points[last, 0]
                y += points[last, 1]
                last += 1
            means[runs, 0], means[runs, 1] = x / (last - first), y / (last - first)
            runs += 1
            first = last
        for run in range(1, runs - 1):
            x, y = means[run, 0], means[run, 1]
            before_x, before_y = x - means[run - 1, 0], y - means[run - 1, 1]
            after_x, after_y = means[run + 1, 0] - x, means[run + 1, 1] - y
            before, after = hypot(before_x, before_y), hypot(after_x, after_y)
            if before > max_gap or after > max_gap:
                continue
            if before_x * after_x + before_y * after_y <= 0.95 * before * after:  # bends by 18 deg
                continue
            normal_x, normal_y = before_y + after_y, -(before_x + after_x)
            if normal_x * x + normal_y * y < 0:
                normal_x, normal_y = -normal_x, -normal_y
            faces[found, 0], faces[found, 1], faces[found, 2] = x, y, atan2(normal_y, normal_x)
            found += 1
    return result[:found]


def measure_faces(
    const double[:, ::1] faces, double x, double y, double yaw, double half_wall, double cell_size
):
    """Compare each face with the nearest place where a wall's surface could be.

    With the robot at (x, y, yaw), the rows hold:
      0-3  the derivatives of the error by x, y, yaw and half_wall
      4    the error: how far along its axis the face lies past that surface, in metres
      5    the angle between the face and its axis
      6    the face's distance from the robot
      7    the surface's coordinate
    """
    if faces.shape[1] != 3:
        raise ValueError("faces must have three columns")
    result = np.zeros((faces.shape[0], 8))
    cdef double[:, ::1] rows = result
    cdef double c = cos(yaw), s = sin(yaw), dx, dy, quarters, sign, line
    cdef Py_ssize_t face
    cdef int side
    with nogil:
        for face in range(faces.shape[0]):
            dx = c * faces[face, 0] - s * faces[face, 1]
            dy = s * faces[face, 0] + c * faces[face, 1]
            quarters = rint((faces[face, 2] + yaw) / (M_PI / 2))
            side = <int>quarters & 3
            sign = 1 if side < 2 else -1
            # The middle of the wall is half_wall behind its face, on a line (n + 1/2) cells out.
            if side % 2 == 0:
                rows[face, 0], rows[face, 2] = 1, -dy
                line = x + dx + sign * half_wall
            else:
                rows[face, 1], rows[face, 2] = 1, dx
                line = y + dy + sign * half_wall
            rows[face, 3] = sign
            rows[face, 4] = line - (rint(line / cell_size - 0.5) + 0.5) * cell_size
            rows[face, 5] = faces[face, 2] + yaw - quarters * M_PI / 2
            rows[face, 6] = hypot(dx, dy)
            rows[face, 7] = line - rows[face, 4] - sign * half_wall
    return result


def correct(double[:, ::1] covariance, const double[:, ::1] rows, const double[::1] variances):
    """Make a Kalman correction for each row of measure_faces, and return the change of state.

    The faces' errors are independent, so each is one scalar update and nothing is inverted:
    with u = P h and s = h u + r, the state moves by -u e / s and P loses u u' / s.
    """
    cdef Py_ssize_t size = covariance.shape[0], face, i, j
    if not (4 <= size == covariance.shape[1] and rows.shape[1] == 8
            and variances.shape[0] == rows.shape[0]):
        raise ValueError("the shapes do not match")
    result = np.zeros(2 * size)
    cdef double[::1] work = result
    cdef double[::1] change = work[:size], u = work[size:]
    cdef double error, s
    with nogil:
        for face in range(rows.shape[0]):
            error, s = rows[face, 4], variances[face]
            for i in range(size):
                u[i] = 0
                for j in range(4):
                    u[i] += covariance[i, j] * rows[face, j]
            for j in range(4):
                error += rows[face, j] * change[j]
                s += rows[face, j] * u[j]
            for i in range(size):
                change[i] -= u[i] * error / s
                for j in range(size):
                    covariance[i, j] -= u[i] * u[j] / s
    return result[:size]


def vote_on_sides(
    const double[:, ::1] ends,
    const unsigned char[::1] hits,
    double lidar_x,
    double lidar_y,
    double half_wall,
    double wall_limit,
):
    """Count the beams that say wall and open for east, north, west and south.

    Lengths are in cells from the cell's centre. A side's sector holds the beams aimed at the
    middle of that side. A beam that fails is NaN, and so passes none of the comparisons.
    """
    if ends.shape[1] != 2 or hits.shape[0] != ends.shape[0]:
        raise ValueError("ends must have two columns and a row for each of hits")
    cdef int[4] walls = [0, 0, 0, 0]
    cdef int[4] opens = [0, 0, 0, 0]
    cdef double face = 0.5 - half_wall, along, across, start_along, start_across, sign, crossing
    cdef Py_ssize_t beam
    cdef int side, axis
    with nogil:
        for side in range(4):
            axis = side % 2
            sign = 1 if side < 2 else -1
            start_along = sign * (lidar_y if axis else lidar_x)
            start_across = lidar_x if axis else lidar_y
            for beam in range(ends.shape[0]):
                along, across = sign * ends[beam, axis], ends[beam, 1 - axis]
                if not along > start_along:
                    continue
                crossing = start_across
                if start_along < face:
                    crossing += (
                        (across - start_across) * (face - start_along) / (along - start_along)
                    )
                if not fabs(crossing) < 0.6 * face:
                    continue
                if hits[beam] and 0.5 * face < along < wall_limit and fabs(across) < 0.8 * face:
                    walls[side] += 1
                elif along > 0.6 + half_wall:
                    opens[side] += 1
    return [(walls[side], opens[side]) for side in range(4)]
