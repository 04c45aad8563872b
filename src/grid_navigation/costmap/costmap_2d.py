"""The map together with the obstacles that scans have shown on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from grid_core import Bools, Floats, Grid, Pose
from grid_navigation._moved import alias
from grid_navigation.costmap.distances import distances_from, nearest, nearest_distances
from grid_navigation.costmap.observation import Observation
from grid_navigation.planning import _field_kernels
from grid_navigation.planning._worker import is_in_background
from grid_navigation.planning.astar import BLOCKED, DEAREST
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import FALLOFF, GlobalPlanner, Window
from grid_navigation.settings import NavigationSettings

# In metres:
POSE_SLACK = 0.03  # by which a pose's error can make a gap look too narrow
_ON_WALL = 0.06  # a scan point this near to a mapped wall is that wall
_THINNEST = 0.035  # of the things that must not slip between two beams and be cleared

_FORESIGHT = 2.0  # s at top speed by which an obstacle is marked before the robot must brake
_GRAIN = 0.1  # of the field's limit; changes are noted to within this
_WIDEST_PATCH = 8  # times that limit; changes that are farther apart are redrawn one by one
_MOST_PIXELS = 3_000_000  # of the picture, which goes out every second
_CLOSER = 0.85  # a look from this share of the distance is a better one
_GLIMPSE = 2.0, 3.0  # s; what was there for less than the first is forgotten after the second

_RANGE, _FIRST, _STAMP = 2, 3, 4  # a mark's columns after x and y: seen from how far, and when
_NEVER_SEEN = -1.0  # in place of a range, for a mark that stands for a failed attempt


def pose_slack(radius: float) -> float:
    """Return POSE_SLACK, or less for a robot so small that this would be much of its radius."""
    return min(POSE_SLACK, radius / 6)


class Costmap:
    """A mark stays until beams pass through it, so a closed door is remembered out of sight.

    Marks are points, not pixels, so that a doorway does not shrink by the size of a pixel. The
    map's own walls are never cleared: the lidar sees through glass.
    """

    router, map_router = alias("planner"), alias("map_planner")
    squeeze_router = alias("squeeze_planner")
    has_map = True  # if not, nothing but the marks remembers a wall

    def __init__(self, grid: Grid, settings: NavigationSettings, limit: float = 0.0) -> None:
        """`limit` is the largest clearance that the caller needs to read from the field."""
        self.grid, self.settings = grid, settings
        self._radius = radius = settings.tight_radius
        self._turning_radius = settings.robot_radius + settings.tight_margin
        swing = self._turning_radius - radius
        self._falloff = max(min(FALLOFF, 3 * radius), 2 * settings.safety_margin, swing)
        self.revision = 0  # counts changes of the costs
        # Gives the obstacles that no scan shows, and so no scan clears.
        self.unscanned: Callable[[], Floats] = lambda: np.empty((0, 2))
        self._unscanned: Floats = np.empty((0, 2))
        self._marks: Floats = np.empty((0, 5))
        self._changed: set[complex] = set()  # places that `refresh` must redo, in grains
        self._doubt = -math.inf, math.inf
        limit = max(radius + self._falloff, limit)
        self._lay_on(ClearanceField.of_grid(grid, radius, limit, slack=POSE_SLACK))

    @staticmethod
    def blank(centre: Pose, size: float, settings: NavigationSettings) -> Costmap:
        """Return a square of open floor, for a robot that has no map or no pose."""
        pixels = 100
        corner = Pose(centre.x - size / 2, centre.y - size / 2)
        return Costmap(Grid(np.zeros((pixels, pixels), np.int8), size / pixels, corner), settings)

    def fitted_to(self, settings: NavigationSettings, limit: float) -> Costmap:
        """Return this costmap if its radius and limit will do, or else a new one with its marks."""
        if self.planner.radius == settings.tight_radius and self.field.limit >= limit:
            return self
        fitted = Costmap(self.grid, settings, limit)
        fitted.take_marks_from(self)
        return fitted

    def take_marks_from(self, other: Costmap) -> None:
        """Remember the obstacles that a costmap of the same floor does."""
        self._marks = other._marks
        self._note_change(self._marks[:, :2])

    def stand_in_for(self, here: Floats, goal: Floats) -> Floats:
        """Return where to plan to for a goal. On a map that is the goal itself."""
        return goal

    @property
    def reach(self) -> float:
        """From how many metres obstacles are marked: `obstacle_range`, or more for a fast robot."""
        robot, speed = self.settings, self.settings.max_linear_speed
        braking = speed**2 / (2 * robot.max_linear_acceleration)
        return max(robot.obstacle_range, braking + _FORESIGHT * speed)

    @property
    def marks(self) -> Floats:
        """The obstacles that count, as points."""
        return np.vstack([self._marks[~self._is_doubted(self._marks), :2], self._unscanned])

    def observe(self, view: Observation) -> None:
        """Mark what a scan in this map's frame met, and clear what it passed through."""
        reach, marks = self.reach, self._marks
        fresh = view.points[distances_from(view.lidar, view.points) < reach]
        if self.has_map:
            fresh = fresh[self.map_planner.field.at(fresh) > _ON_WALL]
        ranges = distances_from(view.lidar, marks[:, :2])
        near = np.flatnonzero((ranges < 2 * reach) & (marks[:, _RANGE] != _NEVER_SEEN))
        old, ranges = marks[near], ranges[near]
        is_confirmed, is_dropped = _judge(old, ranges, view, fresh, fading=self.has_map)
        self._note_change(old[is_dropped | (is_confirmed & self._is_doubted(old)), :2])
        marks[near[is_confirmed], _STAMP] = view.stamp
        if is_dropped.any():
            self._marks = np.delete(marks, near[is_dropped], axis=0)
        better = old[is_confirmed & ~is_dropped & (_CLOSER * old[:, _RANGE] <= ranges), :2]
        ranges = distances_from(view.lidar, fresh)
        is_new = nearest_distances(fresh, better) > _error_at(ranges)
        if is_new.any():
            apart, which = nearest(fresh[is_new], old[:, :2])
            inherited = np.append(old[:, _FIRST], view.stamp)[which]
            first = np.where(apart < _ON_WALL, inherited, view.stamp)
            self._add(fresh[is_new], ranges[is_new], first, view.stamp)

    def block(self, point: Floats, now: float) -> None:
        """Mark a place that the robot could not get past, though the scans do not show why."""
        self._add(point[None], np.array([_NEVER_SEEN]), np.array([now]), now)

    def doubt(self, seen_before: float = -math.inf, stood_less_than: float = math.inf) -> None:
        """Leave some marks out until they are seen again. With no arguments, trust all again.

        What has stood for only a short time is more likely a person than a door.
        """
        was_doubted = self._is_doubted(self._marks)
        self._doubt = seen_before, stood_less_than
        self._note_change(self._marks[was_doubted != self._is_doubted(self._marks), :2])

    def forget(self, *, seen_since: float = math.inf) -> None:
        """Drop the marks made by `block`, and those seen since the pose went wrong."""
        marks = self._marks
        self._drop((marks[:, _RANGE] == _NEVER_SEEN) | (marks[:, _STAMP] >= seen_since))

    def last_seen(self, point: Floats, within: float) -> float:
        """Return when a mark near a point was last confirmed, or -inf if there is none."""
        is_near = distances_from(Pose(*point), self._marks[:, :2]) < within
        return float(self._marks[is_near, _STAMP].max(initial=-math.inf))

    def refresh(self) -> None:
        """Bring the field and the planners up to date with the marks."""
        if is_in_background():
            return
        old, new = self._unscanned, np.round(self.unscanned(), 2)
        if not np.array_equal(old, new):
            places = np.setxor1d(old @ (1, 1j), new @ (1, 1j))
            self._note_change(np.column_stack([places.real, places.imag]))
            self._unscanned = new
        if not self._changed:
            return
        field, grains = self.field, [(each.real, each.imag) for each in self._changed]
        changed = field.to_nodes(_GRAIN * field.limit * np.array(grains))
        self._changed = set()
        marks, reach = field.to_nodes(self.marks), (1 + _GRAIN) * field.limit / field.spacing + 1
        for first, last in _boxes_round(changed, _WIDEST_PATCH * reach):
            low = np.maximum(first - reach, 0).astype(int)
            high = np.maximum(last + reach + 1, 0).astype(int)
            self._redraw((slice(low[1], high[1]), slice(low[0], high[0])), marks)
        self.revision += 1

    def as_grid(self) -> Grid:
        """Return Nav2's scale: 100 an obstacle, 99 too near one, and 98 to 0 the falloff."""
        self.refresh()
        planner = self.planner  # another thread may replace it
        field, costs = planner.field, planner.costs
        every = round(min(self.grid.resolution, 0.05) / field.spacing)
        every = max(every, math.ceil(math.sqrt(costs.size / _MOST_PIXELS)))
        scale = np.append(np.ceil(np.arange(BLOCKED) * 98 / DEAREST), 99).astype(np.int8)
        size, shown = every * field.spacing, np.s_[::every, ::every]
        values = scale[costs[shown]]
        values[field.distances[shown] < 0.71 * size] = 100
        return replace(field, spacing=size).as_grid(values)

    def _lay_on(self, walls: ClearanceField) -> None:
        """Make the field and the planners. The next `refresh` draws the marks."""

        def planner(field: ClearanceField, slack: float = 0.0) -> GlobalPlanner:
            turning = self._turning_radius - slack
            return GlobalPlanner(field, self._radius - slack, self._falloff, turning_radius=turning)

        self.field = replace(walls, distances=walls.distances.copy())
        self.map_planner = planner(walls)  # knows nothing of the marks
        self.planner = planner(self.field)
        self.squeeze_planner = planner(self.field, pose_slack(self._radius))
        self._changed = set()
        self._note_change(self.marks)

    def _redraw(self, window: Window, marks: Floats) -> None:
        """Draw the walls and the marks, which are given in nodes, on a part of the field."""
        field, (rows, columns) = self.field, window
        low, high = np.array([(columns.start, rows.start), (columns.stop, rows.stop)])
        patch, reach = self.map_planner.field.distances[window].copy(), field.limit / field.spacing
        near = marks[((marks > low - reach) & (marks < high + reach)).all(axis=1)]
        _field_kernels.stamp(patch, field.spacing, field.limit, near - low)
        field.distances[window] = patch
        self.planner.update(window)
        self.squeeze_planner.update(window)

    def _drop(self, is_dropped: Bools) -> None:
        if is_dropped.any():
            self._note_change(self._marks[is_dropped, :2])
            self._marks = self._marks[~is_dropped]

    def _is_doubted(self, marks: Floats) -> Bools:
        seen_before, stood_less_than = self._doubt
        stamps = marks[:, _STAMP]
        return np.asarray((stamps < seen_before) & (stamps - marks[:, _FIRST] < stood_less_than))

    def _add(self, points: Floats, ranges: Floats, first: Floats, stamp: float) -> None:
        rows = np.column_stack([points, ranges, first, np.full(len(points), stamp)])
        self._marks = np.vstack([self._marks, rows])
        self._note_change(points)

    def _note_change(self, points: Floats) -> None:
        if len(points):
            grains = np.rint(points / (_GRAIN * self.field.limit))
            self._changed.update((grains @ (1, 1j)).tolist())


def _boxes_round(points: Floats, widest: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield the corners of boxes that hold all the points between them."""
    low, high = points.min(axis=0), points.max(axis=0)
    axis = int((high - low).argmax())
    if high[axis] - low[axis] <= widest:
        yield low, high
    else:
        is_first = points[:, axis] < (low[axis] + high[axis]) / 2
        yield from _boxes_round(points[is_first], widest)
        yield from _boxes_round(points[~is_first], widest)


def _error_at(ranges: Floats) -> Floats:
    """Return by how many metres a point may be misplaced. The pose's yaw adds to it with range."""
    return 0.015 + 0.025 * ranges


def _judge(
    marks: Floats, ranges: Floats, view: Observation, fresh: Floats, *, fading: bool
) -> tuple[Bools, Bools]:
    """Return which marks a scan confirms, and which go: as gone, or in favour of a closer look."""
    points, seen_from, errors = marks[:, :2], marks[:, _RANGE], _error_at(ranges)
    is_confirmed = nearest_distances(points, fresh) < np.maximum(errors, _error_at(seen_from))
    overshoot = view.overshoot(points, 0.01, 0.015, bridged=False)
    is_sharp = ranges < np.maximum(_THINNEST / abs(view.increment), seen_from / _CLOSER)
    is_passed = is_sharp & (overshoot > 0.015 + errors)
    is_bettered = is_confirmed & (ranges < _CLOSER * seen_from) & (view.overshoot(points) > -errors)
    was_glimpsed = marks[:, _STAMP] - marks[:, _FIRST] < _GLIMPSE[0]
    has_faded = fading & was_glimpsed & (marks[:, _STAMP] < view.stamp - _GLIMPSE[1])
    is_disproved = is_passed & (ranges < seen_from / _CLOSER)
    is_gone = np.where(is_confirmed, is_disproved, is_passed | has_faded)
    return is_confirmed, is_gone | is_bettered
