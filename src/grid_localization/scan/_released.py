"""Released parts of a localizer that weighed each scan on its own. gridnav uses none of them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from grid_core.estimation.estimate import CREDIBLE_MASS
from grid_core.geometry import Bools, Floats, Pose
from grid_core.maps.grid import Grid
from grid_localization.matching.pose_search import PoseSearch
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher
from grid_localization.scan._belief_grid import draw_places
from grid_localization.scan.settings import ScanLocalizerSettings

_HOPELESS = 0.7  # in score, behind the best place of a search


# Penalties are natural logarithms of odds. A search picks the best of millions of poses, so on an
# outdated map it often finds one that beats the true place for a view or two.
FIRST_PENALTY = 6.0
_PENALTY_A_VIEW = 3.0  # the longer a belief has stood, the more it takes to overturn it
_FULL_PENALTY = 18.0

# Shares of the beams:
_PROVING_HITS = 0.8
_HIDDEN_HITS = 0.15  # furniture may hide all but these from a place that has proved itself
_STRAY_THROUGHS = 0.05

_HIDDEN_VIEWS = 2.0  # for which it may hide more, as when the lidar faces a cupboard
_COLLAPSE = 0.5  # in score, from one scan to the next

# Views of travel, and seconds, between searches.
_WHEN_LOST = 0.25, 1.0
_WHEN_CONTRADICTED = 1.0, 3.0
_WHEN_IMPERFECT = 5.0, math.inf
_WHEN_INCOMPLETE = 0.5, 5.0


def is_lost(best: Places) -> bool:
    """Return whether the first place cannot explain the scan, even with people all round.

    People and furniture shorten beams. Only a wrong pose sends many of them through walls.
    """
    return bool(best.hits[0] < 0.3 or best.throughs[0] > 0.8 * best.hits[0])


def _is_contradicted(best: Places) -> bool:
    return bool(best.hits[0] < 0.45 or (best.throughs[0] > 0.1 and best.hits[0] < 0.75))


class SearchPolicy:
    """The bookkeeping between searches."""

    def __init__(self) -> None:
        self.penalty = 0.0  # on a place that the next search finds
        self.is_urgent = True  # whether to search at the next chance
        self._has_searched = self._is_proven = False
        self._views = self._hidden = 0.0  # since the last search, and since walls were in view
        self._last_search = -math.inf

    @property
    def is_complete(self) -> bool:
        """Whether every place that fits is being tracked."""
        return self.penalty > 0 and self._has_searched and not self.is_urgent

    def moved(self, views: float) -> None:
        """Note that the belief has been carried through so many more views."""
        self._views += views
        self._hidden += views
        if self.penalty:
            self.penalty = min(self.penalty + _PENALTY_A_VIEW * views, _FULL_PENALTY)

    def tracked(self, best: Places, score_before: float) -> None:
        """Note the fit of a new scan. A sudden collapse is in doubt until a search has answered."""
        if best.scores[0] < score_before - _COLLAPSE and _is_contradicted(best):
            self.is_urgent, self._has_searched = True, False
        self._hidden = self._hidden if best.hits[0] < _HIDDEN_HITS else 0.0
        if not self.is_complete or self.penalty < _FULL_PENALTY or self._hidden > _HIDDEN_VIEWS:
            self._is_proven = False
        elif best.hits[0] > _PROVING_HITS:
            self._is_proven = True

    def vouches_for(self, best: Places) -> bool:
        """Return whether the first place has proved itself, and no beam speaks against it.

        Its only misfits are then beams that end early, as furniture makes them. A place that takes
        a shelf for the wall behind it would fit better, and must not win by that.
        """
        return self._is_proven and bool(best.throughs[0] < _STRAY_THROUGHS)

    def loses_to_proven(self, found: Places, best: Places) -> Bools:
        """Return which places send more beams through walls than a first one that is proven."""
        return np.asarray(self._is_proven & (found.throughs > best.throughs[0]))

    def withdraw(self) -> None:
        """Note that another place leads, or has been suggested."""
        self._is_proven = False

    def is_due(self, stamp: float, best: Places | None) -> bool:
        """Return whether to search now, given how the best place fits."""
        if self.is_urgent:
            return True
        if best is not None and self.vouches_for(best):
            return False
        if best is None or is_lost(best):
            views, seconds = _WHEN_LOST
        elif not self.is_complete:
            views, seconds = _WHEN_INCOMPLETE
        elif _is_contradicted(best):
            views, seconds = _WHEN_CONTRADICTED
        elif best.hits[0] < 0.85:
            views, seconds = _WHEN_IMPERFECT
        else:
            return False
        return self._views > views or abs(stamp - self._last_search) > seconds

    def started(self, stamp: float) -> None:
        """Note that a search has been handed out."""
        self._views, self._last_search, self.is_urgent = 0.0, stamp, False

    def finished(self, *, overflowed: bool, replaced_best: bool) -> None:
        """Note what a search did to the belief."""
        self._has_searched = True
        if self.penalty == 0 and overflowed:
            return  # a place that was left out for want of room is as good as any
        if self.penalty == 0 or replaced_best:
            self.penalty = FIRST_PENALTY


# Weights are natural logarithms, relative to the best place.
_DROP_BELOW = -25.0
_CROWDED_ABOVE = -5.0
# What one fresh view is worth, in independent beams.
_BEAMS_A_VIEW = 25.0
# Two copies of one room are never drawn quite alike. A difference in score below this is no
# evidence, or it would add up, metre by metre, until one copy won.
_SCORE_TOLERANCE = 0.06
_SAME_PLACE = (0.3, 0.2)  # m at full scale, and rad
_CHALLENGE = 0.3  # in score
# AMCL needs its alphas far above the true noise, to keep its particles spread out.
_ALPHA_SHARE = 0.25
_IDENTITY = np.eye(3)


def evidence(scores: Floats, views: float = 1.0) -> Floats:
    """Return the log-likelihood of each place against the best, for so many independent views.

    Where even the best place fits poorly, the map is out of date or the view is blocked, and then
    the scan says less about which place is right.
    """
    best = float(scores.max())
    weight = views * _BEAMS_A_VIEW * math.exp(2 * best)
    return weight * np.minimum(scores - best + _SCORE_TOLERANCE, 0)


def evidence_over(scores: Floats, incumbent_score: float) -> Floats:
    """Return the log-likelihood of new places against the best old one, for one view."""
    gains = evidence(np.append(scores, incumbent_score))
    return np.asarray(gains[:-1] - gains[-1])


def advance(places: Places, step: Pose, settings: ScanLocalizerSettings, scale: float) -> Places:
    """Move places by a step of odometry, and widen their covariances."""
    cos, sin = np.cos(places.poses[:, 2]), np.sin(places.poses[:, 2])
    moves = np.empty_like(places.poses)
    moves[:, 0], moves[:, 1] = cos * step.x - sin * step.y, sin * step.x + cos * step.y
    moves[:, 2] = step.yaw
    jacobians = np.zeros_like(places.covariances)
    jacobians[:] = _IDENTITY
    jacobians[:, 0, 2], jacobians[:, 1, 2] = -moves[:, 1], moves[:, 0]
    covariances = jacobians @ places.covariances @ jacobians.transpose(0, 2, 1)

    travel, turn = math.hypot(step.x, step.y), abs(step.yaw)
    sideways = settings.alpha5 if "omni" in settings.robot_model_type.lower() else 0.0
    # The floors cover timing errors, and keep the scans in charge however small the alphas are.
    position = max(settings.alpha3, sideways, 0.01) * travel**2
    position += settings.alpha4 * (turn * scale) ** 2
    yaw = max(settings.alpha1, 0.01) * turn**2 + max(settings.alpha2, 0.002) * (travel / scale) ** 2
    pace = min(0.1 + travel / (0.05 * scale) + turn, 1.0)  # low when creeping
    position = _ALPHA_SHARE * position + pace * (0.02 * scale) ** 2
    yaw = _ALPHA_SHARE * yaw + 0.015**2
    covariances.reshape(-1, 9)[:, ::4] += (position, position, yaw)
    return Places(places.poses + moves, covariances, places.fits)


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Distinct places, best first, with log-weights of which the first is 0."""

    places: Places
    log_weights: Floats
    overflowed: bool = False  # whether likely places were dropped for want of room

    @staticmethod
    def best_of(places: Places, log_weights: Floats, scale: float, most: int) -> "Hypotheses":
        """Merge places that have met, and drop those that no longer hold any probability."""
        if len(places) == 1:
            return Hypotheses(places, np.zeros(1))
        log_weights = log_weights - log_weights.max()
        order = places.distinct_order(log_weights, _SAME_PLACE[0] * scale, _SAME_PLACE[1], most + 1)
        order = order[log_weights[order] > _DROP_BELOW]
        overflowed = len(order) > most and log_weights[order[-1]] > _CROWDED_ABOVE
        return Hypotheses(places[order[:most]], log_weights[order[:most]], bool(overflowed))

    @property
    def probabilities(self) -> Floats:
        """The probability of each place."""
        weights = np.exp(self.log_weights)
        return np.asarray(weights / weights.sum())

    def covariance(self, *, challenged: bool = True) -> Floats:
        """Return the second moment, about the best place, of the fewest places that hold 99%.

        If `challenged`, a place that fits the present scan far better counts as an equal, however
        low its weight.
        """
        if len(self.places) == 1:
            return np.array(self.places.covariances[0])
        weights, scores = self.probabilities, self.places.scores
        weights[np.searchsorted(np.cumsum(weights), CREDIBLE_MASS) + 1 :] = 0
        if challenged and scores.max() > scores[0] + _CHALLENGE:
            weights[scores.argmax()] = weights[0]
        weights /= weights.sum()
        errors = self.places.offsets_from(self.places.poses[0])
        own = np.tensordot(weights, self.places.covariances, 1)
        return np.asarray((errors.T * weights) @ errors + own)


_OFFSETS = np.array(list(itertools.product((0, 1, -1, 2, -2), repeat=3)))  # in standard deviations


@dataclass(frozen=True, eq=False)
class Hint:
    """A suggested pose in the map frame, as of an odometry reading or else the next scan."""

    pose: Pose
    covariance: Floats | None = None
    odometry: Pose | None = None

    @property
    def head_start(self) -> float:
        """The log-odds in its favour.

        Nav2's simple commander sends the origin with a zero covariance when it has no pose at all.
        """
        is_certain = self.covariance is not None and not self.covariance.any()
        return 0.0 if is_certain and self.pose == Pose() else FIRST_PENALTY

    def match(self, matcher: ScanMatcher, beams: Beams, odometry: Pose) -> tuple[Places, Floats]:
        """Return the places that fit all round the hint, each with its prior log-weight."""
        scale, since = matcher.field.scale, (self.odometry or odometry).step_to(odometry)
        centre = matcher.field.grid.origin.step_to(self.pose.compose(since))
        given = np.zeros((3, 3)) if self.covariance is None else self.covariance
        spread = np.sqrt(abs(given.diagonal()))
        # People are less exact than they claim, and anything farther off is the search's job.
        sigma = min(max(*spread[:2], 0.25 * scale), scale)
        sigmas = np.array([sigma, sigma, min(max(spread[2], 0.1), 0.4)])
        found = matcher.refine(beams, Places.around(centre + _OFFSETS * sigmas, sigma, 0.1))
        errors = found.offsets_from(centre)
        return found, self.head_start - 0.5 * ((errors / sigmas) ** 2).sum(axis=1)


@dataclass(frozen=True, eq=False)
class SearchJob:
    """A search of the whole map. It shares nothing that changes, so any thread may run it."""

    search: PoseSearch
    matcher: ScanMatcher
    beams: Beams
    odometry: Pose
    incumbent_score: float | None
    epoch: int
    most: int

    def run(self) -> Places:
        """Return the distinct places that fit best."""
        rough = self.search.find(self.beams, self.matcher)
        scale = self.matcher.field.scale
        best = rough[rough.distinct_order(rough.scores, 0.2 * scale, 0.1, self.most + 20)]
        best = best[np.flatnonzero(best.scores > best.scores.max(initial=-np.inf) - _HOPELESS)]
        return self.matcher.refine(self.beams, Places.around(best.poses, 0.3 * scale, 0.1))


def draw_belief(grid: Grid, belief: Hypotheses | None, scale: float) -> Grid:
    """Draw each place as a blob at least two pixels wide, over the extent of the map."""
    if belief is None:
        return draw_places(grid, (), scale)
    places = belief.places
    return draw_places(
        grid, zip(places.poses, places.covariances, belief.probabilities, strict=True), scale
    )
