# Commands rolled out through the model of the base: a delay, and then a first-order lag.

cdef enum:
    _FREE, _OBSTACLE, _MOVER, _UNSEEN
    _MOST_STEPS = 80


cdef struct State:
    double x, y, yaw
    double speeds[3]  # forward, left and turn


cdef inline void _advance(State* state, const double* command, double lag, double duration) nogil:
    """Hold a command. The speeds near it exponentially, and the pose takes their integral."""
    cdef double kept = exp(-duration / lag) if lag > 1e-6 else 0, course
    cdef double moved[3]
    cdef int axis
    for axis in range(3):
        moved[axis] = command[axis] * duration + (state.speeds[axis] - command[axis]) * lag * (1 - kept)
        state.speeds[axis] = command[axis] + (state.speeds[axis] - command[axis]) * kept
    course = state.yaw + moved[2] / 2
    state.x += moved[0] * cos(course) - moved[1] * sin(course)
    state.y += moved[0] * sin(course) + moved[1] * cos(course)
    state.yaw += moved[2]


def replay(const double[:, ::1] commands, double lag, double start, double end):
    """Return the step between two times and the speeds at its end, with no delay.

    The rows of `commands` are a time and three speeds, in order. Each holds until the next.
    """
    if commands.shape[1] != 4:
        raise ValueError("a command is a time and three speeds")
    cdef State state
    cdef Py_ssize_t row, count = commands.shape[0]
    cdef double since, until, kept
    cdef int axis
    state.x = state.y = state.yaw = state.speeds[0] = state.speeds[1] = state.speeds[2] = 0
    for row in range(count):
        since = commands[row, 0]
        until = fmin(commands[row + 1, 0], end) if row + 1 < count else end
        if until < start - 8 * lag:
            continue
        if since < fmin(start, until):
            kept = exp((since - fmin(start, until)) / lag) if lag > 1e-6 else 0
            for axis in range(3):
                state.speeds[axis] += (1 - kept) * (commands[row, 1 + axis] - state.speeds[axis])
        if until > fmax(since, start):
            _advance(&state, &commands[row, 1], lag, until - fmax(since, start))
    return (state.x, state.y, state.yaw), (state.speeds[0], state.speeds[1], state.speeds[2])


cdef inline double _gap_from(
    const Outline* body, const State* state, double c, double s, const double* point, double far
) nogil:
    """The gap to a point, or `far` if it is at least that. c and s are of the state's yaw."""
    cdef double dx = point[0] - state.x, dy = point[1] - state.y
    cdef double outward[2]
    if dx * dx + dy * dy > (body.radius + far) ** 2:
        return far
    return _gap(body, c * dx + s * dy, c * dy - s * dx, outward)


cdef double _least_gap(
    const Outline* body, const State* state, const double[:, ::1] points, double most
) nogil:
    cdef double c = cos(state.yaw), s = sin(state.yaw), gap
    cdef Py_ssize_t index
    for index in range(points.shape[0]):
        gap = _gap_from(body, state, c, s, &points[index, 0], most)
        most = gap if gap < most else most
    return most


cdef bint _closes_in(
    const Outline* body, const State* start, const State* state, const double[:, ::1] points,
    double margin,
) nogil:
    """Whether some point is within the margin, and nearer than it was at the start."""
    cdef double c = cos(state.yaw), s = sin(state.yaw), gap
    cdef Py_ssize_t index
    for index in range(points.shape[0]):
        gap = _gap_from(body, state, c, s, &points[index, 0], margin)
        if gap < margin and gap + 1e-7 < _gap_from(
            body, start, cos(start.yaw), sin(start.yaw), &points[index, 0], margin
        ):
            return True
    return False


cdef class Scene:
    """A robot's outline among points, and the times at which the cells round it were last seen."""

    cdef Outline body
    cdef const double[:, ::1] corners, points, movers, seen, rim
    cdef double margin, least, people_margin, cell, west, south, since

    def __init__(self, body, points, movers, margins, seen=None, rim=None, frame=(1, 0, 0, 0)):
        """`margins` are to points, the least to points, and to movers.

        `rim` holds the places on the robot that may only enter seen cells. `frame` is the cells'
        size, the x and y of the first one, and the time since which a look counts.
        """
        self.corners, self.points, self.movers = body.corners, points, movers
        self.body = _outline_of(self.corners, body.radius)
        self.margin, self.least, self.people_margin = margins
        self.seen = np.empty((0, 0)) if seen is None else seen
        self.rim = np.empty((0, 2)) if rim is None else rim
        self.cell, self.west, self.south, self.since = frame
        _check(self.points), _check(self.movers), _check(self.rim)

    def least_gap(self, pose, double most):
        """Return the gap from the outline at a pose to the nearest point, at most `most`."""
        cdef State state
        state.x, state.y, state.yaw = pose
        return _least_gap(&self.body, &state, self.points, most)

    def roll(self, pose, speeds, command, double lag, double hold, double braking):
        """Hold a command, ramp it to nothing in `braking` seconds, and coast.

        Return how far the robot gets, and what ends that: 0 for nothing, then 1 an obstacle, 2 a
        mover and 3 unseen floor. What is within its margin already may stay there, but not come
        nearer. A point within the least margin sets no such precedent, or noise would ratchet
        the gap shut.
        """
        cdef State start, state
        cdef double wanted[3]
        cdef double scaled[3]
        start.x, start.y, start.yaw = pose
        start.speeds[0], start.speeds[1], start.speeds[2] = speeds
        wanted[0], wanted[1], wanted[2] = command
        state = start
        cdef double total = hold + braking + 3 * lag, time = 0, run = 0, share, x, y
        cdef double pace = fmax(hypot(wanted[0], wanted[1]), hypot(start.speeds[0], start.speeds[1]))
        cdef bint is_driving = wanted[0] != 0 or wanted[1] != 0
        if self.body.count:
            pace += self.body.radius * fmax(fabs(wanted[2]), fabs(start.speeds[2]))
        if not isfinite(pace * total):
            raise ValueError("the motion must be finite")
        cdef int step, axis, found = _FREE
        cdef int steps = <int>fmin(4 + 10 * pace * total / self.body.radius, _MOST_STEPS)
        cdef double duration = total / steps, margin, to_people
        with nogil:
            margin = fmax(_least_gap(&self.body, &start, self.points, self.margin), self.least)
            to_people = _least_gap(&self.body, &start, self.movers, self.people_margin)
            for step in range(steps):
                time, x, y = (step + 0.5) * duration, state.x, state.y
                share = fmax(fmin((hold + braking - time) / fmax(braking, duration) + 0.25, 1), 0)
                for axis in range(3):
                    scaled[axis] = share * wanted[axis]
                _advance(&state, scaled, lag, duration)
                if _closes_in(&self.body, &start, &state, self.points, margin):
                    found = _OBSTACLE
                elif is_driving and _closes_in(&self.body, &start, &state, self.movers, to_people):
                    found = _MOVER
                elif is_driving and self._enters_unseen(&state, wanted):
                    found = _UNSEEN
                if found:
                    break
                run += hypot(state.x - x, state.y - y)
        return run, found

    cdef bint _enters_unseen(self, const State* state, const double* course) nogil:
        cdef double c = cos(state.yaw), s = sin(state.yaw), x, y, column, row
        cdef Py_ssize_t index
        for index in range(self.rim.shape[0]):
            x, y = self.rim[index, 0], self.rim[index, 1]
            if x * course[0] + y * course[1] > 0:
                column = (state.x + c * x - s * y - self.west) / self.cell + 0.5
                row = (state.y + s * x + c * y - self.south) / self.cell + 0.5
                if not (0 <= column < self.seen.shape[1] and 0 <= row < self.seen.shape[0]
                        and self.seen[<Py_ssize_t>row, <Py_ssize_t>column] >= self.since):
                    return True
        return False
