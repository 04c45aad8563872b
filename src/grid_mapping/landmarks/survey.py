"""Survey beacons from one drive: run SLAM over the log, and leave out what cannot be trusted."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grid_core import Floats, InputError, Landmark, Landmarks, Pose, Sightings
from grid_core.alignment import best_fit
from grid_core.base.odometry_history import OdometryHistory
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping.landmarks._seif import Seif
from grid_mapping.landmarks.averaging import Run, averaged
from grid_mapping.landmarks.ekf_slam import EkfSlam
from grid_mapping.landmarks.fastslam import FastSlam
from grid_mapping.landmarks.observation import Observation
from grid_mapping.landmarks.settings import SurveySettings
from grid_mapping.landmarks.slam import LandmarkSlam, MappedPoint

METHODS = "ekf", "fastslam", "seif"
_PIECE = 0.05  # m or rad of odometry that is taken as one step
_NEW_VIEW = 0.1  # m or rad; sightings from one spot share their error, so one of them is used
_MOST_MISFITS = 0.15  # share of a landmark's sightings outside the gate; 0.001 is expected
_LEAST_MISFITS = 4
_KNOWN_ERROR = 0.01**2 * np.eye(2)
_KNOWN_SLACK, _KNOWN_SHARE = 0.3, 0.04  # m, and of their span, by which known ones may misfit
_START_DOUBT = np.diag([0.3, 0.3, 0.1]) ** 2


class View(NamedTuple):
    """Sightings, and the steps of odometry since the last ones."""

    stamp: float
    steps: list[Pose]
    observations: list[Observation]


@dataclass(frozen=True, eq=False)
class Survey:
    """The result."""

    points: list[MappedPoint]  # by id; anonymous ones have been given free ids
    stamps: Floats  # of the views
    path: Floats  # [view, x y yaw]
    moving: list[int]  # ids whose sightings fit no one place
    unplaced: list[int]  # ids that were seen too little


def survey(
    odometry: Sequence[tuple[float, Pose]],
    sightings: Sequence[Sightings],
    settings: SurveySettings,
    method: str = "ekf",
    *,
    described: Landmarks | None = None,
    known: Collection[int] = (),
    start: Pose | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Survey:
    """`described` gives heights and radii, and the positions of the `known` ids.

    The map's frame is fixed by two known landmarks, or else by `start`, or else is odometry's.
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    shapes = {each.id: each for each in described or ()}
    prior = [MappedPoint(i, np.array([shapes[i].x, shapes[i].y]), _KNOWN_ERROR) for i in known]
    views = list(_views(odometry, sightings, settings, shapes))
    seen = {each.seen.id for view in views for each in view.observations} - {ANONYMOUS}
    has_bearings = any(each.has_bearing for view in views for each in view.observations)
    if views and not seen and not has_bearings:
        raise InputError(
            "its sightings have neither ids nor bearings, and a survey needs one of them"
        )
    origin, moving = start or odometry[0][1], set[int]()
    points: list[MappedPoint] = []
    gaussian = Seif if method == "seif" else EkfSlam
    while seen:  # things that move bend the map, and may hide one another
        follow(trial := gaussian(settings, origin), views, moving)
        points = trial.landmarks()
        if not (worst := _worst_misfits(points)):
            break
        moving |= worst
    if prior and (start is None or len({each.id for each in points} & set(known)) > 1):
        origin = _frame_of(points, prior).compose(origin)

    # FastSLAM would draw one start from that doubt, and could never take it back.
    given = origin, _START_DOUBT if prior and method != "fastslam" else None, prior
    rng, count = np.random.default_rng(settings.seed), settings.runs if method == "fastslam" else 1
    runs: list[Run] = []
    for _ in range(count):
        slam = (
            FastSlam(settings, rng, *given) if method == "fastslam" else gaussian(settings, *given)
        )
        path = follow(slam, views, moving, lambda share: on_progress((len(runs) + share) / count))
        runs.append((slam.landmarks(), path))
    # A run that has gone astray would spoil the mean.
    points, path = averaged([run for run in runs if not _worst_misfits(run[0])] or runs)
    points = [p for p in points if p.sightings >= settings.min_sightings or p.id in known]
    unplaced = sorted(seen - moving - {each.id for each in points})
    stamps = np.array([view.stamp for view in views])
    return Survey(_named(points, seen | set(shapes)), stamps, path, sorted(moving), unplaced)


def follow(
    slam: LandmarkSlam,
    views: Sequence[View],
    left_out: Collection[int] = (),
    on_progress: Callable[[float], None] = lambda share: None,
) -> Floats:
    """Feed views to a filter, and return the pose at each. FastSLAM's are its best particle's."""
    poses, parents, fast = [], [], slam if isinstance(slam, FastSlam) else None
    for index, view in enumerate(views):
        for step in view.steps:
            slam.move(step)
        slam.observe([each for each in view.observations if each.seen.id not in left_out])
        poses.append(fast.poses.astype(np.float32) if fast else np.array([slam.pose]))
        parents.append(fast.parents if fast else np.zeros(1, int))
        on_progress(index / len(views))
    particle = int(fast.log_weights.argmax()) if fast else 0
    path = np.empty((len(views), 3))
    for index in reversed(range(len(views))):
        path[index], particle = poses[index][particle], parents[index][particle]
    return path


def _views(
    odometry: Sequence[tuple[float, Pose]],
    sightings: Sequence[Sightings],
    settings: SurveySettings,
    shapes: dict[int, Landmark],
) -> Iterator[View]:
    history, row, here = OdometryHistory(), 0, odometry[0][1]
    for stamp, pose in odometry:
        history.add(stamp, pose)
    last_from: dict[tuple[int, str], Pose] = {}
    for among in sightings:
        stamp = among.stamp - settings.sighting_delay - settings.odometry_lead
        if not history.oldest <= stamp <= history.newest or history.is_gap(stamp):
            continue
        pose = history.at(stamp)
        items = [seen if settings.use_ids else seen._replace(id=ANONYMOUS) for seen in among.items]
        lasts = [(seen, last_from.get((seen.id, among.source))) for seen in items]
        items = [seen for seen, at in lasts if not at or math.hypot(*at.step_to(pose)) >= _NEW_VIEW]
        if not items:
            continue
        last_from |= {(seen.id, among.source): pose for seen in items}
        steps = []
        while odometry[row][0] < stamp:
            if math.hypot(*(step := here.step_to(odometry[row][1]))) >= _PIECE:
                steps.append(step)
                here = odometry[row][1]
            row += 1
        observations = [Observation(seen, among, settings, shapes.get(seen.id)) for seen in items]
        yield View(among.stamp, [*steps, here.step_to(pose)], observations)
        here = pose


def _worst_misfits(points: list[MappedPoint]) -> set[int]:
    """Return the ids that fit far worse than the others do."""
    suspects = [each for each in points if each.id != ANONYMOUS and each.misfits >= _LEAST_MISFITS]
    shares = {each.id: each.misfits / each.sightings for each in suspects}
    bar = max(_MOST_MISFITS, max(shares.values(), default=0) / 2)
    return {name for name, share in shares.items() if share > bar}


def _frame_of(points: list[MappedPoint], prior: list[MappedPoint]) -> Pose:
    found = {each.id: each.position for each in points}
    pairs = np.array([(found[each.id], each.position) for each in prior if each.id in found])
    if len(pairs) < 2:
        raise InputError(
            f"{len(pairs)} of the known landmarks were placed; it takes two, or the start pose, "
            "to fix the frame"
        )
    fit = best_fit(pairs[:, 0], pairs[:, 1])
    gaps = np.hypot(*(fit.transform(pairs[:, 0]) - pairs[:, 1]).T)
    if gaps.max() > _KNOWN_SLACK + _KNOWN_SHARE * np.ptp(pairs[:, 0], axis=0).max():
        names = [each.id for each in prior if each.id in found]
        raise InputError(
            f"the known landmarks do not lie as the sightings have them: {names[gaps.argmax()]} "
            f"is {gaps.max():.1f} m off in the best fit; check their x and y, and range_scale"
        )
    return fit


def _named(points: list[MappedPoint], taken: set[int]) -> list[MappedPoint]:
    free = (name for name in range(len(points) + len(taken)) if name not in taken)
    named = [each._replace(id=next(free)) if each.id == ANONYMOUS else each for each in points]
    return sorted(named, key=lambda each: each.id)
