"""When the beacon EKF should search the whole map, and when it should say that it is lost."""

from landmark_trilateration.ekf._kernels._ekf_kernels import Filter, View
from landmark_trilateration.ekf._recent_views import KeptView, RecentViews

_SEARCH_LEVEL, _LOST_LEVEL, _MAX_LEVEL = 3.0, 6.0, 15.0
_STRANGE_THINGS = 3  # anonymous things that are no beacon
_PLAUSIBLE_ROUGHNESS = 4.0
_RIVAL_SUPPORT = 3  # see PoseGuesser.guess; one tag that someone has moved must not do


class Recovery:
    """Its level counts the sightings that were not explained, less half of those that were.

    While that is above 0, the views are kept for a search.
    """

    def __init__(self) -> None:
        self.recent = RecentViews()
        self.level = 0.0
        self.is_lost = False
        self._explained = 0  # sightings of the last view
        self._searches = 0  # since it was cleared
        self._unsearched = self._searched_things = 0  # views since the last one, and things in it

    def clear(self) -> None:
        """Start afresh."""
        self.level, self.is_lost = 0.0, False
        self._unsearched = self._searched_things = self._searches = 0
        self.recent.clear()

    def count(self, view: View, best: Filter) -> None:
        """Take in how the best filter has explained a view."""
        explained, before = view.count - best.misses, self._explained
        self._explained = explained
        if min(before, view.count) >= max(3, 3 * explained + 1):
            self.clear()  # new trouble, which older views would obscure
        # Odometry that seems very rough may really be driven along a wrong heading.
        least = _SEARCH_LEVEL if best.roughness > _PLAUSIBLE_ROUGHNESS else 0.0
        self.level = min(max(self.level + best.misses - explained / 2, least), _MAX_LEVEL)
        if not self.level and self.recent.views:
            self.clear()
        if not view.anonymous:
            self.is_lost = self.level >= _LOST_LEVEL

    def calls_for_search(self, kept: KeptView, best: Filter | None) -> bool:
        """Keep a view, and return whether to search now. `best` is None while nothing is settled.

        New things call for a search at once. Else searches grow rarer while they are in vain.
        """
        recent = self.recent
        if not recent.add(kept):
            return False
        self._unsearched += 1
        if best and not self._is_in_trouble(kept.view, best):
            return False
        has_news = recent.thing_count > 1.2 * self._searched_things
        if not has_news and self._unsearched <= len(recent.views) * min(self._searches / 12, 2):
            return False
        self._unsearched, self._searched_things = 0, recent.thing_count
        self._searches += 1
        return True

    def support_to_beat(self, best: Filter) -> int:
        """A rival is worth a replay only if it explains clearly more than the best filter does."""
        return max(_RIVAL_SUPPORT, min(self._count_things(best, looks=2)[0], 6) + 2)

    def _is_in_trouble(self, view: View, best: Filter) -> bool:
        """Anonymous sightings may be of anything, so it takes several strange things to worry."""
        if not view.anonymous:
            return self.level >= _SEARCH_LEVEL
        known, strangers = self._count_things(best, looks=3)
        self.is_lost = strangers - 2 * known >= _STRANGE_THINGS
        if not known:  # a slow sensor sees nothing three times
            known, strangers = self._count_things(best, looks=1)
        return self.is_lost or strangers >= max(known + 1, _STRANGE_THINGS)

    def _count_things(self, best: Filter, looks: int) -> tuple[int, int]:
        """Return how many recent anonymous things are taken for beacons, and how many are not."""
        things = self.recent.anonymous_things(looks)
        strangers = sum(map(best.takes_for_clutter, things))
        return len(things) - strangers, strangers
