"""Map a whole recording, and give every reading its pose in the finished map."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from grid_core import Floats, Grid, InputError, Pose, Readings, Scan
from grid_core.base.odometry_history import OdometryHistory
from grid_core.pose_arrays import bent_through
from grid_core.sensors.range_reading import RangeReading
from grid_mapping.mapper import Mapper
from grid_mapping.settings import MapperSettings

_SAME_TIME = 0.005  # s
_LONGEST_GAP = 0.5  # s between two given poses, over which a straight line will do


@dataclass(frozen=True, eq=False)
class MappedLog:
    """The result. It keeps 32 bytes of each reading, so the log may be long."""

    grid: Grid
    stamps: Floats
    poses: Floats  # [reading, x y yaw]
    placed: int  # keyframes, or the readings that had a given pose
    is_slam: bool
    loops: int
    unmatched: int  # keyframes whose step the scans did not confirm
    leaps: int  # of odometry
    lag: float = field(default=0.0, kw_only=True)  # s by which the scans are stamped late
    # That lag, a wrong mount and wheel slip, in words.
    notes: tuple[str, ...] = field(default=(), kw_only=True)


def map_log(
    readings: Iterable[Readings | tuple[Scan | RangeReading, Pose]],
    settings: MapperSettings = MapperSettings(),  # noqa: B008
    given: Sequence[tuple[float, Pose]] = (),
    name: str = "the log",
    *,
    start_map: Grid | None = None,
    start: Pose | None = None,
) -> MappedLog:
    """Take readings with their odometry. With `given` poses, draw only those that have one.

    A `start_map` is continued in its own frame. `start` is the first pose, or in that map a hint.
    """
    as_given = replace(settings, mapping_method="odometry", use_odometry=True)
    mapper = Mapper(as_given, start_map) if given else Mapper(settings, start_map, start)
    known = _KnownPoses(given)
    rows: list[int] = []  # the readings that have a better pose than odometry's
    log, anchors, last_scan = array("d"), [], 0
    pairs = ((r.scan, r.odometry) if isinstance(r, Readings) else r for r in readings)
    for row, (reading, odometry) in enumerate((r, at) for r, at in pairs if r):
        if not given:
            mapper.add(reading, odometry)
            odometry = mapper.tracked
            last_scan = row if mapper.last_scan is reading else last_scan
            rows += [row] * (len(mapper.slam.frames) - len(rows))
        elif pose := known.at(reading.stamp):
            mapper.add(reading, pose)
            rows.append(row)
            anchors.append(pose)
        log.extend((reading.stamp, *(odometry if settings.use_odometry or not given else Pose())))
    table = np.reshape(log, (-1, 4))
    if given and len(table) and not rows:
        raise InputError(
            f"{name}: no reading has a pose: it runs from {table[0, 0]:.3f} to {table[-1, 0]:.3f} "
            f"s, and the poses from {min(given)[0]:.3f} to {max(given)[0]:.3f} s; a reading needs "
            f"a pose with its stamp, or two round it that are at most {_LONGEST_GAP} s apart"
        )
    if mapper.is_empty:
        raise InputError(f"{name}: none of its {len(table)} readings is usable")
    mapper.finish()
    if mapper.misfit:
        raise InputError(f"{name}: the drive does not fit the map: {mapper.misfit}")
    slam, poses = mapper.slam, table[:, 1:]
    rows += [last_scan] * (len(slam.frames) - len(rows))
    if rows:
        better = np.array(anchors) if given else slam.graph.poses
        poses = bent_through(poses, np.array(rows), better)
    placed = len(rows) or len(table)
    counts = placed, bool(slam.frames), slam.graph.loop_count, slam.unmatched, mapper.odometry.leaps
    lag, notes = mapper.findings.lag, tuple(mapper.notes())
    return MappedLog(mapper.grid(), table[:, 0], poses, *counts, lag=lag, notes=notes)


class _KnownPoses:
    def __init__(self, given: Sequence[tuple[float, Pose]]) -> None:
        self._history, self._stamps = OdometryHistory(), np.sort([stamp for stamp, _ in given])
        for stamp, pose in sorted(given):
            self._history.add(stamp, pose)

    def at(self, stamp: float) -> Pose | None:
        index = int(np.searchsorted(self._stamps, stamp))
        around = self._stamps[max(index - 1, 0) : index + 1]
        nearest = float(around[abs(around - stamp).argmin()])
        if len(around) == 2 and around[1] - around[0] <= _LONGEST_GAP:
            return self._history.at(stamp)
        return self._history.at(nearest) if abs(nearest - stamp) <= _SAME_TIME else None
