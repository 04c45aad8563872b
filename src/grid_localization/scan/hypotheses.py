"""The belief of the scan localizer: the few places of the pose grid that hold any probability."""

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Pose
from grid_core.estimation.estimate import CREDIBLE_MASS
from grid_localization.matching.scan_matching import Places
from grid_localization.scan.settings import ScanLocalizerSettings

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
