# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True, initializedcheck=False, cpow=True
"""One extended Kalman filter over the pose and the calibration. Read the parts in this order."""

import numpy as np
from scipy.special import chdtri

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport (
    INFINITY, M_PI, atan2, cos, exp, fabs, fmax, fmin, hypot, isnan, log, log1p, remainder, sin,
    sqrt,
)
from libc.string cimport memcmp, memset

include "../../../grid_core/sensors/_sighting_model.pxi"
include "_state.pxi"
include "_offsets.pxi"
include "_model.pxi"
include "_motion.pxi"
include "_measurement.pxi"
include "_association.pxi"
include "_tracks.pxi"

# A row is over one standard deviation off 32% of the time. If it is so far more often, the sensor
# is noisier than stated. A count, unlike a mean square, is not swayed by outliers.
cdef double TOO_OFTEN = 0.45
cdef double LEARNING_RATE = 0.08
cdef double MIN_TALLY = 0.6  # below 1, so that chance alone does not raise the noise
cdef double MAX_COARSENESS = 100
cdef double WORTH_OF_A_BEACON = 6  # the log-odds that a filter gives back when it disowns a thing
cdef double BIASED_AT_FIRST = 4  # log-odds against it, for an anchor that is new
cdef double OFFSET_CHANGES = 14  # log-odds against it, at any one range
cdef double CLEAR_JUMP = 14  # squared Mahalanobis distance
cdef double WORTH_SUSPECTING = 5  # log-weight; the rivals of a lighter filter would be dropped


cdef struct Workspace:
    Candidates candidates[MAX_SIGHTINGS]
    Stories stories[2]


@cython.final
@cython.no_gc
cdef class Filter:
    """One hypothesis of where the robot is."""

    cdef Gaussian state
    cdef double coarseness[2]  # learnt factors on the variances of range and bearing
    cdef double tally[2]  # the same, before they are held at 1 or more
    cdef double usual_range  # m, a running mean
    cdef Names clutter  # the anonymous things that it takes for no beacon
    cdef public double log_weight
    cdef public double roughness  # factor on odometry's variances
    cdef readonly bint may_have_crept  # whether its newest offset began with no clear jump
    cdef readonly tuple matches  # for each sighting of the last view, a beacon's index or -1
    cdef readonly int misses  # how many of its usable sightings are left unexplained

    def __init__(self, Model model, pose, covariance, double log_weight=0):
        cdef int i, j
        self.state = model.prior
        for i in range(3):
            self.state.mean[i] = pose[i]
            for j in range(3):
                self.state.cov[i][j] = (covariance[i][j] + covariance[j][i]) / 2
        self.coarseness[0] = self.coarseness[1] = self.roughness = 1
        self.tally[0] = self.tally[1] = MIN_TALLY
        self.log_weight, self.matches = log_weight, ()

    @property
    def mean(self):
        return np.array(self.state.mean)[: self.state.size]

    @property
    def covariance(self):
        return np.array(self.state.cov)[: self.state.size, : self.state.size]

    @property
    def noise_factors(self):
        """What the sensor's stated range and bearing noise have been multiplied by."""
        return sqrt(self.coarseness[0]), sqrt(self.coarseness[1])

    cdef double tolerance(self, Model model):
        """Return the offset up to which an anchor is sound."""
        cdef double noise = hypot(model.range_noise, model.range_noise_share * self.usual_range)
        return 2 * noise * sqrt(self.coarseness[0])

    cpdef Filter copy(self):
        cdef Filter twin = Filter.__new__(Filter)
        twin.state, twin.log_weight, twin.roughness = self.state, self.log_weight, self.roughness
        twin.coarseness[0], twin.coarseness[1] = self.coarseness[0], self.coarseness[1]
        twin.tally[0], twin.tally[1] = self.tally[0], self.tally[1]
        twin.matches, twin.misses, twin.clutter = self.matches, self.misses, self.clutter
        twin.usual_range, twin.may_have_crept = self.usual_range, self.may_have_crept
        return twin

    def predict(self, Model model, step, double duration):
        """Move by a step of odometry."""
        cdef Step counted = Step(step[0], step[1], step[2], duration)
        predict(&self.state, model, &counted, self.roughness)

    def widen(self, double position, double yaw):
        """Add these variances to the pose."""
        add_noise(&self.state, 1, 0, 0, position)
        add_noise(&self.state, 0, 1, 0, position)
        add_noise(&self.state, 0, 0, 1, yaw)

    def doubt_odometry(self, Model model, double share):
        """Add a share of the first doubt in odometry's calibration."""
        cdef int i
        for i in range(TRAVEL_SCALE, GYRO_BIAS + 1):
            self.state.cov[i][i] += share * model.prior.cov[i][i]

    def forget_ranges(self, Model model):
        """Go back to the first doubt in the ranges, and in the position that they gave."""
        cdef int i, j
        self.state.size, self.may_have_crept = OFFSETS, False
        for i in (RANGE_SCALE, RANGE_OFFSET):
            self.state.mean[i] = model.prior.mean[i]
            for j in range(OFFSETS):
                self.state.cov[i][j] = self.state.cov[j][i] = model.prior.cov[i][j]
        self.widen(model.offset_variance, 0)

    cdef Filter _with_offset(self, Py_ssize_t beacon, double variance, double log_odds):
        """Return a copy in which a beacon has a new offset, or none if the variance is 0."""
        cdef Filter rival = self.copy()
        cdef int at = offset_of(&self.state, beacon)
        if at >= 0:
            drop_offset(&rival.state, at)
        if variance:
            add_offset(&rival.state, beacon, variance)
        rival.log_weight += log_odds
        return rival

    cdef void _suspect(self, list rivals, Model model, View view, set known, int most):
        cdef int turn
        cdef bint has_offset
        cdef double variance
        cdef Seen* seen
        cdef Pairing pairing
        cdef Filter rival
        for turn in range(view.count):
            seen = &view.seen[turn]
            if seen.beacon == ANONYMOUS or has_bearing(model, seen):
                continue
            has_offset = offset_of(&self.state, seen.beacon) >= 0
            if not has_offset and self.state.size - OFFSETS >= most:
                continue
            pairing.beacon = seen.beacon
            linearize(&pairing, &self.state, model, view, seen, self.coarseness)
            variance = fmax(model.offset_variance, pairing.rows[0].innovation ** 2)
            if seen.beacon not in known:
                rivals.append(self._with_offset(seen.beacon, variance, -BIASED_AT_FIRST))
            elif pairing.distance > model.gate[1] and self.log_weight > -WORTH_SUSPECTING:
                rival = self._with_offset(seen.beacon, variance, -OFFSET_CHANGES)
                rival.may_have_crept = pairing.distance < CLEAR_JUMP
                rivals.append(rival)
                if has_offset:
                    rivals.append(self._with_offset(seen.beacon, 0, -OFFSET_CHANGES))

    def explain(self, Model model, View view, double within=DROPPED_BELOW):
        """Return this filter corrected by each matching of a view, with weights.

        Those that are not `within` this log-likelihood of the best one are left out.
        """
        cdef Stories* stories
        cdef Workspace* work = <Workspace*>PyMem_Malloc(sizeof(Workspace))
        if work == NULL:
            raise MemoryError
        try:
            stories = self._match(work, model, view)
            return self._tell(stories, min(max(within, 0), DROPPED_BELOW), work.candidates, model, view)
        finally:
            PyMem_Free(work)

    cdef Stories* _match(self, Workspace* work, Model model, View view):
        cdef int turn
        cdef Seen* seen
        cdef Stories* stories = &work.stories[0]
        stories.count, stories.best = 1, 0
        stories.items[0].state = self.state
        stories.items[0].log_likelihood = stories.items[0].stale = 0
        for turn in range(view.count):
            seen = &view.seen[turn]
            find_candidates(&work.candidates[turn], &self.state, model, view, seen, self.coarseness)
            stories = &work.stories[(turn + 1) % 2]
            extend(
                stories, &work.stories[turn % 2], turn, &work.candidates[turn], &self.state, model,
                seen, self._odds(model, seen),
            )
        return stories

    cpdef bint takes_for_clutter(self, long long thing):
        return find_name(&self.clutter, thing) >= 0

    cdef Odds _odds(self, Model model, const Seen* seen):
        cdef bint was_clutter = seen.looks and self.takes_for_clutter(seen.thing)
        return prior_odds(model, seen, self.coarseness, was_clutter)

    cdef list _tell(
        self, Stories* stories, double within, Candidates* candidates, Model model, View view
    ):
        cdef int i
        cdef Filter child
        cdef list children = []
        cdef double odds, total = 0, stale = 0, mean = 0, repeats = 0
        for i in range(stories.count):
            if stories.items[i].log_likelihood >= stories.best - within:
                child = self._corrected(&stories.items[i], candidates, model, view)
                children.append(child)
                odds = exp(fmin(child.log_weight - stories.best, 500))
                total, stale = total + odds, stale + odds * stories.items[i].stale
                mean += odds * (child.log_weight - stories.best)
        # Nor is it new that things which were seen before can be matched in several ways.
        for i in range(view.count):
            repeats += view.seen[i].looks > 0
        stale += (total * log(total) - mean) * repeats / max(view.count, 1)
        # Which story is true is judged in full. Whether this filter is true, only by what is new.
        for child in children:
            child.log_weight += self.log_weight - stale / total
        return children

    cdef Filter _corrected(self, Story* story, Candidates* candidates, Model model, View view):
        cdef int turn, i, misses, disowned = 0
        cdef Seen* seen
        cdef Pairing* pairing
        cdef Filter child = self.copy()
        cdef list matches = [UNMATCHED] * view.length
        child.misses = view.count
        for turn in range(view.count):
            seen = &view.seen[turn]
            matches[seen.position] = story.beacons[turn]
            misses = child.misses
            for i in range(candidates[turn].count):
                pairing = &candidates[turn].pairings[i]
                if pairing.beacon == story.beacons[turn]:
                    child.misses -= 1
                    child.usual_range += (seen.range - child.usual_range) * (
                        LEARNING_RATE if child.usual_range else 1
                    )
                elif (
                    story.beacons[turn] == UNMATCHED
                    and pairing.distance > model.gate[pairing.freedom]
                    and (seen.beacon != ANONYMOUS or not is_taken(story, view.count, pairing.beacon))
                ):
                    child.misses -= 0.5 < allow_for_near_miss(
                        story, &self.state, pairing, seen, self._odds(model, seen)
                    )
                else:
                    continue
                if model.adapts:
                    child._learn_noise(pairing, seen.beacon != ANONYMOUS)
                break
            if seen.thing:
                if seen.looks and child.misses == misses and not self.takes_for_clutter(seen.thing):
                    disowned += 1
                set_name(&child.clutter, seen.thing, child.misses == misses)
        story.stale += WORTH_OF_A_BEACON * max(disowned - 1, 0)  # one may be a mix-up of things
        acquit(&story.state, child.tolerance(model))
        follow_arc(&story.state, &self.state)
        for i in (TRAVEL_SCALE, RANGE_SCALE):  # else it could explain a heading that is turned round
            story.state.mean[i] = fmax(story.state.mean[i], model.prior.mean[i] / 2)
        child.state, child.log_weight = story.state, story.log_likelihood
        child.matches = tuple(matches)
        return child

    cdef void _learn_noise(self, const Pairing* pairing, bint has_id):
        cdef int row
        cdef double factor
        if pairing.distance < (200 if has_id else 20):
            for row in range(pairing.freedom):
                factor = exp(LEARNING_RATE * ((pairing.surprise[row] > 1) - TOO_OFTEN))
                self.tally[row] = fmin(fmax(self.tally[row] * factor, MIN_TALLY), MAX_COARSENESS)
                self.coarseness[row] = fmax(self.tally[row], 1)

    cpdef double distance_to(self, Filter other):
        """Return the squared Mahalanobis distance between two poses, by their mean covariance."""
        cdef int i, j, k
        cdef double apart[3]
        cdef double cov[3][3]
        cdef double distance = 0
        for i in range(3):
            apart[i] = other.state.mean[i] - self.state.mean[i]
            for j in range(3):
                cov[i][j] = (self.state.cov[i][j] + other.state.cov[i][j]) / 2
        apart[YAW] = wrap(apart[YAW])
        for i in range(3):  # Gaussian elimination
            distance += apart[i] ** 2 / cov[i][i]
            for j in range(i + 1, 3):
                apart[j] -= cov[j][i] / cov[i][i] * apart[i]
                for k in range(i + 1, 3):
                    cov[j][k] -= cov[j][i] / cov[i][i] * cov[i][k]
        return distance

    cdef void absorb(self, Filter other):
        """Become the Gaussian that has the weight, mean and spread of both. `other` is lighter."""
        cdef int row
        cdef double odds = exp(other.log_weight - self.log_weight), share = odds / (1 + odds)
        blend(&self.state, &other.state, share, False)
        for row in range(2):
            self.tally[row] += share * (other.tally[row] - self.tally[row])
            self.coarseness[row] = fmax(self.tally[row], 1)
        self.log_weight += log1p(odds)


def suspect_anchors(list filters, Model model, View view, set known):
    """Return rivals to some filters, in each of which one anchor of a view has another offset.

    An anchor that is not yet `known` may have had one all along. Any other may have gained, changed
    or lost one if its range is outside the gate. Most anchors must stay sound, or offsets could
    explain any pose.
    """
    cdef Filter each, best = filters[0]
    cdef list rivals = []
    cdef int most = min(max((len(known) - 1) // 2, 1), <int>MAX_OFFSETS)
    most = min(most, best.state.size - OFFSETS + 1)
    if model.offset_variance:
        for each in filters:
            each._suspect(rivals, model, view, known, most)
    return rivals


def weigh_offsets(list filters, Model model):
    """Return by beacon the chance that it is biased, and its offset in the heaviest such filter."""
    cdef int i
    cdef Filter each
    cdef dict found = {}
    for each in filters:
        for i in range(OFFSETS, each.state.size):
            if fabs(each.state.mean[i]) > each.tolerance(model):
                beacon = each.state.biased[i - OFFSETS]
                chance, offset = found.get(beacon, (0, each.state.mean[i]))
                found[beacon] = chance + exp(each.log_weight), offset
    return found


def blame_elsewhere(list filters, Model model):
    """Return the weight of the filters that blame other anchors than the first, and lie apart."""
    cdef Filter each, best = filters[0]
    cdef double weight = 0
    for each in filters:
        if not have_same_offsets(&best.state, &each.state) and hypot(
            each.state.mean[X] - best.state.mean[X], each.state.mean[Y] - best.state.mean[Y]
        ) > 2 * best.tolerance(model):
            weight += exp(each.log_weight)
    return weight


def merge_alike(list filters, double same_within, double lightest, int most):
    """Return the first `most` distinct ones of filters that are sorted by weight, heaviest first.

    Each absorbs those that are the `same_within` a squared Mahalanobis distance.
    """
    cdef Filter each, other
    cdef list kept = []
    for each in filters:
        if each.log_weight < lightest or len(kept) == most:
            break
        for other in kept:
            if (
                other.roughness == each.roughness
                and have_same_offsets(&other.state, &each.state)
                and other.distance_to(each) < same_within
            ):
                other.absorb(each)
                break
        else:
            kept.append(each)
    return kept


def summarize(list filters, Model model, step, double duration, double one_place):
    """Return the pose of the first filter after a step, the covariance of all of them about it,
    and the share of the weight that lies within the squared Mahalanobis distance `one_place`.
    """
    cdef Step counted = Step(step[0], step[1], step[2], duration)
    cdef Filter each, best = filters[0]
    cdef Gaussian mixture, moved
    cdef double weight, total = 0, near = 0, blended = 0
    cdef int i, j
    for each in filters:
        moved, weight = each.state, exp(each.log_weight - best.log_weight)
        moved.size = RANGE_SCALE  # the rest does not move the pose
        predict(&moved, model, &counted, each.roughness)
        total += weight
        near += weight * (best.distance_to(each) < one_place)
        # A biased anchor is rare, but its error lasts. At its bare chance it would not show at all.
        if not have_same_offsets(&best.state, &each.state):
            weight = sqrt(weight)
        blended += weight
        if each is best:
            mixture = moved
        else:
            blend(&mixture, &moved, weight / blended, True)
    covariance = np.empty((3, 3))
    cdef double[:, ::1] entries = covariance
    for i in range(3):
        for j in range(3):
            entries[i, j] = mixture.cov[i][j]
    return (mixture.mean[X], mixture.mean[Y], mixture.mean[YAW]), covariance, near / total
