"""Wall passes for a robot that is not round.

Plans keep the circle round it clear, so that it can turn anywhere. That leaves a strip along the
walls. An edge pass follows the same line, but sidles up to the wall wherever that is straight.
"""

import math

import numpy as np
from scipy import ndimage

from grid_core import Bools, Floats
from grid_core.base.footprint import Footprint
from grid_core.polylines import runs, without_repeats
from grid_navigation.coverage import _pieces
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._survey import values_at
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner, Point

_STEPS = 4  # points of a pass, to the robot's radius
_SHORTEST = 3  # robot radii; a shorter pass has no room to get in and out
_STRAIGHT = 0.25  # rad by which the line may turn within a radius to either side
_SLOPES = 0.08, 0.5  # the least and the most at which it gets in and out
_DEPTHS = 12  # that are tried


def edge_pass(
    router: GlobalPlanner, start: Point, wanted: Bools, body: Footprint, tool_width: float
) -> Floats | None:
    """Return a path from `start` along the nearest wall that has wanted floor, if there is one."""
    field, step = router.field, body.radius / _STEPS
    job = Job(router, router.reachable(start), tool_width / field.spacing)
    choices = []
    for line in _pieces.outlines(job, job.closest):
        points = _resampled(field.to_map(line) @ (1, 1j), step)
        if len(points) > _SHORTEST * _STEPS:
            beside = _xy(points - 0.3j * tool_width * _headings(points))  # walls are to the right
            is_new = ndimage.minimum_filter1d(
                ndimage.maximum_filter1d(values_at(wanted, field, beside), _STEPS), _STEPS
            )
            choices += _ways_along(points, is_new, complex(*start[:2]))
    if not choices:
        return None
    points, side = min(choices, key=lambda way: abs(way[0][0] - complex(*start[:2])))
    most = min(body.radius - body.half_width, router.radius - tool_width / 2)
    depths = _depths(field, points, side, body, np.linspace(0, most, _DEPTHS), router.radius)
    depths[-1] = 0.0
    is_there = abs(points[0] - complex(*start[:2])) < body.radius
    depths[0] *= is_there
    nose, tail = body.corners[:, 0].max(), -body.corners[:, 0].min()
    depths = _ramped(_ramped(depths, step, most, nose)[::-1], step, most, tail)[::-1]
    path = _xy(points + side * depths * _headings(points))
    if is_there:
        return path
    goal = router.nearest_place(path[0], body.radius, job.centres)
    link = router.route(start, start if goal is None else goal, 1.0)
    return without_repeats(np.vstack([link[:-1], path]))


def _ramped(depths: Floats, step: float, most: float, overhang: float) -> Floats:
    """Limit how fast the depths grow. At a slant, an overhang takes up a part of the gap."""
    ramp = depths.tolist()
    for index in range(1, len(ramp)):
        slope = min(max(0.8 * (most - ramp[index - 1]) / overhang, _SLOPES[0]), _SLOPES[1])
        ramp[index] = min(ramp[index], ramp[index - 1] + step * slope)
    return np.array(ramp)


def _ways_along(points: Floats, is_new: Bools, here: complex) -> list[tuple[Floats, complex]]:
    """Return each new stretch from its point nearest to the robot, and the side of its wall."""
    nearest = int(abs(points - here).argmin())
    if abs(points[0] - points[-1]) < 1e-6:  # a ring
        first = nearest if is_new.all() else int(is_new.argmin())
        points, is_new = np.roll(points[:-1], -first), np.roll(is_new[:-1], -first)
    ways = []
    for first, end in runs(is_new):
        if end - first > _SHORTEST * _STEPS:
            run = points[first:end]
            at = int(abs(run - here).argmin())
            ways.append((run[at:], -1j) if 2 * at < len(run) else (run[at::-1], 1j))
    return ways


def _depths(
    field: ClearanceField,
    points: Floats,
    side: complex,
    body: Footprint,
    tried: Floats,
    keep: float,
) -> Floats:
    """Return how far each point can move towards the wall, with the gap that `keep` leaves."""
    headings, gap = _headings(points), keep - body.radius
    outline = body.outline(gap) @ (1, 1j)
    depths, fits = np.zeros(len(points)), np.ones(len(points), bool)
    for depth in tried[1:]:
        rim = points[:, None] + headings[:, None] * (outline + side * depth)
        fits &= field.at(_xy(rim.ravel())).reshape(rim.shape).min(axis=1) > 0.7 * gap
        depths[fits] = depth
    padded = np.pad(headings, _STEPS // 2, "edge")
    depths[abs(np.angle(padded[_STEPS:] / padded[:-_STEPS])) > _STRAIGHT] = 0.0
    return depths


def _resampled(line: np.ndarray, step: float) -> Floats:
    along = np.cumsum([0.0, *abs(np.diff(line))])
    places = np.linspace(0, along[-1], math.ceil(along[-1] / step) + 1)
    return np.asarray(np.interp(places, along, line))


def _headings(points: Floats) -> Floats:
    """Return unit vectors along chords of one radius. Points and vectors here are complex."""
    padded = np.pad(points, _STEPS // 2, "edge")
    return np.asarray(np.exp(1j * np.angle(padded[_STEPS:] - padded[:-_STEPS])))


def _xy(points: Floats) -> Floats:
    return np.column_stack([points.real, points.imag])
