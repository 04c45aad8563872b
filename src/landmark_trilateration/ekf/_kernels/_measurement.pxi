# What a sighting of a beacon should read, and how far a real one is from that.

cdef enum:
    MAX_SIGHTINGS = 64  # of one message; the nearest are used
    ANONYMOUS = -1

cdef double USUAL_MISFIT = 0.8  # half the squared distance of a true match, which averages 1
cdef double CLEAR_MISFIT = 1.5  # beyond that; one true match in ten is so far off
cdef double CHANGE_OF_MIND = 7.5  # log-odds against it, at any one look


cdef struct Seen:
    double range, bearing  # the bearing is NaN for a range alone
    Py_ssize_t beacon  # by its id, or ANONYMOUS
    int position  # in the message
    long long thing  # its name, if it is anonymous and has a bearing; see Things
    long long looks  # how often that thing has been seen before


cdef struct Pairing:  # one sighting, taken as one beacon
    Py_ssize_t beacon
    int freedom  # how many of the rows are in use
    Row rows[2]
    double surprise[2]  # each row's squared innovation over its variance
    double distance  # squared Mahalanobis distance


cdef class View:
    """One message of sightings. Those with an id that is not on the map are left out.

    `mount` is the sensor in the frame of the robot that the filters describe. `blur` is the
    variance of that in position and in yaw, which is above 0 for a reading that came late.
    """

    cdef Seen seen[MAX_SIGHTINGS]
    cdef readonly int count, anonymous  # in use, and how many of those have no id
    cdef readonly int length  # of the message
    cdef readonly list anchors  # the beacons that it has an id and a range alone of
    cdef double x, y, yaw, height, position_blur, yaw_blur
    cdef bint is_level

    def __init__(self, Model model, sightings, mount, blur=(0, 0)):
        cdef Seen* seen
        cdef int position
        cdef long long identity
        items = sightings.items
        self.x, self.y, self.yaw = mount
        self.position_blur, self.yaw_blur = blur
        self.height, self.is_level = sightings.height, sightings.is_level
        self.length, self.anchors = len(items), []
        positions = range(self.length)
        if self.length > MAX_SIGHTINGS:
            positions = np.argsort([item.range for item in items]).tolist()
        for position in positions:
            if self.count == MAX_SIGHTINGS:
                break
            seen = &self.seen[self.count]
            seen.range, seen.bearing, identity = items[position]
            seen.position, seen.beacon = position, ANONYMOUS
            if model.uses_ids and identity >= 0:
                if identity not in model.index_of:
                    continue
                seen.beacon = model.index_of[identity]
                if not has_bearing(model, seen):
                    self.anchors.append(seen.beacon)
            self.count += 1
            self.anonymous += seen.beacon == ANONYMOUS


cdef inline bint has_bearing(Model model, const Seen* seen):
    return model.uses_bearings and not isnan(seen.bearing)


cdef void linearize(
    Pairing* pairing, const Gaussian* state, Model model, View view, const Seen* seen,
    const double* coarseness,
):
    """Fill in a pairing whose beacon is set. `coarseness` multiplies each row's noise variance."""
    cdef int i
    cdef const double* mean = &state.mean[0]
    cdef Row* by_range = &pairing.rows[0]
    cdef Row* by_bearing = &pairing.rows[1]
    cdef bint is_point = not isnan(seen.bearing)
    cdef double mount[4]
    cdef Sight sight
    mount[0], mount[1], mount[2], mount[3] = view.x, view.y, view.yaw, view.height
    look_at(
        &sight, mean, mount, &model.beacons[pairing.beacon, 0], mean[BEARING_OFFSET],
        model.is_depth and is_point, view.is_level and is_point,
    )
    cdef double d = sight.distance, bearing = sight.bearing
    cdef double expected = mean[RANGE_SCALE] * sight.length + mean[RANGE_OFFSET]
    memset(pairing.rows, 0, sizeof(pairing.rows))
    cdef int offset = offset_of(state, pairing.beacon)
    if offset >= 0 and not has_bearing(model, seen):
        expected += mean[offset]
        by_range.jacobian[offset] = 1
    for i in range(3):
        by_range.jacobian[i] = mean[RANGE_SCALE] * sight.length_by[i]
        by_bearing.jacobian[i] = sight.bearing_by[i]
    by_range.jacobian[RANGE_SCALE], by_range.jacobian[RANGE_OFFSET] = sight.length, 1
    by_range.jacobian[BEARING_OFFSET] = mean[RANGE_SCALE] * sight.length_by_bearing
    by_bearing.jacobian[BEARING_OFFSET] = 1

    cdef double noise = model.range_noise**2 + (model.range_noise_share * seen.range) ** 2
    cdef double across = view.position_blur + view.yaw_blur * d**2
    cdef double off = wrap(seen.bearing - bearing)
    by_range.noise = coarseness[0] * noise + view.position_blur
    pairing.freedom = 2 if has_bearing(model, seen) else 1
    if pairing.freedom == 2 and model.is_cartesian:
        # The point D turned by -yaw. Its noise is round, so any axes give the same update; these
        # run along and across the line of sight.
        by_range.innovation = seen.range * cos(off) - expected
        by_bearing.innovation, by_bearing.noise = seen.range * sin(off), coarseness[1] * noise + across
        for i in range(SIZE):
            by_bearing.jacobian[i] *= expected
    else:
        by_range.innovation, by_bearing.innovation = seen.range - expected, off
        by_bearing.noise = coarseness[1] * model.bearing_noise**2 + across / d**2
    measure_distance(pairing, state)


cdef void measure_distance(Pairing* pairing, const Gaussian* state):
    """v^T S^-1 v with S = H C H^T + R: the first row, and the second given the first."""
    cdef Row* a = &pairing.rows[0]
    cdef Row* b = &pairing.rows[1]
    cdef double first = fmax(project(state, a, a), 0) + a.noise, second, shared
    pairing.distance = pairing.surprise[0] = a.innovation**2 / first
    if pairing.freedom == 2:
        second, shared = fmax(project(state, b, b), 0) + b.noise, project(state, a, b)
        pairing.surprise[1] = b.innovation**2 / second
        pairing.distance += (b.innovation - shared / first * a.innovation) ** 2 / fmax(
            second - shared**2 / first, b.noise
        )


cdef struct Odds:  # log-priors of one sighting; a pairing's log-likelihood is added to the first
    double beacon, clutter


cdef Odds prior_odds(Model model, const Seen* seen, const double* coarseness, bint was_clutter):
    """Weigh "it is this beacon" against "it is false", on a scale where a new false one is 0."""
    cdef double reach = fmax(seen.range, 0.5)
    # The volume that one false sighting has to itself, in range and bearing.
    cdef double room = 1 / (model.clutter_density * reach)
    if seen.beacon != ANONYMOUS:
        room = (1 - model.outlier_share) / model.outlier_share * fmax(reach, 10) * 2 * M_PI
    if not has_bearing(model, seen):
        return Odds(log(room / (2 * M_PI)), 0)
    cdef double along = hypot(model.range_noise, model.range_noise_share * seen.range)
    cdef double across = along if model.is_cartesian else model.bearing_noise
    room *= reach if model.is_cartesian else 1
    if not seen.looks:
        return Odds(log(room), 0)
    # A thing that is seen again is where it was, beacon or not. So a good fit proves nothing new,
    # and it most likely still is what this filter took it for.
    cdef double blur = 2 * M_PI * along * across * sqrt(coarseness[0] * coarseness[1])
    if was_clutter:
        return Odds(log(blur) + USUAL_MISFIT - CHANGE_OF_MIND, 0)
    return Odds(log(blur) + USUAL_MISFIT, -CHANGE_OF_MIND)


cdef double stale_part(const Seen* seen, double log_likelihood):
    """Return how much of a sighting's log-likelihood says nothing new of whether a filter is right.

    One look's error is mostly the next one's too. So for a thing that was seen before, only a
    clear misfit counts, and ever less of it.
    """
    if not seen.looks:
        return 0
    return log_likelihood - fmin(log_likelihood + CLEAR_MISFIT, 0) * 0.15 / (1 + seen.looks / 50.0)
