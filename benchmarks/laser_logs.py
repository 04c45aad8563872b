"""The recorded laser logs, and the trials that are run on them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from grid_core.estimation.estimate import Confidence
from grid_core.formats.logs.carmen import read_carmen
from grid_core.formats.maps.loading import load_grid
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_core.sensors.scan import Scan
from grid_localization.scan.localizer import ScanLocalizer
from harness import data_folder

NAMES = ("intel", "fr079", "fr101")
HARD_NAMES = ("wean_1", "wean_4", "uji_B", "bham_0", "olin_neato", "fr079_other_day")
RIGHT_WITHIN = 0.5, math.radians(10)  # and wrong is beyond twice that
STAY_FOR = 10.0  # m


@dataclass(frozen=True)
class Frame:
    scan: Scan
    odometry: Pose
    reference: Pose | None
    travel: float  # m by odometry from the start of the log


@dataclass(frozen=True)
class Log:
    grid: Grid
    frames: list[Frame]

    def starts(self, count: int, room: float, phase: float = 0.0) -> list[int]:
        """Return frames with a reference, spread evenly over all but the last `room` metres."""
        known = [index for index, frame in enumerate(self.frames) if frame.reference]
        travels = [self.frames[index].travel for index in known]
        wanted = (np.arange(count) + phase) / count * (travels[-1] - room)
        return [known[place] for place in np.searchsorted(travels, wanted)]


@dataclass(frozen=True)
class Judged:
    travel: float
    error: float  # m
    is_right: bool
    confidence: Confidence
    is_wrong: bool

    @staticmethod
    def of(travel: float, reference: Pose, pose: Pose, confidence: Confidence) -> "Judged":
        x, y, yaw = reference.step_to(pose)
        error = math.hypot(x, y)
        misses = max(error / RIGHT_WITHIN[0], abs(yaw) / RIGHT_WITHIN[1])
        return Judged(travel, error, misses <= 1, confidence, misses > 2)

    @property
    def is_sure(self) -> bool:
        return self.confidence is Confidence.LOCALIZED


def log_file(name: str) -> Path:
    return next((data_folder("laser" if name in NAMES else "laser_hard") / name).glob("run.clf*"))


@cache
def load_log(name: str) -> Log:
    folder = log_file(name).parent
    table = np.loadtxt(folder / "reference.tum")
    poses = {
        round(t, 3): Pose(x, y, 2 * math.atan2(qz, qw)) for t, x, y, *_, qz, qw in table.tolist()
    }
    logged = list(read_carmen(log_file(name)))
    odometer = np.cumsum([0, *np.hypot(*np.diff([each.odometry[:2] for each in logged], axis=0).T)])
    frames = [
        Frame(each.scan, each.odometry, poses.get(round(each.scan.stamp, 3)), float(travel))
        for each, travel in zip(logged, odometer, strict=True)
    ]
    assert sum(frame.reference is not None for frame in frames) == len(table)
    return Log(load_grid(folder / "map.yaml"), frames)


def replay(localizer: ScanLocalizer, frames: Sequence[Frame], metres: float) -> Iterator[Judged]:
    """Feed frames for some metres, and judge the pose at each one that has a reference."""
    for frame in frames:
        travel = frame.travel - frames[0].travel
        if travel > metres:
            return
        estimate = localizer.localize(frame.scan, frame.odometry)
        if frame.reference and estimate:
            yield Judged.of(travel, frame.reference, estimate.pose, estimate.confidence)


def converged_after(judged: Sequence[Judged], limit: float) -> float | None:
    """Return the metres after which the pose is right and stays so, if that is within the limit."""
    for first in (each for each in judged if each.travel <= limit):
        window = [each for each in judged if 0 <= each.travel - first.travel <= STAY_FOR]
        if all(each.is_right for each in window):
            return first.travel
    return None


def spliced(frames: Sequence[Frame], after: Frame) -> list[Frame]:
    """Return frames whose odometry and clock carry on from another frame with no jump."""
    first = frames[0]
    return [
        replace(
            frame,
            scan=replace(
                frame.scan, stamp=after.scan.stamp + 0.2 + frame.scan.stamp - first.scan.stamp
            ),
            odometry=after.odometry.compose(first.odometry.step_to(frame.odometry)),
        )
        for frame in frames
        if frame.travel - first.travel < 40
    ]
