"""The belief: the few places that hold any probability, and the chance that it is none of them."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from grid_core import Floats
from grid_core.estimation.estimate import CREDIBLE_MASS
from grid_localization.scan._tracks import Tracker, Tracks
from grid_localization.scan._views import View

# Weights are natural logarithms, and lengths are metres at full scale.
_WINDOW = 20.0  # of travel that a newly found place is weighed by
_MOST_VIEWS = 150
_HEAD_START = 3.0  # of a hint, over "none of these"
_HELD_WITHIN = 4.0  # of that, where the held place stays however poorly it fits
_KEPT_AFTER_BREAK = 4.0  # the same, of where the robot was before it may have been carried
_DROP_BELOW = 20.0
_CROWDED_WITHIN = 6.0
# However well a place fits, the robot may be in a twin that the map lacks, or be carried unnoticed.
# So its lead over "none of these" has a limit, which rises with the travel that it has explained.
_LEAD = 6.0, 1.0, 14.0  # at first, for each metre, and at most
_SURE_LEAD = math.log(CREDIBLE_MASS / (1 - CREDIBLE_MASS))
_PERFECT_FIT = 1.3  # the evidence of a metre of surface
_SEARCH_TRAVEL = 1.0


class Belief:
    """`odds` is the log-odds of "none of these" against one place that nothing speaks for."""

    def __init__(self, tracker: Tracker, odds: float) -> None:
        self._tracker, self._odds = tracker, odds
        self.tracks = tracker.places(np.empty((0, 3)), 1, 1)
        self.views: deque[View] = deque(maxlen=_MOST_VIEWS)
        self._elsewhere = 0.0  # the weight of "none of these"
        self._leader_since = math.inf  # travel
        self._searched_at = -math.inf  # travel
        self._unseen_lead = 0.0  # what a place that fits perfectly has gained since that search
        self._new_surface = self.surface = 0.0  # since that search, and since the last break
        self.is_searched = self.is_crowded = False

    @property
    def chance_elsewhere(self) -> float:
        """The probability that the robot is at none of the places."""
        top = float(self.tracks.weights[0])
        mass = float(np.exp(self.tracks.weights - top).sum())
        return 1 / (1 + mass * math.exp(min(top - self._elsewhere, 50)))

    @property
    def probabilities(self) -> Floats:
        """Of each place, if the robot is at one of them."""
        weights = np.exp(self.tracks.weights - self.tracks.weights[0])
        return np.asarray(weights / weights.sum())

    @property
    def chosen(self) -> int:
        """The place to report. With no break the robot is where it was, until another is sure."""
        return int(self.tracks.is_held.argmax())

    def begin_again(self, lead: float = _KEPT_AFTER_BREAK) -> None:
        """Forget the views, and leave the old places only a small lead over any other."""
        if len(self.tracks):
            self._elsewhere = max(self._elsewhere, self.tracks.weights[0] - lead + self._odds)
        self.tracks.is_held[:] = False
        self.views.clear()
        self._leader_since, self._searched_at, self.surface = math.inf, -math.inf, 0.0
        self.is_searched = self.is_crowded = False

    def add_view(self, view: View, most: int, hinted: Tracks | None = None) -> None:
        """Carry the places to a view and weigh them by it. `hinted` ones join them there."""
        view.entry = view.earlier_entry = self._elsewhere - self._odds
        if self.is_crowded:  # a place that was left out for want of room is as good as any
            view.earlier_entry = max(view.entry, self.tracks.weights[0])
        self.views.append(view)
        while self.views[0].travel < view.travel - _WINDOW:
            self.views.popleft()
        self.surface += view.surface
        self._new_surface += view.surface
        self.tracks.move(view.step, view.noise)
        if hinted:
            hinted.weights += self._elsewhere + _HEAD_START
            hinted.is_held[:] = True
            self.tracks = hinted + self.tracks
        if len(self.tracks):
            leader, before = self.tracks.states[0].copy(), float(self.tracks.weights[0])
            self._keep_best(self._tracker.observe_widely(self.tracks, view), leader, most)
            gain = view.best_gain = float(self.tracks.weights[0]) - before
            self._unseen_lead = max(self._unseen_lead + _PERFECT_FIT * view.surface - gain, 0)

    def add_found(self, found: Tracks, last_view: View, most: int) -> None:
        """Let the places join that a search has found as of a view."""
        for view in self.views:
            if view.travel > last_view.travel or (
                view.travel == last_view.travel and self._is_after(view, last_view)
            ):
                found.move(view.step, view.noise)
                self._tracker.observe(found, view)
        leader = self.tracks.states[0] if len(self.tracks) else None
        self.is_searched = True
        if len(both := self.tracks + found):
            rivals = self._tracker.best_of(both, both.weights.max() - _CROWDED_WITHIN, most + 1)
            self.is_crowded = len(rivals) > most
            self._keep_best(both, leader, most)

    def _is_after(self, view: View, other: View) -> bool:
        return other not in self.views or self.views.index(view) > self.views.index(other)

    def is_search_due(self) -> bool:
        """Return whether a place that is not tracked could by now be a rival."""
        if not self.views:
            return False
        if not self.is_searched or not len(self.tracks):
            return self._searched_at < self.views[-1].travel or self._new_surface > 0
        has_moved = self.views[-1].travel > self._searched_at + _SEARCH_TRAVEL
        known = min(self.surface - self._new_surface, 30)
        is_new = self._new_surface > (0.15 if has_moved else 0.5) * known
        lead = self.tracks.weights[0] - self._elsewhere
        is_open = (
            self.is_crowded or lead < _SURE_LEAD or self.views[-1].travel - self._leader_since < 3
        )
        return is_new and (is_open or self._unseen_lead > lead + self._odds - _SURE_LEAD)

    def note_search(self) -> None:
        """Note that a search of the present views has begun."""
        self._searched_at, self._unseen_lead, self._new_surface = self.views[-1].travel, 0.0, 0.0

    def covariance(self, tracks: Tracks) -> Floats:
        """Return the second moment, about the best place, of the fewest places that hold 99%."""
        if len(tracks) == 1:
            return tracks.covariances[0, :3, :3].copy()
        weights = self.probabilities
        weights[np.searchsorted(np.cumsum(weights), CREDIBLE_MASS) + 1 :] = 0
        weights /= weights.sum()
        errors = tracks.offsets_from(tracks.states[self.chosen])
        own = np.tensordot(weights, tracks.covariances[:, :3, :3], 1)
        return np.asarray((errors.T * weights) @ errors + own)

    def _keep_best(self, tracks: Tracks, leader: Floats | None, most: int) -> None:
        top, travel = float(tracks.weights.max()), self.views[-1].travel
        least = max(top - _DROP_BELOW, min(self._elsewhere - self._odds - 2, top - _CROWDED_WITHIN))
        kept = self._tracker.best_of(tracks, least, most)
        if len(tracks) > 1 and len(held := np.flatnonzero(tracks.is_held)):
            best = tracks[held[[tracks.weights[held].argmax()]]]
            is_same = self._tracker.are_near(kept, best)[:, 0]
            kept.is_held = is_same & (is_same.cumsum() == 1)
            kept = kept if is_same.any() else kept[np.arange(min(len(kept), most - 1))] + best
        kept.weights[kept.is_held] = kept.weights[kept.is_held].clip(self._elsewhere - _HELD_WITHIN)
        self.tracks = kept[np.argsort(-kept.weights, kind="stable")] if len(kept) > 1 else kept
        if leader is None or math.dist(self.tracks.states[0, :2], leader[:2]) > self._tracker.scale:
            self._leader_since = travel
        self._leader_since = min(self._leader_since, travel)
        most_lead = min(_LEAD[0] + _LEAD[1] * (travel - self._leader_since), _LEAD[2])
        self._elsewhere = max(self._elsewhere, top - most_lead)
        if not self.tracks.is_held[0] and self.is_searched and not self.is_crowded:
            apart = np.hypot(*self.tracks.offsets_from(self.tracks.states[0])[:, :2].T)
            here = self.probabilities[apart < self._tracker.scale].sum()
            if here * (1 - self.chance_elsewhere) > CREDIBLE_MASS:
                self.tracks.is_held = np.arange(len(self.tracks)) == 0
