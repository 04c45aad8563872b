"""The walls and corners in one scan, by split and merge.

A corner is of use only if it stays put when the robot moves. Two kinds do: where two walls meet,
and where a wall ends in front of something farther off. The far side of such a jump is only the
edge of a shadow, and the ends of the field of view are no property of the building either.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grid_core import Floats, Ints, Scan, Settings, setting
from grid_core.polylines import split_indices

_LEAST_POINTS = 4  # of a line
_GRAZING = math.radians(10)  # a wall seen at a flatter angle looks like a row of jumps
_SHARPEST = math.sin(math.radians(35))  # flatter corners slide along their walls with the noise
_MOST_FAILED = 2  # beams in a row, across which a jump is still believed
_COARSEST_EDGE = 0.12  # m between two beams on a wall, for its end to be known


@dataclass(frozen=True)
class FeatureSettings(Settings):
    """What counts as a wall."""

    line_tolerance: float = setting(0.05, "How far its points may stray", "m", (0.001, 1))
    min_line_length: float = setting(0.3, "Shorter ones may be people", "m", (0.01, 10))


class Line(NamedTuple):
    """A wall, in the order of the beams."""

    start: Floats
    end: Floats

    @property
    def length(self) -> float:
        """In metres."""
        return math.dist(self.start, self.end)

    @property
    def direction(self) -> Floats:
        """The unit vector from start to end."""
        return (self.end - self.start) / max(self.length, 1e-12)

    def offsets(self, points: Floats) -> Floats:
        """Return how far points lie to the left of the endless line."""
        dx, dy = self.direction
        return np.asarray((points - self.start) @ (-dy, dx))


class Features(NamedTuple):
    """All in the robot's frame."""

    lines: list[Line]
    corners: Floats  # [corner, x y], where two walls meet
    edges: Floats  # the same, where one ends in front of something else

    @property
    def points(self) -> Floats:
        """Both kinds."""
        return np.vstack([self.corners, self.edges])


def fit_line(points: Floats) -> Line:
    """Return the line with the least sum of squared distances, which is total least squares."""
    middle = points.mean(axis=0)
    # Squaring doubles a complex number's angle, so offsets to both sides of the middle add up.
    angle = np.angle((((points - middle) @ (1, 1j)) ** 2).sum()) / 2
    direction = np.array([math.cos(angle), math.sin(angle)])
    return Line(*(middle + np.outer((points[[0, -1]] - middle) @ direction, direction)))


def find_features(scan: Scan, settings: FeatureSettings) -> Features:
    """Return the lines, corners and near edges of a scan."""
    lines, corners, edges = [], [], []
    tolerance = settings.line_tolerance
    runs, is_ring = _runs(scan, tolerance)
    for beams in runs:
        points = scan.ends[beams]
        spans = _merged(points, split_indices(points, tolerance), tolerance)
        fitted = [(a, b, _fit_span(points, a, b)) for a, b in spans if b - a >= _LEAST_POINTS - 1]
        walls = [each for each in fitted if each[2].length >= settings.min_line_length]
        own = [line for _, _, line in walls]
        lines += own
        pairs = pairwise(own + own[:1] if is_ring and len(own) > 2 else own)
        corners += [_meeting(*pair, 3 * tolerance) for pair in pairs]
        if walls and not is_ring:
            (first, _, head), (_, last, tail) = walls[0], walls[-1]
            if first <= 1:
                edges.append(_near_edge(scan, int(beams[0]), -1, Line(head.end, head.start)))
            if last >= len(beams) - 2:
                edges.append(_near_edge(scan, int(beams[-1]), 1, tail))
    found = (np.reshape([p for p in each if p is not None], (-1, 2)) for each in (corners, edges))
    return Features(lines, *found)


def _runs(scan: Scan, tolerance: float) -> tuple[list[Ints], bool]:
    """Return the beams of each unbroken surface, and whether one goes all round the robot."""
    beams = np.flatnonzero(scan.hits)
    if len(beams) < _LEAST_POINTS:
        return [], False
    skipped = (np.roll(beams, -1) - beams) % len(scan.ranges)
    gaps = np.hypot(*(np.roll(scan.ends[beams], -1, axis=0) - scan.ends[beams]).T)
    spacing = scan.ranges[beams] * abs(scan.angle_increment) * np.minimum(skipped, 1 + _MOST_FAILED)
    is_last = gaps > 2 * tolerance + spacing / math.sin(_GRAZING)
    is_last[-1] |= not scan.is_all_round
    if not is_last.any():  # the farthest point is a corner, so no wall is cut in two
        beams = np.roll(beams, -int(scan.ranges[beams].argmax()))
        return [np.append(beams, beams[0])], True
    ends = np.flatnonzero(is_last) + 1
    runs = np.split(np.roll(beams, -ends[0]), ends[1:] - ends[0])
    return [run for run in runs if len(run) >= _LEAST_POINTS], False


def _merged(points: Floats, cuts: list[int], tolerance: float) -> list[tuple[int, int]]:
    """Join neighbours that one line fits. A chord rests on two noisy points, so it oversplits."""
    spans = [(cuts[0], cuts[1])]
    for cut, last in pairwise(cuts[1:]):
        both = points[spans[-1][0] : last + 1]
        if abs(fit_line(both).offsets(both)).max() <= tolerance:
            spans[-1] = spans[-1][0], last
        else:
            spans.append((cut, last))
    return spans


def _fit_span(points: Floats, first: int, last: int) -> Line:
    """The point at a cut may belong to the next wall, so the ends only give the length."""
    if last - first <= _LEAST_POINTS:
        return fit_line(points[first : last + 1])
    inner = fit_line(points[first + 1 : last])
    reaches = (points[[first, last]] - inner.start) @ inner.direction
    return Line(*(inner.start + np.outer(reaches, inner.direction)))


def _meeting(first: Line, second: Line, within: float) -> Floats | None:
    sine = float(first.offsets(first.start + second.direction))
    if abs(sine) < _SHARPEST:
        return None
    point = second.start - first.offsets(second.start) / sine * second.direction
    gap = max(math.dist(point, first.end), math.dist(point, second.start))
    return point if gap < within else None


def _near_edge(scan: Scan, beam: int, way: int, wall: Line) -> Floats | None:
    """Return the end of a wall if the next beam, going one way, passes behind it."""
    others = beam + way * np.arange(1, 2 + _MOST_FAILED)
    if not scan.is_all_round:
        others = others[(others >= 0) & (others < len(scan.ranges))]
    ends = scan.ends[others % len(scan.ranges)]
    ends = ends[np.isfinite(ends[:, 0])]
    if not len(ends):
        return None
    lidar, beyond = wall.offsets(np.array([scan.mount[:2], ends[0]]))
    if lidar * beyond > 0 or abs(beyond) < _COARSEST_EDGE:
        return None
    crossing = ends[0] + (scan.mount[:2] - ends[0]) * beyond / (beyond - lidar)
    return (wall.end + crossing) / 2 if math.dist(wall.end, crossing) < _COARSEST_EDGE else None
