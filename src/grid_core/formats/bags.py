"""ROS 1 and ROS 2 bags, read one scan at a time with no ROS install."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from grid_core.errors import GridnavError, InputError
from grid_core.formats.bag_topics import PATIENCE, SLACK, open_bag
from grid_core.formats.ros_fields import frame_of
from grid_core.scan import LoggedScan
from grid_core.scan_queue import ScanQueue

_SIGNATURES = (b"#ROSBAG", b"SQLite format 3", b"\x89MCAP")
_SCAN = "sensor_msgs/msg/LaserScan"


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
        lidar = frame_of(next(bag.messages(scans))[1])
        frames = bag.follow(scans[0].topic, lidar, odom_frame, base_frame)
        queue = ScanQueue(bag.buffer, *frames, PATIENCE, SLACK)
        total = max(sum(connection.msgcount for connection in scans), 1)
        placed = refused = 0
        first_problem = ""
        for kind, message in itertools.chain(bag.stream(scans), [("end", None)]):
            if kind == _SCAN:
                queue.add(message)
            for item in queue.ready(flush=kind == "end"):
                if isinstance(item, GridnavError):
                    refused, first_problem = refused + 1, first_problem or str(item)
                else:
                    placed += 1
                    yield LoggedScan(*item, min((placed + refused) / total, 1.0))
        if not placed:
            raise InputError(f"no scan can be used: {first_problem}")
        if refused:
            bag.warn(f"{refused} scans are left out, the first because {first_problem}")
