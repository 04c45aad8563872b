"""Tying a new drive to a map that exists, in which it began at an unknown pose.

SLAM runs in a frame of its own from the first scan, and the scan localizer runs beside it. Once
that has a place that the path bears out, the whole path is moved into the old map's frame. Each
keyframe that sees old walls then gets an anchor, a link to the frame itself, so the old map stays
and the path bends to it.

A drive that begins in a new wing may look like some old one for a while. So a later fix that
disagrees is tried on the whole path, and the one that explains more of it wins.
"""

import math

import numpy as np

from grid_core import Confidence, Grid, Pose, PoseEstimate, Scan
from grid_core.estimation.estimate import CREDIBLE_MASS
from grid_core.pose_arrays import composed, sizes_of
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_mapping.graph_slam.keyframes import Keyframe
from grid_mapping.graph_slam.pose_graph import ORIGIN, Link
from grid_mapping.graph_slam.slam import STRAIN, GraphSlam
from grid_mapping.upkeep._map_fit import MOST_CONFLICT, NEAR, MapFit, conflict_of, fit_of, wall_met

_JUDGED = 60  # keyframes, by which two placings of the path are compared
_RETRY = 8  # keyframes between two such comparisons
_AS_HINTED = 2.0  # m
_LEAST_HITS = 0.2  # of a keyframe's beams, for an anchor
# A fit that convinces by itself has so many metres of wall, and at most this share of conflict.
_CLEAN_FIT = 12.0, 0.12


class OldMap:
    """Call `localize` for each scan, and `tie` after it."""

    def __init__(self, grid: Grid, hint: Pose | None, *, use_odometry: bool) -> None:
        self.grid = grid
        self._localizer = ScanLocalizer(grid, ScanLocalizerSettings(use_odometry=use_odometry))
        self._merits: dict[int, float] = {}  # by keyframe, once the path is in this map's frame
        self._hint, self._compared = hint, (-1, False)
        self._hits = self._conflicts = 0.0
        if hint:
            self._localizer.hint(hint)

    @property
    def is_tied(self) -> bool:
        """Whether the path is in this map's frame."""
        return bool(self._merits)

    @property
    def misfit(self) -> str:
        """Why the drive is not one of this map, or nothing if it is."""
        if not self.is_tied:
            return "the robot has not been found in it" + "; an initial pose may help" * (
                self._hint is None
            )
        share = self._conflicts / max(self._hits + self._conflicts, 1e-9)
        return f"{share:.0%} of what the lidar saw contradicts it" * (share > MOST_CONFLICT)

    def localize(self, scan: Scan, wheels: Pose) -> PoseEstimate | None:
        """Return the pose by this map alone."""
        return self._localizer.localize(scan, wheels)

    def tie(self, slam: GraphSlam, estimate: PoseEstimate | None, since_keyframe: Pose) -> None:
        """Anchor the newest keyframe, given the localizer's word on a scan that came after it."""
        newest, graph = len(slam.frames) - 1, slam.graph
        if newest < 0 or newest in self._merits:
            return
        guess = graph[newest]
        is_sure = bool(estimate and estimate.confidence is Confidence.LOCALIZED)
        if estimate and (is_sure or self._has_one_place):
            found = estimate.pose.compose(since_keyframe.inverse())
            gap = float(sizes_of(np.array(guess.step_to(found))))
            if is_sure and self.is_tied and gap > NEAR[0]:
                drift = slam.settings.max_drift * graph.distances_from(ORIGIN)[newest]
                guess = found if gap < NEAR[0] + drift else guess
            is_elsewhere = not self.is_tied or (guess != found and gap > 4 * NEAR[0])
            if is_elsewhere and self._compared != (newest // _RETRY, is_sure):
                self._compared = newest // _RETRY, is_sure
                is_vouched_for = is_sure or self._is_hinted(slam, found)
                if self._try_moving(slam, found, is_vouched_for=is_vouched_for):
                    return
        if self.is_tied:
            self._anchor(slam, newest, guess)

    @property
    def _has_one_place(self) -> bool:
        """The localizer may doubt all the same, since it takes what the map lacks for a misfit."""
        return any(chance >= CREDIBLE_MASS for _, chance in self._localizer.hypotheses())

    def _is_hinted(self, slam: GraphSlam, newest: Pose) -> bool:
        first = newest.compose(slam.graph[-1].step_to(slam.graph[0]))
        return bool(self._hint and sizes_of(np.array(first.step_to(self._hint))) < _AS_HINTED)

    def _try_moving(self, slam: GraphSlam, newest: Pose, *, is_vouched_for: bool) -> bool:
        """Put the path where it ends at a pose, if it fits there better than where it is."""
        graph = slam.graph
        moved = composed(np.array(newest.compose(graph[-1].inverse())), graph.poses)
        judged = range(len(graph) - 1, -1, -(len(graph) // _JUDGED + 1))
        fits = [self._fit(slam.frames[i], Pose(*moved[i].tolist())) for i in judged]
        here = sum(self._merits.get(index, 0.0) for index in judged)
        is_clean = wall_met(fits) >= _CLEAN_FIT[0] and conflict_of(fits) <= _CLEAN_FIT[1]
        if not (is_vouched_for or is_clean) or sum(fit.merit for fit in fits) <= max(here, 0):
            return False
        graph.drop_anchors()
        graph.poses, self._merits, self._hits, self._conflicts = moved, {}, 0.0, 0.0
        graph.add_link(Link(ORIGIN, len(graph) - 1, newest, np.eye(3), length=0.0))
        for index in reversed(range(len(graph))):
            self._anchor(slam, index, graph[index])
        return True

    def _anchor(self, slam: GraphSlam, index: int, guess: Pose) -> None:
        graph, fit = slam.graph, self._fit(slam.frames[index], guess)
        self._merits[index] = fit.merit
        self._hits, self._conflicts = self._hits + fit.hits, self._conflicts + fit.conflicts
        if fit.hits > _LEAST_HITS and fit.merit > 0:
            is_firm = np.linalg.eigvalsh(fit.information[:2, :2])[0] > NEAR[0] ** -2
            length = 0.0 if is_firm else math.inf
            graph.add_link(Link(ORIGIN, index, fit.pose, fit.information, True, length))
            strain = float(sizes_of(np.array(graph[index].step_to(fit.pose))))
            if strain > STRAIN:
                graph.optimize(has_new_loop=strain > 4 * STRAIN)

    def _fit(self, frame: Keyframe, guess: Pose) -> MapFit:
        return fit_of(frame, self.grid, self._localizer.matcher, guess)
