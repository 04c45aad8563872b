"""ROS 1 and ROS 2 bags, read one scan at a time with no ROS install."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from grid_core import Readings
from grid_core.errors import GridnavError, InputError
from grid_core.formats.logs.bag_topics import PATIENCE, SLACK, Bag, open_bag
from grid_core.formats.logs.carmen import read_carmen
from grid_core.geometry import Pose
from grid_core.messages.message_filter import MessageFilter
from grid_core.messages.range_queue import RangeQueue
from grid_core.messages.ros_fields import frame_of
from grid_core.messages.scan_queue import ScanQueue
from grid_core.sensors.range_reading import RangeReading
from grid_core.sensors.scan import LoggedScan

_SIGNATURES = (b"#ROSBAG", b"SQLite format 3", b"\x89MCAP")
_SCAN, _RANGE = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/Range"
_Reading = TypeVar("_Reading")


def is_bag(path: Path) -> bool:
    """Tell a bag, which may be a folder, from a text log."""
    if path.is_dir() or path.name == "metadata.yaml":
        return True
    try:
        with path.open("rb") as file:
            return file.read(16).startswith(_SIGNATURES)
    except OSError:
        return False


def read_bag(
    path: Path, scan_topics: Sequence[str] = (), odom_frame: str = "", base_frame: str = ""
) -> Iterator[LoggedScan]:
    """Yield the scans with their odometry and mounts. What is not named is found in the bag."""
    with open_bag(path) as bag:
        scans = bag.choose(_SCAN, "scans", scan_topics, "scan")
        for reading in _placed(bag, scans, ScanQueue, "scan", (odom_frame, base_frame)):
            yield LoggedScan(*reading)


def read_bag_ranges(
    path: Path, topics: Sequence[str] = (), odom_frame: str = "", base_frame: str = ""
) -> Iterator[tuple[RangeReading, Pose, float]]:
    """Do the same for sonar and infrared readings. With no topics named, all are read."""
    with open_bag(path) as bag:
        ranges = bag.choose(_RANGE, "ranges", topics or [c.topic for c in bag.of_type(_RANGE)], "")
        yield from _placed(bag, ranges, RangeQueue, "range", (odom_frame, base_frame))


def has_only_ranges(path: Path) -> bool:
    """Return whether a bag has Range messages, and no scans."""
    with open_bag(path) as bag:
        return bool(bag.of_type(_RANGE)) and not bag.of_type(_SCAN)


def _placed(
    bag: Bag,
    connections: list[Any],
    queue_type: type[MessageFilter[tuple[_Reading, Pose]]],
    noun: str,
    named: tuple[str, str],
) -> Iterator[tuple[_Reading, Pose, float]]:
    sensor = frame_of(bag.first_message(connections))
    frames = bag.follow(connections[0].topic, sensor, *named)
    queue = queue_type(bag.buffer, *frames, PATIENCE, SLACK)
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
    path: Path, scan_topics: Sequence[str] = (), odom_frame: str = "", base_frame: str = ""
) -> Iterator[LoggedScan]:
    """Yield the scans of a CARMEN log or a bag. What is not named is found in the bag."""
    if is_bag(path):
        return read_bag(path, scan_topics, odom_frame, base_frame)
    return read_carmen(path)


def read_log(path: str | Path, scan_topics: Sequence[str] = ()) -> Iterator[Readings]:
    """Yield the same as a localizer takes them."""
    scans = read_scans(Path(path), scan_topics)
    return (Readings(scan.stamp, odometry, scan) for scan, odometry, _ in scans)
