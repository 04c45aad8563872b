# Carry places through one view: the loops of _tracker.py, which explains them.

cdef enum:
    EXACT, ON_WALL, NEAR_WALL, ON_INK, IN_THE_OPEN, IN_UNKNOWN, BEHIND_ON_WALL, BEHIND
    BEHIND_UNKNOWN, STRAIN, COLUMNS

cdef double FRONT = 0.25  # m before a wall, that must be about as clear on the map as it was seen


cdef void _predict(
    double* state, double* covariance, const double* step, const double* noise
) nogil:
    """Move by a step whose 3 x 3 `noise` is in the robot's frame after it."""
    cdef double c = cos(state[2]), s = sin(state[2])
    cdef double x = c * step[0] - s * step[1], y = s * step[0] + c * step[1]
    cdef double turn[9]
    cdef int i, j, k, l
    state[0], state[1], state[2] = state[0] + x, state[1] + y, state[2] + step[2]
    # The Jacobian is the identity, but for -y and x in the column of the yaw.
    for i in range(N):
        covariance[i] -= y * covariance[2 * N + i]
        covariance[N + i] += x * covariance[2 * N + i]
    for i in range(N):
        covariance[N * i] -= y * covariance[N * i + 2]
        covariance[N * i + 1] += x * covariance[N * i + 2]
    memset(turn, 0, sizeof(turn))
    turn[0] = turn[4] = cos(state[2])
    turn[3], turn[1], turn[8] = sin(state[2]), -sin(state[2]), 1
    for i in range(3):
        for j in range(3):
            for k in range(3):
                for l in range(3):
                    covariance[N * i + j] += turn[3 * i + k] * noise[3 * k + l] * turn[3 * j + l]


cdef void _tally(
    const Map* m, const double[:, ::1] beams, const double* state, double sigma, double* tally
) nogil:
    """Share each beam's weight out among the kinds of place where it may have ended."""
    cdef double c = cos(state[2]), s = sin(state[2]), x, y, nx, ny, from_x, from_y
    cdef double weight, before, miss, exact, on, near, facing, front = FRONT * m.scale
    cdef double sample[3]
    cdef bint is_unknown
    cdef Py_ssize_t beam, index, kind
    for beam in range(beams.shape[0]):
        weight = beams[beam, WEIGHT]
        nx = c * beams[beam, NORMAL] - s * beams[beam, NORMAL + 1]
        ny = s * beams[beam, NORMAL] + c * beams[beam, NORMAL + 1]
        x = state[0] + c * beams[beam, 0] - s * beams[beam, 1] + state[3] * nx
        y = state[1] + s * beams[beam, 0] + c * beams[beam, 1] + state[3] * ny
        from_x = state[0] + c * beams[beam, 2] - s * beams[beam, 3]
        from_y = state[1] + s * beams[beam, 2] + c * beams[beam, 3]
        exact = on = near = facing = miss = 0
        if _sample_face(m, x, y, nx, ny, sample):
            miss = sample[0] / (sigma + 0.004 * beams[beam, 4])
            on, near = 1 / (1 + (miss / 1.4) ** 6), 1 / (1 + (miss / 3.5) ** 6)
            exact, miss = 1 / (1 + (miss / 0.55) ** 6), sample[0]
            if _sample(m, x + front * nx, y + front * ny, sample):
                facing = fmin(fmax((sample[0] - fmax(miss, -0.5 * front)) / front * 2.5 - 0.5, 0), 1)
        before = _crossing(m, from_x, from_y, x - from_x, y - from_y, fmax(state[3], 0))
        index = _pixel(m, x, y)
        is_unknown = index < 0 or m.values[index] < 0
        if before:
            # What is wrong is the ink that was crossed, and one open door shows a whole room.
            tally[BEHIND_ON_WALL] += weight * on * facing
            tally[BEHIND_UNKNOWN if is_unknown else BEHIND] += weight * (1 - on * facing) * before
            continue
        tally[EXACT] += weight * exact * facing
        tally[ON_WALL] += weight * (on - exact) * facing
        tally[NEAR_WALL] += weight * (near - on) * facing
        tally[ON_INK] += weight * on * (1 - facing)
        kind = IN_UNKNOWN if is_unknown else IN_THE_OPEN
        tally[BEHIND if miss < 0 else kind] += weight * (1 - on - (near - on) * facing)


def find_walls(const double[:, ::1] beams, double tolerance, double least_length):
    """Return the direction of each point's long straight wall, or zeros if it is on none."""
    if beams.shape[1] < 2:
        raise ValueError("the shapes do not match")
    result = np.zeros((beams.shape[0], 2))
    cdef double[:, ::1] tangents = result
    if beams.shape[0]:
        _find_walls(beams, tolerance, least_length, &tangents[0, 0])
    return result


def predict(double[:, ::1] states, double[:, :, ::1] covariances, step, const double[:, ::1] noise):
    """Move states in place by a step, and widen their covariances."""
    if not (
        states.shape[1] == covariances.shape[1] == covariances.shape[2] == N
        and states.shape[0] == covariances.shape[0] and noise.shape[0] == noise.shape[1] == 3
    ):
        raise ValueError("the shapes do not match")
    cdef double by[3]
    cdef Py_ssize_t place
    by[0], by[1], by[2] = step
    for place in range(states.shape[0]):
        _predict(&states[place, 0], &covariances[place, 0, 0], by, &noise[0, 0])


def follow(
    const short[:, ::1] distances,
    const signed char[:, ::1] values,
    double resolution,
    double scale,
    double sigma,
    const double[:, ::1] fitted,
    const double[:, ::1] tangents,
    double beam_weight,
    const double[:, ::1] judged,
    double[:, ::1] states,
    double[:, :, ::1] covariances,
    const double[:, ::1] starts,
):
    """Fit states in place to some beams, each from its start. Return their tallies of others."""
    cdef Py_ssize_t count = states.shape[0], place
    if not (
        distances.shape[0] == values.shape[0] >= 2 and distances.shape[1] == values.shape[1] >= 2
        and fitted.shape[1] == judged.shape[1] == WEIGHT + 1 and tangents.shape[1] == 2
        and 0 < fitted.shape[0] == tangents.shape[0]
        and covariances.shape[0] == starts.shape[0] == count
        and states.shape[1] == starts.shape[1] == covariances.shape[1] == covariances.shape[2] == N
    ):
        raise ValueError("the shapes do not match")
    cdef Map m = _map_of(distances, values, resolution, scale)
    result = np.zeros((count, COLUMNS))
    cdef double[:, ::1] tallies = result
    cdef double prior[N]
    cdef double information[N * N]
    cdef double spread
    cdef double* state
    cdef double* covariance
    cdef int i
    with nogil:
        for place in range(count):
            state, covariance = &states[place, 0], &covariances[place, 0, 0]
            for i in range(N):
                prior[i] = state[i]
                state[i] = starts[place, i]
            spread = sqrt(fmax(covariance[0], covariance[N + 1]) + covariance[N * N - 1])
            _invert(covariance, information, N)
            tallies[place, STRAIN] = _descend(
                &m, fitted, prior, information, sigma, beam_weight / sigma**2,
                fmin(spread, 0.25 * scale), fmin(sqrt(covariance[2 * N + 2]), 0.04),
                &tangents[0, 0], state, covariance,
            )
            state[2] = remainder(state[2], 2 * M_PI)
            _tally(&m, judged, state, sigma, &tallies[place, 0])
    return result
