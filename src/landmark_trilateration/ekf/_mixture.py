"""The belief of the beacon EKF: a few filters with weights, since one Gaussian cannot be in doubt.

A filter splits wherever the story can go two ways: a sighting fits two beacons, the wheels may
have slipped, the odometry may be rougher than stated, or an anchor may be biased. Later sightings
decide, so a wrong match is outvoted and does not shut the gate for good.
"""

import math
from collections.abc import Iterable
from operator import attrgetter

from grid_core import Pose
from landmark_trilateration.ekf._kernels._ekf_kernels import (
    Filter,
    Model,
    View,
    merge_alike,
    suspect_anchors,
    weigh_offsets,
)

MAX_FILTERS = 64
MAX_RADIO_FILTERS = 192  # every heading may be open, for every anchor that may be biased
_DROPPED_BELOW = 12.0  # log-weight under the best
_SAME_WITHIN = 1.5  # squared Mahalanobis distance
_SLIP_PENALTY = 7.0  # log-odds against a slip, at any one view
_SLIP_VARIANCES = 0.2**2, 0.15**2  # m^2 and rad^2
_ASTRAY_SIGMAS, _ASTRAY_BONUS = (1.0, 0.3), 7.0  # m and rad; log-odds
_ROUGHNESS_STEP = 4.0
_ROUGHNESS_LIMITS = 1.0, 4096.0
_ROUGHNESS_PENALTY = 6.0  # log-odds against a change, at each trial
_ROUGHNESS_COST = 0.8  # log-odds at each trial, for each factor of e
_SOUND, _UNSOUND = 0.01, 0.9  # the chance that some anchor is biased

_log_weight = attrgetter("log_weight")


class Mixture:
    """Filters, heaviest first, whose weights add up to 1."""

    def __init__(self, model: Model, filters: Iterable[Filter] = ()) -> None:
        self.model = model
        self.filters: list[Filter] = []
        self._anchors: set[int] = set()  # those that have been heard
        self._was_sound = False
        self.evidence = self._keep(list(filters))  # log-odds against "all sightings are false"

    def predict(self, step: Pose, duration: float) -> None:
        """Move by a step of odometry."""
        for each in self.filters:
            each.predict(self.model, step, duration)

    def correct(self, view: View) -> float:
        """Take in a view, and return its log-likelihood against "all of it is false"."""
        model, best = self.model, self.filters[0]
        children = best.explain(model, view)
        if 2 * max(children, key=_log_weight).misses >= view.count:
            slipped = best.copy()
            slipped.widen(*_SLIP_VARIANCES)
            slipped.log_weight -= _SLIP_PENALTY
            children += [each for each in slipped.explain(model, view) if each.misses < view.count]
        others = self.filters[1:]
        if view.anchors:
            others += suspect_anchors(self.filters, model, view, self._anchors)
            self._anchors.update(view.anchors)
        for each in others:  # a light one's lesser children would only be dropped
            children += each.explain(model, view, each.log_weight + _DROPPED_BELOW - 3)
        gain = self._keep(children)
        self.evidence += gain
        return gain

    def offsets(self) -> dict[int, tuple[float, float]]:
        """Return by beacon the chance that it is biased, and its likeliest offset if so."""
        return weigh_offsets(self.filters, self.model) if self._anchors else {}

    def reopen_if_crept(self) -> None:
        """Judge all anchors afresh when one that had proved sound gains an offset with no jump.

        It may be the visible part of one that grew slowly. The pose and the range scale have then
        soaked up the rest, and from there any anchor could take the blame.
        """
        best, chance = self.filters[0], sum(chance for chance, _ in self.offsets().values())
        if chance < _SOUND:
            self._was_sound = True
        elif chance > _UNSOUND and self._was_sound:
            self._was_sound = False
            if best.may_have_crept:
                best.forget_ranges(self.model)
                self._anchors.clear()
                self._keep([best])

    def try_other_roughness(self, *, is_anonymous: bool) -> None:
        """Let the best filter compete with copies that trust odometry more, and less."""
        best = self.filters[0]
        # Of anonymous things only misfits count, so nothing else speaks against needless doubt.
        for each in self.filters if is_anonymous else ():
            each.log_weight -= _ROUGHNESS_COST * math.log(each.roughness / best.roughness)
        for roughness in (best.roughness / _ROUGHNESS_STEP, best.roughness * _ROUGHNESS_STEP):
            if _ROUGHNESS_LIMITS[0] <= roughness <= _ROUGHNESS_LIMITS[1]:
                rival = best.copy()
                rival.roughness, rival.log_weight = roughness, best.log_weight - _ROUGHNESS_PENALTY
                if roughness > best.roughness:  # or its calibration is worse than was thought
                    rival.doubt_odometry(self.model, min(roughness / 8, 2))
                self.filters.append(rival)

    def admit(self, others: "Mixture", log_odds: float) -> bool:
        """Take in the filters of another mixture, and return whether one of them now leads.

        It has these odds against this one. A filter that is near the best gets a bonus, since going
        astray is likelier than being carried.
        """
        here = Pose(*self.filters[0].mean[:3])
        for each in others.filters:
            x, y, yaw = here.step_to(Pose(*each.mean[:3]))
            apart = (x**2 + y**2) / _ASTRAY_SIGMAS[0] ** 2 + (yaw / _ASTRAY_SIGMAS[1]) ** 2
            each.log_weight += log_odds + max(_ASTRAY_BONUS - apart / 2, 0)
        self._keep(self.filters + others.filters)
        return self.filters[0] in others.filters

    def _keep(self, filters: list[Filter]) -> float:
        """Merge, prune and normalize. Return the log of the weight that there was."""
        if len(filters) < 2:
            self.filters, total = filters, filters[0].log_weight if filters else 0.0
        else:
            filters.sort(key=_log_weight, reverse=True)
            top = filters[0].log_weight
            most = MAX_RADIO_FILTERS if self._anchors else MAX_FILTERS
            kept = merge_alike(filters, _SAME_WITHIN, top - _DROPPED_BELOW, most)
            kept.sort(key=_log_weight, reverse=True)
            self.filters = kept
            total = top + math.log(sum([math.exp(each.log_weight - top) for each in kept]))
        for each in self.filters:
            each.log_weight -= total
        return total
