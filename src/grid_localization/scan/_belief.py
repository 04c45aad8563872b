"""The belief: the few places that hold any probability, and the chance that it is none of them.

However well a place fits, the robot may be in a twin that the map lacks, or on another floor. That
doubt fades as the place gains standing, by the surface that it explains or by a hint. Then a poor
fit means that the building has changed, and it takes more for another place to take over.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from grid_core import Floats
from grid_core.estimation.estimate import CREDIBLE_MASS
from grid_localization.scan._evidence import PERFECT_FIT
from grid_localization.scan._tracks import Tracker, Tracks
from grid_localization.scan._views import View

# Weights are natural logarithms, and lengths are metres at full scale.
_WINDOW = 20.0  # of travel that a newly found place is weighed by
_MOST_VIEWS = 150
_DROP_BELOW = 22.0
_CROWDED_WITHIN = 6.0
_SURE_LEAD = math.log(CREDIBLE_MASS / (1 - CREDIBLE_MASS))
_KEPT_AFTER_BREAK = 4.0  # the lead, over any one other, of where the robot was
_HINTED = 6.0  # the lead of a hint over "none of these"
_SHAKEN = 12.0  # the cost of a carry where the scans have only half changed
_SEARCH_TRAVEL = 1.0
_YOUNG = 3.0  # of travel, within which any place may still have a rival that was passed over

# Over a place that is yet to be found, beyond the odds. It rises late, as the cube of the standing,
# since an unmapped twin shows only some metres outside its door.
_MOST_HEAD_START = 7.0, 50.0
# A bare room fits another of about its size loosely, so a loose fit has to rest on more than walls.
_LOOSE_LEAD = 0.55  # at most, for each metre of surface that is on no long wall
_TWIN_ENDS = 4.0  # the cost of ceasing to fit perfectly, before a place has full standing
_FULL_STANDING = 20.0  # of surface that a place has explained since it was sure
# With no standing, and with full standing:
_MOST_LEAD = 7.0, 16.0  # over "none of these"
_CROSSING = 7.0, 25.0  # the cost of having come on to the map since the first view
_LEAST_LEAD = -12.0, -4.0  # the same, for the held place however poorly it fits
_TAKEOVER = (
    12.0,
    22.0,
)  # a rival casts doubt at once, but is held only this far past "none of these"
_PLAIN_WALL = 1.6, 0.3  # what a metre of long wall says for another building, which has them too


class Belief:
    """`odds` is the log-odds of "none of these" against one place that nothing speaks for."""

    def __init__(self, tracker: Tracker, odds: float) -> None:
        self._tracker, self._odds = tracker, odds
        self.tracks = tracker.places(np.empty((0, 3)), 1, 1)  # best first
        self.views: deque[View] = deque(maxlen=_MOST_VIEWS)
        self._elsewhere, self._entry = 0.0, -odds  # the weights of none, and of a place untracked
        self._views_added = 0
        self.begin_again()

    @property
    def chance_elsewhere(self) -> float:
        """The probability that the robot is at none of the places."""
        top = float(self.tracks.weights[0])
        mass = float(np.exp(self.tracks.weights - top).sum()) if len(self.tracks) > 1 else 1.0
        lead = min(top - self._elsewhere, 50)
        if not self.tracks.is_held[0]:
            on_true_map = lead + math.log(max(self.tracks.conditions[0, 0], 1e-9))
            lead = min(lead, max(on_true_map, _LOOSE_LEAD * self._shaped_surface))
        return 1 / (1 + mass * math.exp(lead))

    @property
    def probabilities(self) -> Floats:
        """Of each place, if the robot is at one of them."""
        weights = np.exp(self.tracks.weights - self.tracks.weights[0])
        return np.asarray(weights / weights.sum())

    @property
    def chosen(self) -> int:
        """The place to report. With no break the robot is where it was, until another is sure."""
        return int(self.tracks.is_held.argmax())

    @property
    def has_evidence_to_spare(self) -> bool:
        """Whether a settled place has all the lead that it may, so that more is thrown away."""
        if self._standing < 1 or not self.tracks.is_held[:1].any():
            return False
        return bool(self.tracks.weights[0] > self._elsewhere + _MOST_LEAD[1] - 1)

    def begin_again(self, *, is_carried: bool = True) -> None:
        """Forget the views. If it has been carried, the old places keep only a small lead."""
        if len(self.tracks):
            lead = _KEPT_AFTER_BREAK if is_carried else self._odds + _SHAKEN
            self._entry = float(self.tracks.weights[0]) - lead
        if is_carried:
            self._elsewhere, self._standing = self._entry + self._odds, 0.0
        self._takeover = -math.inf
        self.views.clear()
        self.surface = self._new_surface = 0.0  # counted since now, and since the last search
        self._shaped_surface = 0.0  # the part of it that is on no long wall
        self.is_searched = self.is_crowded = False  # crowded: likely places were left out
        self._searched_at, self._begun_at = -math.inf, math.inf  # travel
        self._unseen_gain = 0.0  # of a place that fits perfectly, since that search

    def add_view(self, view: View, most: int, hinted: Tracks | None = None) -> None:
        """Carry the places to a view and weigh them by it. `hinted` ones join them there."""
        if hinted:
            self._standing = 1.0
            # The scene is counted anew. A twin that kept what it has learnt of the map's condition
            # and ink would gain more from it than the hinted place, and cancel the hint.
            weights = self.tracks.weights - _KEPT_AFTER_BREAK
            self.tracks = self._tracker.unlearnt(self.tracks)
            self.tracks.weights[:] = weights
        elif self.views and self.tracks.is_held[:1].any() and self._is_leading():
            self._standing += view.surface / _FULL_STANDING
        self._remember(view)
        self.tracks.move(view.step, view.noise)
        if hinted:
            hinted.weights[:], hinted.is_held[:] = self._elsewhere + _HINTED, True
            self.tracks = hinted + self.tracks
        if len(self.tracks) and len(view.fitted):
            self._weigh(view, most)

    def add_found(self, found: Tracks, last_view: View, most: int) -> None:
        """Let the places join that a search has found as of a view."""
        for view in (view for view in self.views if view.number > last_view.number):
            found.move(view.step, view.noise)
            self._tracker.observe(found, view)
        if self._standing >= 1 and self.tracks.is_held[:1].any() and self._is_leading():
            # Lidar odometry has not slipped, so what fits a step aside is furniture that has moved.
            x, y, yaw = found.offsets_from(self.tracks.states[0]).T
            found = found[np.flatnonzero((np.hypot(x, y) > self._tracker.scale) | (abs(yaw) > 0.2))]
        was_searched, self.is_searched = self.is_searched, True
        if len(both := self.tracks + found):
            if not (was_searched or self._standing):  # it has been carried, unless it still fits
                both.is_held &= both.weights > both.weights.max() - _SURE_LEAD
            rivals = self._tracker.best_of(both, both.weights.max() - _CROWDED_WITHIN, most + 1)
            self.is_crowded = len(rivals) > most
            self._keep_best(both, most)

    def is_search_due(self) -> bool:
        """Return whether a place that is not tracked could by now be a rival."""
        if not (self.views and len(self.views[-1].fitted)):
            return False
        if not (self.is_searched and len(self.tracks)):
            return self._searched_at < self.views[-1].travel or self._new_surface > 0
        has_moved = self.views[-1].travel > self._searched_at + _SEARCH_TRAVEL
        known = min(self.surface - self._new_surface, 30)
        top = float(self.tracks.weights[0])
        is_young = self._standing < 1 or self.views[-1].travel < self._begun_at + _YOUNG
        is_sure = self._is_leading() and not self.is_crowded
        if is_sure and self._unseen_gain > top - self._entry - _SURE_LEAD:
            return True
        has_news = self._new_surface > (0.15 if has_moved else 0.5) * known
        return has_news and (is_young or not is_sure)

    def note_search(self) -> None:
        """Note that a search of the present views has begun."""
        self._searched_at, self._unseen_gain, self._new_surface = self.views[-1].travel, 0.0, 0.0

    def covariance(self, tracks: Tracks) -> Floats:
        """Return the second moment, about the chosen place, of the fewest that hold 99%."""
        weights = self.probabilities if len(tracks) > 1 else np.ones(1)
        if weights[0] > CREDIBLE_MASS and not self.chosen:
            return np.array(tracks.covariances[0, :3, :3])
        weights[np.searchsorted(np.cumsum(weights), CREDIBLE_MASS) + 1 :] = 0
        weights /= weights.sum()
        errors = tracks.offsets_from(tracks.states[self.chosen])
        own = np.tensordot(weights, tracks.covariances[:, :3, :3], 1)
        return np.asarray((errors.T * weights) @ errors + own)

    def _weigh(self, view: View, most: int) -> None:
        before = float(self.tracks.weights.max())
        was_true = float(self.tracks.conditions[self.tracks.is_held, 0].sum())
        tracks = self._tracker.observe_widely(self.tracks, view)
        if self._standing < 1 and was_true:
            lapse = max(was_true - float(tracks.conditions[tracks.is_held, 0].max()), 0)
            self._standing *= 1 - lapse
            self._elsewhere += _TWIN_ENDS * lapse
        self._keep_best(tracks, most)
        view.best_gain = float(self.tracks.weights[0]) - before
        shortfall = PERFECT_FIT * view.surface - view.handicap - view.best_gain
        # While a settled leader beats chance, what it falls short by is mostly the map's own fault.
        share = 0.1 if view.is_settled and view.best_gain >= 0 else 1
        self._unseen_gain += max(shortfall, 0) * share

    def _is_leading(self) -> bool:
        return bool(self.tracks.weights[0] > self._elsewhere + _SURE_LEAD)

    def _by_standing(self, ends: tuple[float, float], power: int = 1) -> float:
        return ends[0] + (ends[1] - ends[0]) * min(self._standing, 1) ** power

    def _remember(self, view: View) -> None:
        self._views_added += 1
        view.number = self._views_added
        view.handicap = self._by_standing(_PLAIN_WALL) * view.plain
        self._takeover += _PLAIN_WALL[0] * view.plain - view.handicap  # a rival has no standing
        view.is_settled = self._standing >= 1
        view.entry = view.earlier_entry = self._entry
        if self.is_crowded:  # a place that was left out for want of room is as good as any
            view.earlier_entry = max(view.entry, self.tracks.weights[0])
        self._entry -= 0 if self.views else self._by_standing(_CROSSING)
        self._begun_at = min(self._begun_at, view.travel)
        self.views.append(view)
        while self.views[0].travel < view.travel - _WINDOW:
            self.views.popleft()
        self.surface += view.surface
        self._new_surface += view.surface
        self._shaped_surface += view.surface - view.on_walls

    def _keep_best(self, tracks: Tracks, most: int) -> None:
        top = float(tracks.weights.max())
        least = max(top - _DROP_BELOW, min(self._entry + _CROSSING[0] - 2, top - _CROWDED_WITHIN))
        kept = self._tracker.best_of(tracks, least, most)
        if len(tracks) > 1 and len(held := np.flatnonzero(tracks.is_held)):
            best = tracks[held[[tracks.weights[held].argmax()]]]
            is_same = self._tracker.are_near(kept, best)[:, 0]
            kept.is_held = is_same & (is_same.cumsum() == 1)
            kept = kept if is_same.any() else kept[np.arange(min(len(kept), most - 1))] + best
        floor = self._elsewhere + self._by_standing(_LEAST_LEAD)
        kept.weights[kept.is_held] = kept.weights[kept.is_held].clip(floor)
        self.tracks = kept[np.argsort(-kept.weights, kind="stable")] if len(kept) > 1 else kept
        if not self.tracks.is_held[0] and self._is_leader_sure():
            self.tracks.is_held, self._standing = np.arange(len(kept)) == 0, 0.0
        self._elsewhere = max(self._elsewhere, top - self._by_standing(_MOST_LEAD))
        self._entry = max(self._entry, top - self._odds - self._by_standing(_MOST_HEAD_START, 3))
        if self.tracks.is_held[0] and self._is_leading() and self.is_searched:
            self._takeover = self._elsewhere + self._by_standing(_TAKEOVER, 3)

    def _is_leader_sure(self) -> bool:
        apart = np.hypot(*self.tracks.offsets_from(self.tracks.states[0])[:, :2].T)
        here = self.probabilities[(apart < self._tracker.scale) & ~self.tracks.is_held].sum()
        is_complete = self.is_searched and not self.is_crowded
        if self.tracks.is_held.any() and self.tracks.weights[0] < self._takeover:
            return False
        return is_complete and bool(here * (1 - self.chance_elsewhere) > CREDIBLE_MASS)
