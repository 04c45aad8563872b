"""ROS 1 and ROS 2 bags, read one scan at a time with no ROS install."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from grid_core import Readings
from grid_core.errors import GridnavError, InputError
from grid_core.formats.logs._bag_files import kind_of
from grid_core.formats.logs.bag_topics import PATIENCE, SLACK, Bag, open_bag
from grid_core.formats.logs.carmen import read_carmen
from grid_core.geometry import Pose
from grid_core.messages.message_filter import MessageFilter
from grid_core.messages.range_queue import RangeQueue
from grid_core.messages.ros_fields import frame_of
from grid_core.messages.scan_queue import LoneScanQueue, ScanQueue
from grid_core.sensors.range_reading import RangeReading
from grid_core.sensors.scan import LoggedScan

_SCAN, _RANGE = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/Range"
_Reading = TypeVar("_Reading")


class NoOdometryError(InputError):
    """A bag has scans, and nothing that says how the robot moved."""


def is_bag(path: Path) -> bool:
    """Tell a bag, which may be a folder, from a text log."""
    return path.is_dir() or path.name == "metadata.yaml" or bool(kind_of(path))


def read_bag(
    path: Path,
    scan_topics: Sequence[str] = (),
    odom_frame: str = "",
    base_frame: str = "",
    *,
    use_odometry: bool = True,
) -> Iterator[LoggedScan]:
    """Yield the scans with their odometry and mounts. What is not named is found in the bag."""
    with open_bag(path) as bag:
        scans = bag.choose(_SCAN, "scans", scan_topics, "scan")
        topic, sensor = scans[0].topic, frame_of(bag.first_message(scans))
        queue: ScanQueue | None = None
        if not use_odometry:
            base = base_frame or bag.base_of(topic, sensor)
            queue = LoneScanQueue(bag.buffer, base, PATIENCE, bag.warn)
        elif bag.has_odometry(topic, sensor, odom_frame, base_frame):
            frames = bag.follow(topic, sensor, odom_frame, base_frame)
            queue = ScanQueue(bag.buffer, *frames, PATIENCE, SLACK)
        if queue:
            yield from (LoggedScan(*reading) for reading in _placed(bag, scans, queue, "scan"))
            return
    raise NoOdometryError(  # out here, since `open_bag` would make it a plain InputError
        f"{path}: has no odometry frame on TF and no Odometry topic; to take the motion from the "
        "scans, give use_odometry=False both here and in the localizer's or the mapper's settings"
    )


def read_bag_ranges(
    path: Path, topics: Sequence[str] = (), odom_frame: str = "", base_frame: str = ""
) -> Iterator[tuple[RangeReading, Pose, float]]:
    """Do the same for sonar and infrared readings. With no topics named, all are read."""
    with open_bag(path) as bag:
        ranges = bag.choose(_RANGE, "ranges", topics or [c.topic for c in bag.of_type(_RANGE)], "")
        sensor = frame_of(bag.first_message(ranges))
        frames = bag.follow(ranges[0].topic, sensor, odom_frame, base_frame)
        yield from _placed(bag, ranges, RangeQueue(bag.buffer, *frames, PATIENCE, SLACK), "range")


def has_only_ranges(path: Path) -> bool:
    """Return whether a bag has Range messages, and no scans."""
    with open_bag(path) as bag:
        return bool(bag.of_type(_RANGE)) and not bag.of_type(_SCAN)


def _placed(
    bag: Bag, connections: list[Any], queue: MessageFilter[tuple[_Reading, Pose]], noun: str
) -> Iterator[tuple[_Reading, Pose, float]]:
    total = max(sum(connection.msgcount for connection in connections), 1)
    placed = refused = 0
    first_problem = ""
    for kind, message in itertools.chain(bag.stream(connections), [("end", None)]):
        if kind == connections[0].msgtype:
            queue.add(message)
        for item in queue.ready(flush=kind == "end"):
            if isinstance(item, GridnavError):
                refused, first_problem = refused + 1, first_problem or str(item)
            else:
                placed += 1
                yield *item, min((placed + refused) / total, 1.0)
    if not placed:
        raise InputError(f"no {noun} can be used: {first_problem}")
    if refused:
        bag.warn(f"{refused} {noun}s are left out, the first because {first_problem}")


def read_scans(
    path: Path,
    scan_topics: Sequence[str] = (),
    odom_frame: str = "",
    base_frame: str = "",
    *,
    use_odometry: bool = True,
) -> Iterator[LoggedScan]:
    """Yield the scans of a CARMEN log or a bag. What is not named is found in the bag."""
    if is_bag(path):
        return read_bag(path, scan_topics, odom_frame, base_frame, use_odometry=use_odometry)
    logged = read_carmen(path)
    return logged if use_odometry else (each._replace(odometry=Pose()) for each in logged)


def read_log(
    path: str | Path, scan_topics: Sequence[str] = (), *, use_odometry: bool = True
) -> Iterator[Readings]:
    """Yield the same as a localizer takes them.

    Without `use_odometry` every pose is zero, so what takes them needs that setting too. With it,
    a bag that has no odometry is refused.
    """
    scans = read_scans(Path(path), scan_topics, use_odometry=use_odometry)
    return (Readings(scan.stamp, odometry, scan) for scan, odometry, _ in scans)
