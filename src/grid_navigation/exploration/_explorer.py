"""Choosing the next target on one state of the map. It changes nothing, so any thread may do it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from grid_core import Floats, Grid, Ints, Pose
from grid_navigation.exploration._frontiers import Frontiers
from grid_navigation.exploration._strategies import STRATEGIES, Outlook
from grid_navigation.exploration._trail import Trail
from grid_navigation.exploration._ways import Ways
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.planning.global_planner import GlobalPlanner

_VIEW = 0.5  # of the lidar's range, from which a frontier is to be looked past
_SAME_PLACE = 2.0  # radii of the robot
_TRIES = 3  # at one frontier, before it is given up
_RETURNS = 8  # of one that comes and goes, as in a mirror, before it is given up
_UNSEEN = 0.3  # of a target's frontier; with less left, it has served


@dataclass(frozen=True, eq=False)
class Target:
    """A place to stand, and what to look at from there."""

    stand: Floats
    frontier: Floats  # points on it; there are none if the target is to close a loop
    chosen_at: float  # s
    replaces_unseen: bool = True  # if not, the target before it has served


@dataclass(frozen=True, eq=False)
class Explorer:
    """The map, and all that the robot remembers of its own doings."""

    grid: Grid
    planner: GlobalPlanner
    settings: ExploreSettings
    lidar_range: float  # m
    trail: Trail
    spent: Floats  # places from which nothing more is to be seen
    tried: Floats  # points of frontier, once for each look at them that did not help
    served: Floats  # the same, for each that seemed to

    def choose(self, robot: Pose, now: float, present: Target | None) -> Target | None:
        """Return the `present` target while it serves, else a new one if there is any.

        One that still serves gives way only to one that is no farther off, so the robot cannot
        dither between two tours that are about as long.
        """
        frontiers, strategy = self._frontiers(), STRATEGIES[self.settings.strategy]
        if present and len(present.frontier) and strategy.ends_once_seen:
            unseen = np.mean(self._count_near(frontiers.points, present.frontier) > 0)
            present = present if unseen > _UNSEEN else None
        if present and (not len(present.frontier) or now - present.chosen_at < strategy.holds_for):
            return present
        start = self.planner.nearest_place(robot, 3 * self.planner.radius)
        if start is None:
            return present
        ways = Ways(self.planner, start)
        metres = ways.from_stand(0)
        closing = self.trail.loop_to_close(
            ways, metres, self.settings.longest_open_loop or math.inf
        )
        if closing is not None and not self._count_near(self.tried, ways.stands[[closing]])[0]:
            return Target(ways.stands[closing], np.empty((0, 2)), now)
        if (outlook := self._outlook(robot, frontiers, ways, metres)) is None:
            return None
        row, pieces = strategy.choose(outlook)
        stand, points = ways.stands[outlook.stands[row]], outlook.frontiers.points[pieces]
        if present and outlook.metres[row] > metres[ways.nearest(present.stand)]:
            is_same = np.mean(self._count_near(points, present.frontier) > 0) > _UNSEEN
            if not is_same:
                return replace(present, chosen_at=now)
        return Target(stand, points, now, replaces_unseen=present is not None)

    def left(self) -> Floats:
        """Return a point of each frontier that there still is, the longest first."""
        frontiers = self._frontiers()
        groups, firsts = np.unique(frontiers.groups, return_index=True)
        lengths = np.bincount(frontiers.groups, frontiers.lengths)[groups]
        return np.asarray(frontiers.points[firsts[np.argsort(-lengths)]])

    @property
    def _view(self) -> float:
        return min(_VIEW * self.lidar_range, 20 * self.planner.radius)

    def _frontiers(self) -> Frontiers:
        radius = self.planner.radius
        shadows = STRATEGIES[self.settings.strategy].visits_shadows
        shortest = self.settings.min_frontier or 2 * radius
        return Frontiers.of(self.grid, radius, shortest, shadows=shadows)

    def _outlook(
        self, robot: Pose, frontiers: Frontiers, ways: Ways, metres: Floats
    ) -> Outlook | None:
        is_open = self._count_near(self.tried, frontiers.points) < _TRIES
        frontiers = frontiers[
            is_open & (self._count_near(self.served, frontiers.points) < _RETURNS)
        ]
        stands, pieces = frontiers.views_from(self.grid, ways.stands, self._view)
        is_fresh = (self._count_near(self.spent, ways.stands) == 0)[stands]
        if not is_fresh.any():
            return None
        stands, rows = np.unique(stands[is_fresh], return_inverse=True)
        pieces, columns = np.unique(pieces[is_fresh], return_inverse=True)
        shows = np.zeros((len(stands), len(pieces)), bool)
        shows[rows, columns] = True
        turns = self._turning(robot, ways, metres)
        return Outlook(ways, stands, frontiers[pieces], shows, metres[stands], turns[stands])

    def _count_near(self, points: Floats, places: Floats) -> Ints:
        if not (len(points) and len(places)):
            return np.zeros(len(places), int)
        within = _SAME_PLACE * self.planner.radius
        return np.asarray(cKDTree(points).query_ball_point(places, within, return_length=True))

    def _turning(self, robot: Pose, ways: Ways, metres: Floats) -> Floats:
        """Return what the turn towards each stand costs, in metres that could be driven instead."""
        settings = self.settings
        ahead = ways.nearest(np.array(robot.compose(Pose(1.5 * ways.spacing))[:2]))
        if settings.holonomic or not metres[ahead]:
            return np.zeros(len(metres))
        # From a place ahead, the way is shorter by that step times the cosine of the turn.
        cosines = np.clip((metres - ways.from_stand(ahead)) / metres[ahead], -1, 1)
        return np.asarray(
            np.arccos(cosines) * settings.max_linear_speed / settings.max_angular_speed
        )
