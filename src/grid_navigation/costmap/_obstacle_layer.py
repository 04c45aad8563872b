"""The obstacles that the lidar cannot show, as places that outlive a mission."""

import math
from enum import IntEnum

import numpy as np

from grid_core import Bools, Floats, Grid, Pose
from grid_navigation.costmap.distances import nearest_distances

# In metres:
SPACING = 0.04  # between marks
_PADDING = 0.06  # round what was seen: its corners lie between the rays, and are passed unseen
_SONAR_PADDING = 0.09  # an echo shows only the nearest part of a thing
_ODOMETRY_HOLDS = 0.3  # of driving, for which odometry errs less than a localizer does
_MOST_SEEN = 3000  # marks; the oldest go first
SONARS = 0  # the owner of all their marks
_PADS = np.array([(math.cos(n * math.tau / 6), math.sin(n * math.tau / 6)) for n in range(6)])

_MARK = np.dtype(
    [
        ("place", float, 2),  # in the odometry frame
        ("on_map", float, 2),  # NaN until the robot is localized
        ("height", float),
        ("driven", float),  # by the robot, when the mark was made
        ("kind", int),
        ("owner", int),  # the sensor that may clear it, or the number of the touch
    ]
)


class Kind(IntEnum):
    """How a mark came about, which decides how it can go."""

    SEEN = 0  # until its sensor sees through it
    FELT = 1  # until it is tried again
    CLIFF = 2  # never


class ObstacleLayer:
    """Takes and gives points in the odometry frame, and ties the older ones to the map."""

    def __init__(self) -> None:
        self.marks = np.empty(0, _MARK)
        self._map: Grid | None = None
        self._odometry: Pose | None = None
        self._is_anchored = False
        self._driven = 0.0  # m
        self._touches = 0

    def mark(
        self,
        points: Floats,
        kind: Kind,
        owner: int = 0,
        heights: Floats | float = 0.0,
        spacing: float = SPACING,
    ) -> None:
        """Add those points that no mark of the same origin stands for already."""
        marks, new = self.marks, np.zeros(len(points), _MARK)
        new["place"], new["on_map"], new["height"] = points, np.nan, heights
        new["driven"], new["kind"], new["owner"] = self._driven, kind, owner
        cells = np.floor(points / (0.7 * spacing)) @ (1, 1j)
        new = new[np.sort(np.unique(cells, return_index=True)[1])]
        known = marks["place"][self.of(kind, owner)]
        self.marks = np.concatenate(
            [marks, new[nearest_distances(new["place"], known) > spacing / 2]]
        )
        self.drop(np.flatnonzero(self.marks["kind"] == Kind.SEEN)[:-_MOST_SEEN])

    def of(self, kind: Kind, owner: int) -> Bools:
        """Return which marks have one origin."""
        return np.asarray((self.marks["kind"] == kind) & (self.marks["owner"] == owner))

    def mark_touch(self, points: Floats) -> None:
        """Add a thing that was felt, under a number of its own."""
        self._touches += 1
        self.mark(points, Kind.FELT, self._touches)

    def touches(self) -> list[tuple[int, Pose]]:
        """Return the number and the middle of each thing that was felt, the newest first."""
        felt = self.marks[self.marks["kind"] == Kind.FELT]
        numbers = np.unique(felt["owner"])[::-1].tolist()
        return [(n, Pose(*felt["place"][felt["owner"] == n].mean(axis=0))) for n in numbers]

    def drop_touch(self, number: int | None = None) -> None:
        """Remove a thing that was felt, by default the last."""
        self.drop(np.flatnonzero(self.of(Kind.FELT, number or self._touches)))

    def drop(self, indices: np.ndarray) -> None:
        """Remove marks."""
        if len(indices):
            self.marks = np.delete(self.marks, indices)

    def slip(self, before: Pose, after: Pose) -> None:
        """Allow for odometry that has gone from one pose to another while the robot stood."""
        self.marks["place"] = after.compose(before.inverse()).transform(self.marks["place"])

    def distrust_odometry(self) -> None:
        """Go by the map alone for the marks so far, as after the robot was carried."""
        self._driven += _ODOMETRY_HOLDS

    def points(self, odometry: Pose, anchor: Pose | None, grid: Grid) -> Floats:
        """Return what to keep clear of. `anchor` is the odometry frame on `grid`, if known."""
        self._driven += odometry.distance_to(self._odometry or odometry)
        if self._is_anchored and anchor is None:
            self.distrust_odometry()
        self._odometry, self._is_anchored, marks = odometry, anchor is not None, self.marks
        if not len(marks):
            return np.empty((0, 2))
        if anchor is None:
            return _padded(marks["place"], marks)
        if grid is not self._map and not (self._map and grid.same_as(self._map)):
            marks["on_map"] = math.nan
        self._map = grid
        is_young = self._driven - marks["driven"] < _ODOMETRY_HOLDS
        is_young |= np.isnan(marks["on_map"][:, 0])
        # Whole centimetres, so that a costmap is not redone for every tremor of the pose.
        marks["on_map"][is_young] = anchor.transform(marks["place"][is_young]).round(2)
        marks["place"][~is_young] = anchor.inverse().transform(marks["on_map"][~is_young])
        return anchor.inverse().transform(_padded(marks["on_map"], marks))


def _padded(points: Floats, marks: np.ndarray) -> Floats:
    is_seen = marks["kind"] == Kind.SEEN
    pads = np.where(marks["owner"] == SONARS, _SONAR_PADDING, _PADDING)[is_seen, None, None] * _PADS
    return np.vstack([points[~is_seen], (points[is_seen, None] + pads).reshape(-1, 2)])
