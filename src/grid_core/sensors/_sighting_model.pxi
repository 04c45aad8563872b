# What a sensor should read of a beacon. The beacon EKF and landmark SLAM both include this.

from libc.math cimport atan2, cos, fmax, hypot, isnan, sin


cdef struct Sight:
    double length, bearing  # the true range to the surface, and the bearing as the sensor has it
    double distance  # along the floor, to the centre
    double length_by[3]  # derivatives by the robot's x, y and yaw
    double bearing_by[3]
    double length_by_bearing


cdef inline void look_at(
    Sight* sight, const double* pose, const double* mount, const double* beacon,
    double bearing_offset, bint is_depth, bint is_level,
):
    """`mount` is x, y, yaw and height; `beacon` is x, y, z (or NaN) and radius.

    With D the beacon minus the sensor and d its length, the derivatives by x and y are -D / d for
    the range and (Dy, -Dx) / d^2 for the bearing. Turning swings the sensor round the robot's
    centre, and takes the same angle off the bearing.
    """
    cdef int i
    cdef double arm_x = cos(pose[2]) * mount[0] - sin(pose[2]) * mount[1]
    cdef double arm_y = sin(pose[2]) * mount[0] + cos(pose[2]) * mount[1]
    cdef double dx = beacon[0] - pose[0] - arm_x, dy = beacon[1] - pose[1] - arm_y
    cdef double d = fmax(hypot(dx, dy), 1e-3)
    cdef double bearing = atan2(dy, dx) - pose[2] - mount[2] + bearing_offset
    sight.bearing_by[0], sight.bearing_by[1] = dy / (d * d), -dx / (d * d)
    sight.bearing_by[2] = -(dx * arm_x + dy * arm_y) / (d * d) - 1

    # The true range, and its derivatives by d and by the bearing.
    cdef double length = d - beacon[3], by_d = 1, by_angle = 0
    if is_depth:
        length, by_d, by_angle = length * cos(bearing), cos(bearing), -length * sin(bearing)
    elif not is_level and not isnan(beacon[2]):
        length = fmax(hypot(length, beacon[2] - mount[3]), 1e-3)
        by_d = (d - beacon[3]) / length
    sight.length_by[0], sight.length_by[1] = -by_d * dx / d, -by_d * dy / d
    sight.length_by[2] = by_d * (dx * arm_y - dy * arm_x) / d
    for i in range(3):
        sight.length_by[i] += by_angle * sight.bearing_by[i]
    sight.length, sight.bearing, sight.distance = length, bearing, d
    sight.length_by_bearing = by_angle
