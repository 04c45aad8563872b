"""Tying a new drive to a map that exists, in which it began at an unknown pose.

SLAM runs in a frame of its own from the first scan, and the scan localizer runs beside it. Once
that is sure, the whole path is moved into the old map's frame. Each keyframe that sees old walls
then gets an anchor, a link to the frame itself, so the old map stays and the path bends to it.

A drive that begins in a new wing may look like some old one for a while. So a later fix that
disagrees is tried on the whole path, and the one that explains more of it wins.
"""

import math
from typing import NamedTuple

import numpy as np

from grid_core import Confidence, Floats, Grid, Pose, PoseEstimate, Scan
from grid_core.maps.grid import is_floor
from grid_core.pose_arrays import composed, sizes_of
from grid_localization.matching.scan_matching import Beams, Places
from grid_localization.odometry.registration import softened
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_mapping.graph_slam.keyframes import Keyframe, _beams_of
from grid_mapping.graph_slam.pose_graph import ORIGIN, Link
from grid_mapping.graph_slam.slam import STRAIN, GraphSlam

_NEAR = 0.25, 0.05  # m and rad by which a keyframe is sought round its guess
_APPROACH = 0.2  # m before a beam's end; if that is not floor, it may meet the back of a wall
_LEAST_HITS = 0.2  # of a keyframe's beams, that end on old walls
_JUDGED = 60  # keyframes, by which two placings of the path are compared
_RETRY = 8  # keyframes between two such comparisons
_MOST_THROUGH = 0.3  # of the beams that meet old walls; moved furniture lets fewer pass


class _Fit(NamedTuple):
    pose: Pose
    information: Floats
    hits: float  # the share of the beams that end on an old wall
    throughs: float  # and that pass through one

    @property
    def merit(self) -> float:
        return (1 - _MOST_THROUGH) * -self.throughs + _MOST_THROUGH * self.hits


class OldMap:
    """Call `localize` for each scan, and `tie` after it."""

    def __init__(self, grid: Grid, hint: Pose | None, *, use_odometry: bool) -> None:
        self.grid = grid
        self._localizer = ScanLocalizer(grid, ScanLocalizerSettings(use_odometry=use_odometry))
        self._fits: dict[int, _Fit] = {}  # by keyframe, once the path is in this map's frame
        self._compared_at = -_RETRY
        self._hits = self._throughs = 0.0
        if hint:
            self._localizer.hint(hint)

    @property
    def is_tied(self) -> bool:
        """Whether the path is in this map's frame."""
        return bool(self._fits)

    @property
    def misfit(self) -> str:
        """Why the drive is not one of this map, or nothing if it is."""
        if not self.is_tied:
            return "the robot has not been found in it"
        share = self._throughs / max(self._hits + self._throughs, 1e-9)
        return f"{share:.0%} of the beams that meet its walls pass through" * (
            share > _MOST_THROUGH
        )

    def localize(self, scan: Scan, wheels: Pose) -> PoseEstimate | None:
        """Return the pose by this map alone."""
        return self._localizer.localize(scan, wheels)

    def tie(self, slam: GraphSlam, estimate: PoseEstimate | None, since_keyframe: Pose) -> None:
        """Anchor the newest keyframe, given the localizer's word on a scan that came after it."""
        newest, graph = len(slam.frames) - 1, slam.graph
        if newest < 0 or newest in self._fits:
            return
        guess = graph[newest]
        if estimate and estimate.confidence is Confidence.LOCALIZED:
            found = estimate.pose.compose(since_keyframe.inverse())
            gap = float(sizes_of(np.array(guess.step_to(found))))
            if self.is_tied and gap > _NEAR[0]:
                drift = slam.settings.max_drift * graph.distances_from(ORIGIN)[newest]
                guess = found if gap < _NEAR[0] + drift else guess
            is_elsewhere = not self.is_tied or (guess != found and gap > 4 * _NEAR[0])
            if is_elsewhere and newest >= self._compared_at + _RETRY:
                self._compared_at = newest
                if self._try_moving(slam, found):
                    return
        if self.is_tied:
            self._anchor(slam, newest, guess)

    def _try_moving(self, slam: GraphSlam, newest: Pose) -> bool:
        """Put the path where it ends at a pose, if it fits there better than where it is."""
        graph = slam.graph
        moved = composed(np.array(newest.compose(graph[-1].inverse())), graph.poses)
        judged = range(len(graph) - 1, -1, -(len(graph) // _JUDGED + 1))
        there = sum(self._fit(slam.frames[i], Pose(*moved[i].tolist())).merit for i in judged)
        if there <= max(sum(self._fits[i].merit for i in judged if i in self._fits), 0):
            return False
        graph.drop_anchors()
        graph.poses, self._fits, self._hits, self._throughs = moved, {}, 0.0, 0.0
        graph.add_link(Link(ORIGIN, len(graph) - 1, newest, np.eye(3), length=0.0))
        for index in reversed(range(len(graph))):
            self._anchor(slam, index, graph[index])
        return True

    def _anchor(self, slam: GraphSlam, index: int, guess: Pose) -> None:
        graph, fit = slam.graph, self._fit(slam.frames[index], guess)
        self._fits[index] = fit
        self._hits, self._throughs = self._hits + fit.hits, self._throughs + fit.throughs
        if fit.hits > _LEAST_HITS and fit.merit > 0:
            is_firm = np.linalg.eigvalsh(fit.information[:2, :2])[0] > _NEAR[0] ** -2
            length = 0.0 if is_firm else math.inf
            graph.add_link(Link(ORIGIN, index, fit.pose, fit.information, True, length))
            strain = float(sizes_of(np.array(graph[index].step_to(fit.pose))))
            if strain > STRAIN:
                graph.optimize(has_new_loop=strain > 4 * STRAIN)

    def _fit(self, frame: Keyframe, guess: Pose) -> _Fit:
        grid, matcher, beams = self.grid, self._localizer.matcher, _beams_of([frame])
        ends, lidars, ranges = beams.rows[:, :2], beams.rows[:, 2:4], beams.rows[:, 4:]
        before = guess.transform(ends - (ends - lidars) * _APPROACH / np.maximum(ranges, _APPROACH))
        facing = Beams(beams.rows[is_floor(grid.values_at(before))])
        if not len(beams):
            return _Fit(guess, np.zeros((3, 3)), 0.0, 0.0)
        start = Places.around(np.array([grid.origin.step_to(guess)]), *_NEAR)
        found = matcher.refine(facing, start) if len(facing) else start
        learnt = np.linalg.inv(found.covariances[0]) - np.linalg.inv(start.covariances[0])
        turn = grid.origin.rotation
        pose = grid.origin.compose(Pose(*found.poses[0].tolist()))
        hits = float(found.hits[0]) * len(facing) / len(beams)
        throughs = float(matcher.judge(beams, found).throughs[0])
        return _Fit(pose, softened(turn @ learnt @ turn.T), hits, throughs)
