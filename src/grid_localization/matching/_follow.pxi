# Carry places through one view: the loops of scan/_tracks.py, which explains them.

cdef enum:
    EXACT, ON_WALL, NEAR_WALL, ON_INK, IN_THE_OPEN, NEW_WALL, IN_UNKNOWN
    PAST_INK_ON_WALL, PAST_INK, PAST_WALL, PAST_WALL_UNKNOWN, STRAIN, COLUMNS

cdef int WALL_STEPS = 6  # of a quarter of a metre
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


cdef bint _is_wall(const Map* m, double x, double y) nogil:
    """Return whether the ink beside a point runs straight on, as no label or table leg does."""
    cdef double sample[3]
    cdef double step = 0.25 * m.scale, at_x, at_y, nx, ny, length, gap
    cdef int side, steps = 0
    if not _sample(m, x, y, sample):
        return False
    length = fmax(sqrt(sample[1] ** 2 + sample[2] ** 2), 1e-9)
    nx, ny, gap = sample[1] / length, sample[2] / length, sample[0]
    for side in range(-1, 2, 2):
        at_x, at_y = x, y
        while steps < WALL_STEPS:
            at_x, at_y = at_x - side * step * ny, at_y + side * step * nx
            if not (_sample(m, at_x, at_y, sample) and fabs(sample[0] - gap) < 0.4 * step):
                break
            if sample[1] * nx + sample[2] * ny < 0.8:
                break
            at_x, at_y = at_x - (sample[0] - gap) * nx, at_y - (sample[0] - gap) * ny
            steps += 1
    return steps == WALL_STEPS


cdef double _wall_crossing(
    const Map* m, double x, double y, double dx, double dy, double depth, bint* is_hidden
) nogil:
    """Return the share of a beam that lies before a wall that it crosses, or 0."""
    cdef double length = sqrt(dx * dx + dy * dy), along = 0, back, front = 0.12 * m.scale
    cdef double sample[3]
    dx, dy, is_hidden[0] = dx / length, dy / length, False
    while True:
        along = _crossing(m, x, y, dx, dy, along, length, depth)
        if not along:
            return 0
        is_hidden[0], back = True, along
        while back > 0 and back > along - 10 * front:  # to where the ink's face shows clearly
            back -= front
            if not _sample(m, x + dx * back, y + dy * back, sample) or sample[0] > 0.7 * front:
                break
        if _is_wall(m, x + dx * back, y + dy * back):
            return along / length


cdef void _tally(
    const Map* m, const double[:, ::1] beams, const double* state, double sigma, double* tally
) nogil:
    """Share each beam's weight out among the kinds of place where it may have ended."""
    cdef double c = cos(state[2]), s = sin(state[2]), x, y, nx, ny, from_x, from_y
    cdef double weight, before, miss, exact, on, near, facing, rest, front = FRONT * m.scale
    cdef double sample[3]
    cdef bint is_unknown, is_hidden
    cdef Py_ssize_t beam, index
    for beam in range(beams.shape[0]):
        weight = beams[beam, WEIGHT]
        nx = c * beams[beam, NORMAL] - s * beams[beam, NORMAL + 1]
        ny = s * beams[beam, NORMAL] + c * beams[beam, NORMAL + 1]
        x = state[0] + c * beams[beam, 0] - s * beams[beam, 1] + state[3] * nx
        y = state[1] + s * beams[beam, 0] + c * beams[beam, 1] + state[3] * ny
        from_x = state[0] + c * beams[beam, 2] - s * beams[beam, 3]
        from_y = state[1] + s * beams[beam, 2] + c * beams[beam, 3]
        index = _pixel(m, x, y)
        is_unknown = index < 0 or m.values[index] < 0
        before = _wall_crossing(
            m, from_x, from_y, x - from_x, y - from_y, fmax(state[3], 0), &is_hidden
        )
        if before:  # what is wrong is the piece that was crossed, and one door shows a whole room
            tally[PAST_WALL_UNKNOWN if is_unknown else PAST_WALL] += weight * before
            continue
        exact = on = near = facing = miss = 0
        if _sample_face(m, x, y, nx, ny, sample):
            miss = sample[0] / (sigma + 0.004 * beams[beam, 4])
            exact, on = 1 / (1 + (miss / 0.55) ** 6), 1 / (1 + (miss / 1.4) ** 6)
            near, miss = 1 / (1 + (miss / 3.5) ** 6), fmax(sample[0], -0.5 * front)
            if _sample(m, x + front * nx, y + front * ny, sample):
                facing = fmin(fmax(2.5 * (sample[0] - miss) / front - 0.5, 0), 1)
        rest = weight * (1 - on - (near - on) * facing)
        if is_unknown:
            tally[IN_UNKNOWN] += rest
        elif miss < 0 or is_hidden:
            tally[PAST_INK] += rest
        else:
            tally[IN_THE_OPEN] += rest * (1 - beams[beam, PLAIN])
            tally[NEW_WALL] += rest * beams[beam, PLAIN]
        tally[PAST_INK_ON_WALL if is_hidden else EXACT] += weight * exact * facing
        tally[PAST_INK_ON_WALL if is_hidden else ON_WALL] += weight * (on - exact) * facing
        tally[NEAR_WALL] += weight * (near - on) * facing
        tally[ON_INK] += weight * on * (1 - facing)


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
    const double[::1] beam_weights,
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
        and covariances.shape[0] == starts.shape[0] == beam_weights.shape[0] == count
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
                &m, fitted, prior, information, sigma, beam_weights[place] / sigma**2,
                fmin(spread, 0.25 * scale), fmin(sqrt(covariance[2 * N + 2]), 0.04),
                &tangents[0, 0], state, covariance,
            )
            state[2] = remainder(state[2], 2 * M_PI)
            _tally(&m, judged, state, sigma, &tallies[place, 0])
    return result
