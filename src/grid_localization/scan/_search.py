"""Search the whole map for the last views, and weigh what is found by all the views there are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Pose
from grid_localization.matching.pose_search import PoseSearch
from grid_localization.matching.scan_matching import Beams
from grid_localization.scan._tracks import Tracker, Tracks
from grid_localization.scan._views import View, evenly

_RIGID = 6.0  # m of travel over which views are matched as one
_JOINED_POINTS = 126
_REPLAYED = 200  # places
_REPLAYED_POINTS = 40  # of each view, about
_WORSE_THAN_CHANCE = -5.0  # in log-weight; it began later, if at all
_HOPELESS = 14.0  # in log-weight behind the best, over the same views


@dataclass(frozen=True, eq=False)
class Search:
    """It shares nothing that changes, so any thread may run it."""

    search: PoseSearch
    tracker: Tracker
    views: Sequence[View]
    tracked: Tracks  # which need not be weighed again
    epoch: int

    def run(self) -> Tracks:
        """Return the places that fit, as of the last view, with their weights."""
        tracker, joined = self.tracker, _joined(self.views)
        _, rough = self.search._rough(Beams(joined.judged[:, :5]))
        found = tracker.places(rough.poses, 0.25, 0.08)
        if not len(found):
            return found
        tracker.observe(found, joined)
        found = tracker.best_of(found, found.weights.max() - _HOPELESS, _REPLAYED)
        found = self._new_among(found)
        # The replay fits them again. One that ends beside a tracked place knows less than that.
        return self._new_among(self._replayed(found)) if len(found) else found

    def _new_among(self, found: Tracks) -> Tracks:
        return found[np.flatnonzero(~self.tracker.are_near(found, self.tracked).any(axis=1))]

    def _replayed(self, found: Tracks) -> Tracks:
        """Follow places back through the views. Each may have begun at whichever suits it best."""
        past = self.tracker.places(found.states[:, :3], 0.2, 0.06)
        self.tracker.observe(past, self.views[-1], starts=found.states)
        found, alive, leader = past.copy(), np.arange(len(past)), 0.0
        found.weights[:] = -np.inf
        for view in reversed(self.views):
            if view is not self.views[-1]:
                self.tracker.observe(past, view, stride=1 + len(view.fitted) // _REPLAYED_POINTS)
            entry = view.earlier_entry if view is self.views[0] else view.entry
            found.weights[alive] = np.maximum(found.weights[alive], entry + past.weights)
            leader = max(
                leader + view.best_gain if len(view.fitted) else leader, past.weights.max()
            )
            kept = np.flatnonzero(past.weights > max(leader - _HOPELESS, _WORSE_THAN_CHANCE))
            if not len(kept):
                break
            past, alive, turn = past[kept], alive[kept], Pose(yaw=view.step.yaw).rotation
            past.move(view.step.inverse(), turn @ view.noise @ turn.T)
        return found


def _joined(views: Sequence[View]) -> View:
    """Return the recent views as one, from the last one's pose, with each surface once."""
    last = views[-1]
    parts = [
        _seen_from(last.pose, each.pose, each.judged)
        for each in views
        if each.travel > last.travel - _RIGID
    ]
    beams = np.concatenate(parts)
    total = float(beams[:, -1].sum())
    # Surfaces that were counted long ago still show where the robot is.
    present = last.fitted.copy()
    present[:, -1] = max(0.3 * total, 5.0) / len(present)
    beams = np.concatenate([beams, present])
    beams = beams[evenly(beams[:, -1], _JOINED_POINTS)]
    beams[:, -1] = min(max(total, 5.0), 30.0) / _JOINED_POINTS
    beams[:, 4] = np.hypot(*beams[:, :2].T)
    return View(last.pose, Pose(), last.noise, last.travel, beams, np.zeros((len(beams), 2)), beams)


def _seen_from(pose: Pose, then: Pose, beams: Floats) -> Floats:
    moved, step = beams.copy(), pose.step_to(then)
    moved[:, :4] = step.transform(beams[:, :4].reshape(-1, 2)).reshape(-1, 4)
    moved[:, 5:7] = Pose(yaw=step.yaw).transform(beams[:, 5:7])
    return moved
