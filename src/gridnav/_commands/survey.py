"""`gridnav survey`: make a landmarks file from a beacon log."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import InputError, Landmark, Landmarks, Pose, Sightings, load_landmarks, located
from grid_core.formats.logs.tum import write_tum
from grid_core.formats.maps.landmarks_yaml import save_landmarks
from grid_mapping import SurveySettings, survey
from grid_mapping.landmarks.survey import Survey
from gridnav._options.common import values_in_sections
from gridnav._options.logs import beacon_bag_of, csv_log_of
from gridnav._options.outputs import check_outputs
from gridnav.bundled import find_landmarks
from gridnav.replay.beacon_bag import read_beacon_bag
from gridnav.reports.progress import progress_bar

_VAGUE = 1.0  # m
_Log = tuple[list[tuple[float, Pose]], list[Sightings]]


def run(options: Namespace) -> int:
    """Return 0, or 1 if no landmark could be placed."""
    bag, out = beacon_bag_of(options), Path(options.out)
    given = find_landmarks(options.landmarks) if options.landmarks else None
    inputs = given, options.params, options.odometry, options.sightings, options.log
    keeping = check_outputs("survey", inputs, out=out, poses=options.poses, report=options.report)
    described = load_landmarks(given) if given else None
    for name in options.known:
        if described is None or name not in described.index_of:
            raise InputError(f"--known {name}: give --landmarks FILE with that id's position in it")
    values, settings = _settings(options)
    if not (bag or options.odometry):
        raise InputError("a survey needs --odometry CSV")
    log = _read_bag(bag, described, values, options) if bag else csv_log_of(options)
    start = Pose(*options.initial_pose) if options.initial_pose else None
    given_places = {"described": described, "known": options.known, "start": start}
    with progress_bar("Surveying") as show, located(options.log or options.sightings):
        result = survey(*log, settings, options.method, **given_places, on_progress=show)
    if result.points:
        landmarks = _landmarks(result, described, options.known)
        with keeping:
            _write(result, landmarks, options)
        worst = max(np.sqrt(np.linalg.eigvalsh(each.covariance)[1]) for each in result.points)
        print(f"Placed {len(landmarks)} landmarks, and wrote {out}")
        print(f"The largest standard deviation is {worst:.2f} m")
        if worst > _VAGUE and len(options.known) < 2:
            print("That includes the turn of the whole layout, which two --known landmarks fix")
    else:
        print("No landmark could be placed, so nothing is written")
    if result.moving:
        print(f"Left out, since they seem to move: {' '.join(map(str, result.moving))}")
    if result.unplaced:
        print(f"Left out, as seen from too few places: {' '.join(map(str, result.unplaced))}")
    return 0 if result.points else 1


def _settings(options: Namespace) -> tuple[dict[str, Any], SurveySettings]:
    """The sensor and the robot are the beacon EKF's, so its section is read too."""
    values = values_in_sections(options, "landmark_detector", "beacon_ekf", "survey")
    flags = {"landmark_sensor": options.sensor, "seed": options.seed}
    values |= {name: value for name, value in flags.items() if value is not None}
    with located(options.params):
        return values, SurveySettings.from_values(values)


def _read_bag(
    path: Path, described: Landmarks | None, values: dict[str, Any], options: Namespace
) -> _Log:
    odometry, sightings = [], []
    with progress_bar("Reading") as show:
        for reading in read_beacon_bag(path, described, values, options.topic, show):
            if reading.sightings:
                sightings.append(reading.sightings)
            else:
                odometry.append((reading.stamp, reading.odometry))
    if not odometry:
        raise InputError(f"{path}: a survey needs odometry, and this bag has none")
    return sorted(odometry), sorted(sightings, key=lambda each: each.stamp)


def _landmarks(result: Survey, described: Landmarks | None, known: list[int]) -> Landmarks:
    shapes = {each.id: each for each in described or ()}
    placed = []
    for point in result.points:
        shape = shapes.get(point.id, Landmark(point.id, 0, 0))
        x, y = point.position.round(4).tolist()
        placed.append(shape if point.id in known else replace(shape, x=x, y=y))
    return Landmarks(placed)


def _write(result: Survey, landmarks: Landmarks, options: Namespace) -> None:
    save_landmarks(landmarks, Path(options.out))
    if options.poses:
        poses = (Pose(*pose) for pose in result.path.tolist())
        write_tum(Path(options.poses), zip(result.stamps.tolist(), poses, strict=True))
    if options.report:
        from gridnav.reports.map_report import write_survey_report  # Matplotlib is slow to import

        title = f"{Path(options.log or options.sightings).name}, by {options.method}"
        write_survey_report(Path(options.report), result, landmarks, title)
