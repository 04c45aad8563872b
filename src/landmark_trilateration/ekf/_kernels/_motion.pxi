# The prediction: odometry, corrected by the calibration in the state.

cdef struct Step:
    double x, y, yaw  # as odometry counted it, in the robot's frame
    double duration  # s


cdef void predict(Gaussian* state, Model model, const Step* step, double roughness):
    """Move the state. `roughness` multiplies the heading variance that the settings give."""
    cdef int i
    cdef double jacobian[3][SIZE]
    cdef double* mean = state.mean
    # Odometry that reports no motion at all holds no gyro bias either.
    cdef double moving = step.duration if step.x != 0 or step.y != 0 or step.yaw != 0 else 0
    cdef double turn = mean[TURN_SCALE] * step.yaw + mean[VEER] * step.x + mean[GYRO_BIAS] * moving
    # What is added to the turn bends the path, so the chord swings by half of it.
    cdef double course = mean[YAW] + (turn - step.yaw) / 2
    cdef double x = cos(course) * step.x - sin(course) * step.y
    cdef double y = sin(course) * step.x + cos(course) * step.y
    cdef double dx = mean[TRAVEL_SCALE] * x, dy = mean[TRAVEL_SCALE] * y
    cdef double swing[3]  # what one more radian of turn does to the pose
    swing[X], swing[Y], swing[YAW] = -dy / 2, dx / 2, 1

    fill_lever(jacobian, dx, dy)
    jacobian[X][TRAVEL_SCALE], jacobian[Y][TRAVEL_SCALE] = x, y
    for i in range(3):
        jacobian[i][TURN_SCALE] = swing[i] * step.yaw
        jacobian[i][VEER] = swing[i] * step.x
        jacobian[i][GYRO_BIAS] = swing[i] * moving
    propagate(state, jacobian)
    mean[X], mean[Y], mean[YAW] = mean[X] + dx, mean[Y] + dy, wrap(mean[YAW] + turn)

    cdef double travel = hypot(x, y), time = fabs(step.duration)
    cdef double heading = model.veer_noise**2 * travel + model.turn_noise**2 * fabs(step.yaw)
    add_noise(state, swing[X], swing[Y], 1, roughness * (heading + model.spin_noise**2 * time))
    cdef double slip = sqrt(roughness)  # bad odometry is worst at turning
    if travel > 0:
        x, y = x / travel, y / travel
        add_noise(state, x, y, 0, slip * model.travel_noise**2 * travel)
        add_noise(state, -y, x, 0, slip * model.sideways_noise**2 * travel)
    for i in range(YAW):
        state.cov[i][i] += slip * model.drift_noise**2 * time
    for i in range(TRAVEL_SCALE, state.size):  # it wanders, but is never less known than at first
        state.cov[i][i] += fmax(model.prior.cov[i][i] - state.cov[i][i], 0) * fmin(
            time / model.calibration_time, 1
        )


cdef void add_noise(Gaussian* state, double x, double y, double yaw, double variance):
    """Add noise along one direction of the pose."""
    cdef int i, j
    cdef double way[3]
    way[X], way[Y], way[YAW] = x, y, yaw
    for i in range(3):
        for j in range(3):
            state.cov[i][j] += variance * (way[i] * way[j])
