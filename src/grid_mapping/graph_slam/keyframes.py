"""The scans that are kept, and pieces of map made from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grid_core import FREE, Bools, Floats, Pose
from grid_core.pose_arrays import turned
from grid_localization.matching.distance_field import DistanceField
from grid_localization.matching.pose_search import PoseSearch
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher
from grid_localization.odometry.registration import Surface
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import OccupancySettings

_SEARCH_MAP = OccupancySettings(resolution=0.06)
_SEARCH_RANGE = 15.0  # m
_SEARCH_SIGMA = 0.08  # m; wider than on a finished map, since a piece may still be bent
_SEARCH_BEAMS = 240
_PLACES = 60
_ON_WALL, _BEHIND_WALL = 0.13, 0.4  # m
_FREE_MARGIN = 0.15  # m
_APPROACH = 0.25  # m
_LEAST_SHARED = 0.3  # of the beams, that end on known walls


@dataclass(frozen=True, eq=False)
class Keyframe:
    """What all lidars saw from one pose, in the robot's frame."""

    rays: Sequence[Rays]
    surface: Surface
    tracked: Pose  # by scan matching alone: right against its neighbours, but drifting


class Sought(NamedTuple):
    """A pose at which some keyframes overlap a piece of map."""

    pose: Pose
    conflict: float  # of the beams that meet the piece, the share that contradicts it


def surface_of(frames: Iterable[Keyframe], anchor: Pose) -> Surface:
    """Join keyframes that were taken close together, in the frame of a tracked pose."""
    return Surface.joined((anchor.step_to(each.tracked), each.surface) for each in frames)


def conflict_between(old: Keyframe, new: Keyframe, step: Pose) -> float:
    """Return the share of two keyframes' points that lie where the other one saw free space.

    Overlap alone cannot judge a fit: it is always greatest for a robot that has not moved.
    """
    passed = [
        rays.passes(pose.transform(seen.surface.points), _FREE_MARGIN).sum()
        for seer, seen, pose in ((old, new, step), (new, old, step.inverse()))
        for rays in seer.rays
    ]
    return float(sum(passed) / max(len(old.surface) + len(new.surface), 1))


def search(
    known: Iterable[tuple[Pose, Keyframe]], recent: Sequence[Keyframe], guess: Pose
) -> list[Sought]:
    """Return where the last of some keyframes fits among others, in the map frame, best first.

    Unlike a finished map, a piece ends somewhere. Beams that end beyond it count neither way, or
    a false place with more overlap would beat the true one.
    """
    occupancy, beams = OccupancyMap(_SEARCH_MAP), _beams_of(recent)
    for pose, frame in known:
        for rays in frame.rays:
            near = np.hypot(*rays.ends.T) < _SEARCH_RANGE
            Rays(rays.start, rays.ends[near], rays.hits[near]).draw(occupancy, pose)
    if occupancy.is_empty or not len(beams) or not (grid := occupancy.grid()).obstacles.any():
        return []
    field = DistanceField(grid)
    matcher = ScanMatcher(field, _SEARCH_SIGMA)
    rough = PoseSearch(field).find(beams, matcher)
    rough = rough[rough.distinct_order(rough.scores, 0.3, 0.1, _PLACES)]
    starts = np.vstack([rough.poses, grid.origin.step_to(guess)])
    places = matcher.refine(beams, Places.around(starts, 0.2, 0.05))
    misplaced, shared = _misplaced_and_shared(field, beams, places.poses)
    poses = [grid.origin.compose(Pose(*pose)) for pose in places.poses.tolist()]
    rows = zip(poses, places.throughs + misplaced, places.hits, shared, strict=True)
    found = [
        Sought(pose, bad / (bad + hits))
        for pose, bad, hits, seen in rows
        if min(hits, seen) > _LEAST_SHARED
    ]
    return sorted(found, key=lambda each: each.conflict)


def approaches_of(beams: Beams) -> Floats:
    """Return a point before each beam's end. Unless it is floor, the beam meets a wall's back."""
    ends, lidars, ranges = beams.rows[:, :2], beams.rows[:, 2:4], beams.rows[:, 4:]
    return np.asarray(ends - (ends - lidars) * _APPROACH / np.maximum(ranges, _APPROACH))


def _misplaced_and_shared(field: DistanceField, beams: Beams, poses: Floats) -> Floats:
    """Return two shares of the beams, for each pose.

    The first end in free space, or just behind a wall. The second end on a wall from the side that
    is known. From its other side, any wall fits a pose that is off by its thickness.
    """

    def looked_up(points: Floats) -> tuple[Floats, Bools]:
        places = poses[:, None, :2] + turned(points, poses[:, 2:])
        pixels = np.floor(places / field.grid.resolution).astype(np.intp)
        columns, rows = np.moveaxis(pixels.clip(0, np.subtract(field.values.shape[::-1], 1)), -1, 0)
        is_inside = (columns == pixels[..., 0]) & (rows == pixels[..., 1])
        gaps = np.where(is_inside, field.to_metres(field.units[rows, columns]), np.inf)
        return gaps, is_inside & (field.values[rows, columns] == FREE)

    (gaps, is_free), (_, is_faced) = looked_up(beams.rows), looked_up(approaches_of(beams))
    is_misplaced = (gaps > _ON_WALL) & (is_free | (gaps < _BEHIND_WALL))
    return np.asarray(np.mean([is_misplaced, (gaps <= _ON_WALL) & is_faced], axis=2))


def _beams_of(frames: Sequence[Keyframe]) -> Beams:
    """Return one beam for each patch of wall, so that what all frames see counts only once."""
    beams = Beams(np.empty((0, 5)))
    for frame in reversed(frames):
        for rays in frame.rays:
            ends: Floats = rays.ends[rays.hits]
            lengths = np.hypot(*(ends - rays.start).T)
            rows = np.column_stack([ends, np.tile(rays.start, (len(ends), 1)), lengths])
            where = frames[-1].tracked.step_to(frame.tracked)
            beams = beams.joined(Beams(rows[lengths < _SEARCH_RANGE]), where)
    _, firsts = np.unique(np.floor(beams.rows[:, :2] / 0.15) @ (1, 1e4), return_index=True)
    return Beams(beams.rows[np.sort(firsts)]).thinned(_SEARCH_BEAMS)
