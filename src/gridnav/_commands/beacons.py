"""`gridnav beacons`: replay a beacon log against a landmarks file."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from grid_core import Confidence, Landmarks, Pose, PoseEstimate, load_landmarks, located
from grid_core.formats.files import replacing
from grid_core.formats.logs.tum import tum_line
from gridnav._options.common import values_in_sections
from gridnav._options.logs import beacon_bag_of, csv_log_of
from gridnav._options.outputs import check_outputs, warn
from gridnav._options.states import writing_states
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bundled import find_landmarks
from gridnav.replay._beacon_tally import BeaconTally
from gridnav.replay.beacon_bag import replay_bag
from gridnav.replay.beacon_replay import replay
from gridnav.replay.track import print_shares
from gridnav.reports.progress import progress_bar
from landmark_trilateration import BeaconEkf, BeaconEkfSettings, TrilaterationSettings, Trilaterator

_Localizer = BeaconEkf | Trilaterator
_Settings = TypeVar("_Settings", BeaconEkfSettings, TrilaterationSettings)
_Estimates = Iterator[tuple[float, PoseEstimate | None]]


class _NoPoseError(Exception):
    """Leaves the output files as they were."""


def run(options: Namespace) -> int:
    """Return 0, or 1 if there never was a pose or a third were lost."""
    landmarks_file, bag = find_landmarks(options.landmarks), beacon_bag_of(options)
    inputs = landmarks_file, options.params, options.odometry, options.sightings, options.log
    outputs = {"poses": options.out, "states": options.states, "report": options.report}
    keeping = check_outputs("beacons", inputs, **outputs)
    landmarks = load_landmarks(landmarks_file)
    values = values_in_sections(options, "landmark_detector", LOCALIZER_NODES[options.localizer])
    values |= {"landmark_sensor": options.sensor} if options.sensor else {}
    localizer = _localizer(options, landmarks, values, has_odometry=bool(bag or options.odometry))
    tally = BeaconTally(localizer)
    try:
        with keeping, progress_bar("Localizing") as show:
            if bag:
                _write(replay_bag(localizer, bag, values, options.topic, show), tally, options)
            else:
                _write(_replay_csv(localizer, options, show), tally, options)
    except _NoPoseError:
        print(f"There never was a pose, so nothing is written: {localizer.reason}")
        tally.print_notes()
        return 1
    print_shares(tally.counts, tally.track, options.out, localizer.reason)
    tally.print_notes()
    if tally.counts[Confidence.LOST] > tally.counts.total() / 3:
        print("Many sightings did not fit; check the landmarks, the units and the noise settings")
        return 1
    return 0


def _localizer(
    options: Namespace, landmarks: Landmarks, values: dict[str, Any], *, has_odometry: bool
) -> _Localizer:
    def settings(group: type[_Settings]) -> _Settings:
        with located(options.params):
            given = group.from_values(values)
        return given if has_odometry else given.without_odometry()

    if options.localizer == "trilateration":
        if options.initial_pose:
            warn("trilateration does not use --initial-pose")
        return Trilaterator(landmarks, settings(TrilaterationSettings))
    ekf = BeaconEkf(landmarks, settings(BeaconEkfSettings))
    if options.initial_pose:
        ekf.hint(Pose(*options.initial_pose))
    return ekf


def _replay_csv(
    localizer: _Localizer, options: Namespace, show: Callable[[float], None]
) -> _Estimates:
    odometry, sightings = csv_log_of(options)
    usual = float(np.median([seen.range for each in sightings for seen in each.items]))
    extent = float(np.hypot(*np.ptp(localizer.landmarks.positions, axis=0)))
    if usual > 100 + 20 * extent:
        sizes = f"ranges are about {usual:g}, but the landmarks span {extent:.3g} m"
        warn(f"{options.sightings}: {sizes}; are they metres?")
    for done, item in enumerate(replay(localizer, odometry, sightings)):
        if done % 100 == 0:
            show(done / len(odometry))
        yield item


def _write(estimates: _Estimates, tally: BeaconTally, options: Namespace) -> None:
    """TUM cannot say "no pose", so the rows before the first hold the middle of the landmarks."""
    middle = Pose(*tally.localizer.landmarks.positions.mean(axis=0).tolist())
    with replacing(Path(options.out)) as poses, writing_states(options.states) as write_state:
        for stamp, estimate in estimates:
            tally.add(estimate)
            poses.write(tum_line(stamp, estimate.pose if estimate else middle).encode())
            write_state(stamp, estimate)
        if tally.track.last is None:
            raise _NoPoseError
    if options.report:
        from gridnav.reports.track_report import write_landmark_report  # slow to import

        title = Path(options.log or options.sightings).name
        write_landmark_report(Path(options.report), tally.localizer.landmarks, tally.track, title)
