# Which sighting is which beacon: decided for a whole message at once, and one to one.

cdef enum:
    MAX_CANDIDATES = 24  # beacons for one sighting
    MAX_STORIES = 24
    UNMATCHED = -1

cdef double NEAR_MISS = 25  # squared Mahalanobis distance beyond which a beacon is no candidate
cdef double DROPPED_BELOW = 7  # log-likelihood under the best story


cdef struct Candidates:  # of one sighting, nearest first
    int count
    Pairing pairings[MAX_CANDIDATES]


cdef struct Story:  # one way to match the sightings so far, and the state that follows from it
    Gaussian state
    double log_likelihood  # against "every sighting is false"
    double stale  # see stale_part
    Py_ssize_t beacons[MAX_SIGHTINGS]


cdef struct Stories:  # the best ones, in no order
    int count
    double best
    Story items[MAX_STORIES]


cdef void find_candidates(
    Candidates* found, const Gaussian* state, Model model, View view, const Seen* seen,
    const double* coarseness,
):
    """List the beacon with the sighting's id, or else all that it could be."""
    cdef Pairing pairing
    found.count = 0
    if seen.beacon != ANONYMOUS:
        found.count, found.pairings[0].beacon = 1, seen.beacon
        linearize(&found.pairings[0], state, model, view, seen, coarseness)
        return
    cdef double centre[2]
    cdef double radius = search_circle(centre, state, model, view, seen, coarseness)
    cdef Py_ssize_t rank = model.first_beyond(centre[model.axis] - radius)
    cdef int slot
    while rank < model.along.shape[0] and model.along[rank] <= centre[model.axis] + radius:
        pairing.beacon = model.order[rank]
        rank += 1
        if (
            (model.beacons[pairing.beacon, 0] - centre[0]) ** 2
            + (model.beacons[pairing.beacon, 1] - centre[1]) ** 2
        ) > radius**2:
            continue
        linearize(&pairing, state, model, view, seen, coarseness)
        if not pairing.distance < fmax(NEAR_MISS, model.gate[2]):
            continue
        slot, found.count = found.count, min(found.count + 1, <int>MAX_CANDIDATES)
        while slot > 0 and found.pairings[slot - 1].distance > pairing.distance:
            if slot < MAX_CANDIDATES:
                found.pairings[slot] = found.pairings[slot - 1]
            slot -= 1
        if slot < MAX_CANDIDATES:
            found.pairings[slot] = pairing


cdef double search_circle(
    double* centre, const Gaussian* state, Model model, View view, const Seen* seen,
    const double* coarseness,
):
    """Put a circle round the beacons that could be near misses, and return its radius."""
    cdef const double* mean = &state.mean[0]
    cdef double reach = fabs((seen.range - mean[RANGE_OFFSET]) / mean[RANGE_SCALE])
    cdef double stretch = 1 / fmax(cos(seen.bearing), 0.1) if model.is_depth else 1
    reach *= 1 if isnan(seen.bearing) else stretch
    cdef double noise = model.range_noise**2 + (model.range_noise_share * seen.range) ** 2
    cdef double angles = (
        state.cov[YAW][YAW] + state.cov[BEARING_OFFSET][BEARING_OFFSET] + view.yaw_blur
        + coarseness[1] * model.bearing_noise**2
    )
    cdef double along = (
        fmax(coarseness[0], coarseness[1]) * noise + state.cov[RANGE_OFFSET][RANGE_OFFSET]
        + state.cov[RANGE_SCALE][RANGE_SCALE] * reach**2
    )
    cdef double variance = (
        state.cov[X][X] + state.cov[Y][Y] + view.position_blur
        + fmax(along, angles * (reach + hypot(view.x, view.y)) ** 2)
    )
    cdef double radius = sqrt(NEAR_MISS * variance) + model.widest
    centre[0] = mean[X] + cos(mean[YAW]) * view.x - sin(mean[YAW]) * view.y
    centre[1] = mean[Y] + sin(mean[YAW]) * view.x + cos(mean[YAW]) * view.y
    if not has_bearing(model, seen):
        return radius + reach
    cdef double way = mean[YAW] + view.yaw + seen.bearing - mean[BEARING_OFFSET]
    centre[0] += reach * cos(way)
    centre[1] += reach * sin(way)
    if not view.is_level and not isnan(model.tallest):  # a beacon overhead is nearer than its range
        radius += fmin(fmax(model.tallest - view.height, view.height - model.lowest), reach)
    return radius


cdef void extend(
    Stories* longer, const Stories* stories, int turn, const Candidates* candidates,
    const Gaussian* predicted, Model model, const Seen* seen, Odds odds,
):
    """Continue every story with one more sighting: as each free beacon in its gate, or as false.

    A match is judged after those before it have corrected the state. So two matches that would
    each do, but want different poses, make an unlikely story. Greedy matching misses that.
    """
    cdef int i, j
    cdef double gain
    cdef Story story
    cdef const Pairing* pairing
    longer.count, longer.best = 0, -INFINITY
    for i in range(stories.count):
        for j in range(candidates.count):
            pairing = &candidates.pairings[j]
            if not pairing.distance <= model.gate[pairing.freedom]:
                break
            # Two sightings with one id are two readings whose stamps were rounded alike.
            if seen.beacon != ANONYMOUS or not is_taken(&stories.items[i], turn, pairing.beacon):
                story = stories.items[i]
                story.beacons[turn] = pairing.beacon
                gain = odds.beacon + add_pairing(&story.state, predicted, pairing)
                story.log_likelihood += gain
                story.stale += stale_part(seen, gain)
                offer(longer, &story)
        if stories.items[i].log_likelihood + odds.clutter > longer.best - DROPPED_BELOW:
            story = stories.items[i]
            story.log_likelihood += odds.clutter
            story.stale += stale_part(seen, odds.clutter)
            story.beacons[turn] = UNMATCHED
            offer(longer, &story)


cdef double add_pairing(Gaussian* state, const Gaussian* predicted, const Pairing* pairing):
    cdef int row
    cdef double log_likelihood = 0
    for row in range(pairing.freedom):
        log_likelihood += add_row(state, predicted, &pairing.rows[row])
    return log_likelihood


cdef bint is_taken(const Story* story, int count, Py_ssize_t beacon):
    cdef int i
    for i in range(count):
        if story.beacons[i] == beacon:
            return True
    return False


cdef void offer(Stories* stories, const Story* story):
    """Keep a story if it is among the best."""
    cdef int i, slot = stories.count
    if not story.log_likelihood > stories.best - DROPPED_BELOW:
        return
    if slot < MAX_STORIES:
        stories.count += 1
    else:
        slot = 0
        for i in range(MAX_STORIES):
            if stories.items[i].log_likelihood < stories.items[slot].log_likelihood:
                slot = i
        if story.log_likelihood <= stories.items[slot].log_likelihood:
            return
    stories.items[slot] = story[0]
    stories.best = fmax(stories.best, story.log_likelihood)


cdef double allow_for_near_miss(
    Story* story, const Gaussian* predicted, const Pairing* pairing, const Seen* seen, Odds prior
):
    """Widen the covariance for a sighting outside the gate. Return the chance that it was true.

    One true sighting in twenty falls outside, and does so when the estimate is furthest off.
    Ignoring that makes a filter overconfident, until its gate shuts out everything. So the mean
    stays, and the covariance takes in the correction that was not made.
    """
    cdef Gaussian corrected = story.state
    cdef double log_odds = prior.beacon - prior.clutter + add_pairing(&corrected, predicted, pairing)
    cdef double odds = exp(fmin(log_odds, 100))
    blend(&story.state, &corrected, odds / (1 + odds), True)
    story.log_likelihood += log1p(odds)
    story.stale += stale_part(seen, prior.clutter + log1p(odds)) - stale_part(seen, prior.clutter)
    return odds / (1 + odds)
