"""`gridnav map`: make a map from a log."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import FREE, Grid, InputError, Pose, Scan, load_grid, save_nav2_map
from grid_core.formats.logs.bags import has_only_ranges, is_bag, read_bag_ranges
from grid_core.formats.logs.tum import read_tum, write_tum
from grid_core.formats.maps.loading import files_of_map
from grid_core.geometry import length_of
from grid_core.pose_arrays import composed
from grid_core.sensors.range_reading import RangeReading
from grid_mapping import MapperSettings, clean_map, map_log, square_map
from grid_mapping._live import MapUpkeepSettings
from grid_mapping.log_mapping import MappedLog
from gridnav._options.common import parameters_of
from gridnav._options.logs import frames_in, read_laser_log
from gridnav._options.outputs import check_outputs, warn
from gridnav.bringup.parameters import grey_for_driving, values_of
from gridnav.bundled import find_map
from gridnav.reports.map_report import changes_in_words, write_map_report
from gridnav.reports.progress import progress_bar

_MOST_UNMATCHED = 0.1  # of the keyframes
_Log = Iterator[tuple[Scan | RangeReading, Pose, float]]


def run(options: Namespace) -> int:
    """Write the map, the poses and a picture, and return 0."""
    values, out = values_of(parameters_of(options), "mapper"), Path(options.out)
    settings = MapperSettings.from_values(values)
    settings = replace(settings, resolution=options.resolution or settings.resolution)
    map_file, poses_file, report = out / "map.yaml", out / "poses.tum", out / "report.png"
    given = read_tum(Path(options.poses)) if options.poses else []
    outputs = {"map": map_file, "image": out / "map.pgm", "poses": poses_file, "report": report}
    upkeep = MapUpkeepSettings.from_values(values)
    source = find_map(name) if (name := options.map or upkeep.start_map) else None
    inputs = options.log, options.poses, options.params, *(files_of_map(source) if source else ())
    keeping = check_outputs("map", inputs, **outputs)
    old = load_grid(source, **grey_for_driving(parameters_of(options))) if source else None
    _check_choices(options, old)
    if options.method:
        settings = replace(settings, mapping_method=options.method.replace("graph", "slam"))
    log, use_odometry = _open_log(options, values, use_odometry=settings.use_odometry)
    settings = replace(settings, use_odometry=use_odometry)
    start = Pose(*options.initial_pose) if options.initial_pose else upkeep.initial_pose
    result = map_log(_shown(log), settings, given, name=options.log, start_map=old, start=start)
    if options.clean or upkeep.clean_map:
        result = replace(result, grid=clean_map(result.grid, result.poses[:, :2]))
    if options.square:
        grid, turn = square_map(result.grid)
        result = replace(result, grid=grid, poses=composed(np.array((0, 0, turn)), result.poses))
    summary = _summary(result, has_poses=bool(given), use_odometry=use_odometry)
    summary += f"\n{changes_in_words(old, result.grid)}" if old else ""
    poses = (Pose(*pose) for pose in result.poses.tolist())
    with keeping:
        write_tum(poses_file, zip(result.stamps, poses, strict=True))
        write_map_report(report, result, f"{Path(options.log).name}\n{summary}", old)
        save_nav2_map(result.grid, map_file)  # last, so that any failure leaves the old map in use
    print(f"{summary}\nWrote {map_file} and {poses_file}; look at {report}")
    for note in _doubts(result):
        warn(f"{options.log}: {note}")
    return 0


def _check_choices(options: Namespace, old: Grid | None) -> None:
    if options.poses and (options.method or options.initial_pose):
        raise InputError(
            "--poses stands in place of SLAM, so it takes no --method or --initial-pose"
        )
    if old and options.square:
        raise InputError("--square would turn the frame, which a map that is continued keeps")
    if old and options.resolution not in (None, old.resolution):
        raise InputError(f"a map that is continued keeps its resolution of {old.resolution:g} m")


def _doubts(result: MappedLog) -> Iterator[str]:
    yield from result.notes
    if result.unmatched > _MOST_UNMATCHED * result.placed:
        yield f"{result.unmatched} keyframes did not match; check the lidar's mount and odometry"
    if result.leaps:
        yield f"odometry leaps at {result.leaps} readings; the robot is taken to have stood still"
    if result.is_slam and result.placed == 1 < len(result.stamps):
        yield "the robot never moves, so the map is only the first scan"
    if backwards := int((result.stamps[1:] < result.stamps[:-1]).sum()):
        yield f"time runs backwards at {backwards} readings"


def _open_log(
    options: Namespace, values: dict[str, Any], *, use_odometry: bool
) -> tuple[_Log, bool]:
    path = Path(options.log)
    if options.range_topic and (options.scan_topic or not is_bag(path)):
        raise InputError("--range-topic is for a bag, in place of its scans")
    has_no_scans = is_bag(path) and not options.scan_topic and has_only_ranges(path)
    if not (options.range_topic or has_no_scans):
        return read_laser_log(options, values, use_odometry=use_odometry)
    if options.no_odometry or not use_odometry:
        raise InputError(f"{path}: Range messages do not show the motion, so they need odometry")
    return read_bag_ranges(path, options.range_topic, *frames_in(values)), True


def _shown(log: _Log) -> Iterator[tuple[Scan | RangeReading, Pose]]:
    with progress_bar("Mapping") as show:
        for reading, odometry, done in log:
            yield reading, odometry
            show(done)


def _summary(result: MappedLog, *, has_poses: bool, use_odometry: bool) -> str:
    area = (result.grid.values == FREE).sum() * result.grid.resolution**2
    length = length_of(result.poses[:, :2])
    text = f"{area:.0f} m^2 of floor, from {len(result.stamps)} readings along {length:.0f} m"
    if result.is_slam:
        links = f", with {result.loops} links to earlier ones" if result.loops else ""
        return f"{text}; {result.placed} keyframes{links}"
    if has_poses:
        return f"{text}; {result.placed} had a given pose"
    return f"{text} by {'odometry' if use_odometry else 'the scans alone'}"
