"""Open a laser log of any format."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from grid_core.estimation.localizer import Readings
from grid_core.formats.logs.bags import is_bag, read_bag
from grid_core.formats.logs.carmen import read_carmen
from grid_core.sensors.scan import LoggedScan


def read_scans(
    path: Path, scan_topics: Sequence[str] = (), odom_frame: str = "", base_frame: str = ""
) -> Iterator[LoggedScan]:
    """Yield the scans of a CARMEN log or a bag. What is not named is found in the bag."""
    return (
        read_bag(path, scan_topics, odom_frame, base_frame) if is_bag(path) else read_carmen(path)
    )


def read_log(path: str | Path, scan_topics: Sequence[str] = ()) -> Iterator[Readings]:
    """Yield the same as a localizer takes them."""
    scans = read_scans(Path(path), scan_topics)
    return (Readings(scan.stamp, odometry, scan) for scan, odometry, _ in scans)
