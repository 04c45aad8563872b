# The state, and the Kalman algebra on it.

# The pose comes first. The rest is calibration, which the filter learns as it goes.
cdef enum:
    X, Y, YAW
    TRAVEL_SCALE, TURN_SCALE, VEER, GYRO_BIAS  # true motion from odometry
    RANGE_SCALE, RANGE_OFFSET, BEARING_OFFSET  # measured values from true ones
    OFFSETS  # from here on, what the ranges to single anchors are too long by
    MAX_OFFSETS = 3
    SIZE = OFFSETS + MAX_OFFSETS


cdef struct Gaussian:
    int size  # how much of the rest is in use
    Py_ssize_t biased[MAX_OFFSETS]  # the beacons that have an offset
    double mean[SIZE]
    double cov[SIZE][SIZE]


cdef struct Row:  # one row of the stacked measurement, linearized at the prediction
    double innovation  # measured minus expected
    double jacobian[SIZE]
    double noise  # variance


cdef inline double wrap(double angle):
    return angle if fabs(angle) <= M_PI else remainder(angle, 2 * M_PI)


cdef double project(const Gaussian* state, const Row* a, const Row* b):
    """Return one entry of H C H^T."""
    cdef int i, j
    cdef double total = 0
    for i in range(state.size):
        if a.jacobian[i] != 0:
            for j in range(state.size):
                total += a.jacobian[i] * state.cov[i][j] * b.jacobian[j]
    return total


cdef double add_row(Gaussian* state, const Gaussian* predicted, const Row* row):
    """Take in one row of the stacked update, and return its log-likelihood.

    The rows' noises are independent and every row is linearized at `predicted`. So taking them
    one by one gives exactly K = C H^T (H C H^T + R)^-1 of the whole stack, with no inverse.
    """
    cdef int i, j
    cdef double cross[SIZE]  # C H^T
    cdef double innovation = row.innovation, variance = row.noise
    for i in range(state.size):
        cross[i] = 0
        for j in range(state.size):
            cross[i] += state.cov[i][j] * row.jacobian[j]
        variance += row.jacobian[i] * cross[i]
        innovation -= row.jacobian[i] * (state.mean[i] - predicted.mean[i])
    variance = fmax(variance, row.noise)
    for i in range(state.size):
        state.mean[i] += cross[i] * innovation / variance
        for j in range(i + 1):  # one triangle, mirrored, so that rounding cannot make it lopsided
            state.cov[i][j] -= cross[i] * cross[j] / variance
            state.cov[j][i] = state.cov[i][j]
        # A tiny floor, above what that subtraction can lose, keeps the covariance positive.
        state.cov[i][i] += 1e-13 * cross[i] * cross[i] / variance
    return -0.5 * (innovation * innovation / variance + log(2 * M_PI * variance))


cdef void propagate(Gaussian* state, double[3][SIZE] jacobian):
    """C = F C F^T, where F has these rows for the pose and leaves the calibration alone.

    The pose does not depend on the sensor's calibration, so those columns are not read.
    """
    cdef int i, j, k
    cdef double product[3][SIZE]
    for i in range(3):
        for j in range(state.size):
            product[i][j] = 0
            for k in range(RANGE_SCALE):
                product[i][j] += jacobian[i][k] * state.cov[k][j]
    for i in range(3):
        for j in range(3, state.size):
            state.cov[i][j] = state.cov[j][i] = product[i][j]
        for j in range(i + 1):
            state.cov[i][j] = 0
            for k in range(RANGE_SCALE):
                state.cov[i][j] += product[i][k] * jacobian[j][k]
            state.cov[j][i] = state.cov[i][j]


cdef void fill_lever(double[3][SIZE] jacobian, double dx, double dy):
    """The Jacobian of a move by (dx, dy): a heading error swings its end sideways."""
    memset(jacobian, 0, 3 * SIZE * sizeof(double))
    jacobian[X][X] = jacobian[Y][Y] = jacobian[YAW][YAW] = 1
    jacobian[X][YAW], jacobian[Y][YAW] = -dy, dx


cdef void follow_arc(Gaussian* state, const Gaussian* predicted):
    """Make the correction along an arc, and carry the covariance with it.

    One landmark leaves a circle of poses open. A straight correction leaves that circle, and a
    covariance that stays behind is no longer tangent to it, so seeing the same landmark again
    would seem to tell where on the circle the robot is. This is the invariant EKF's cure.
    """
    cdef double jacobian[3][SIZE]
    cdef double half = (state.mean[YAW] - predicted.mean[YAW]) / 2
    cdef double chord = sin(half) / half if half != 0 else 1
    cdef double x = state.mean[X] - predicted.mean[X], y = state.mean[Y] - predicted.mean[Y]
    x, y = chord * (cos(half) * x - sin(half) * y), chord * (sin(half) * x + cos(half) * y)
    state.mean[X], state.mean[Y] = predicted.mean[X] + x, predicted.mean[Y] + y
    state.mean[YAW] = wrap(state.mean[YAW])
    fill_lever(jacobian, x, y)
    propagate(state, jacobian)


cdef void blend(Gaussian* state, const Gaussian* other, double share, bint keep_mean):
    """Become the mixture that is `other` by this share, with its spread about the mean."""
    cdef int i, j
    cdef double apart[SIZE]
    cdef double spread = share if keep_mean else share * (1 - share)
    for i in range(state.size):
        apart[i] = other.mean[i] - state.mean[i]
    apart[YAW] = wrap(apart[YAW])
    for i in range(state.size):
        if not keep_mean:
            state.mean[i] += share * apart[i]
        for j in range(state.size):
            state.cov[i][j] += share * (other.cov[i][j] - state.cov[i][j])
            state.cov[i][j] += spread * (apart[i] * apart[j])
