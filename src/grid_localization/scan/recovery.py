"""When to search the whole map, and how much doubt a newly found place has to overcome."""

import math

import numpy as np

from grid_core import Bools
from grid_localization.matching.scan_matching import Places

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
