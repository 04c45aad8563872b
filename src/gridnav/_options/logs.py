"""The logs that several commands read."""

import itertools
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from grid_core import InputError, Pose, Sightings, located
from grid_core.formats.files import read_bytes
from grid_core.formats.logs.bags import NoOdometryError, is_bag, read_scans
from grid_core.formats.logs.beacon_csv import read_odometry_csv, read_sightings_csv
from grid_core.sensors.scan import LoggedScan
from gridnav._options.outputs import warn


def read_laser_log(
    options: Namespace, values: dict[str, Any], *, use_odometry: bool
) -> tuple[Iterator[LoggedScan], bool]:
    """Open a bag or a CARMEN log, and say whether its odometry is used.

    `values` are the node's parameters.
    """
    path, topics = Path(options.log), options.scan_topic
    # A Nav2 file nearly always says `scan`, which would hide a bag's only, differently named topic.
    if not topics and str(values.get("scan_topic", "scan")).strip("/") != "scan":
        topics = [str(values["scan_topic"])]
    if use_odometry and not options.no_odometry:
        scans = read_scans(path, topics, *frames_in(values))
        try:
            return itertools.chain(list(itertools.islice(scans, 1)), scans), True
        except NoOdometryError:
            warn(f"{path}: has no odometry, so the motion is taken from the scans alone")
    return read_scans(path, topics, *frames_in(values), use_odometry=False), False


def frames_in(values: dict[str, Any]) -> tuple[str, str]:
    """Return the odometry frame and the base frame. One that is not named is empty."""
    odom, base = (str(values.get(f"{name}_frame_id", "")).lstrip("/") for name in ("odom", "base"))
    return odom, base


def beacon_bag_of(options: Namespace) -> Path | None:
    """Return the bag of a beacon log, or nothing if it is CSV, once the flags are seen to fit."""
    if bool(options.log) == bool(options.sightings):
        raise InputError("give either --sightings CSV, with --odometry CSV, or --log BAG")
    path = Path(options.log or options.sightings)
    if options.log and not is_bag(path):
        with located(path):
            read_bytes(path, first=1)
            raise InputError("is no bag; a CSV goes to --sightings")
    if not is_bag(path):
        if options.topic or options.sensor:
            raise InputError("--topic and --sensor are for a bag")
        return None
    if options.odometry or options.mount or options.height:
        raise InputError("--odometry, --mount and --height are for CSV logs; a bag has them on TF")
    return path


def csv_log_of(options: Namespace) -> tuple[list[tuple[float, Pose]], list[Sightings]]:
    """Return the odometry, which stands still if none is given, and the sightings."""
    mount = Pose(*options.mount or ())
    sightings = read_sightings_csv(Path(options.sightings), mount, options.height or 0.0)
    if not options.odometry:
        return [(each.stamp, Pose()) for each in sightings], sightings
    odometry = read_odometry_csv(Path(options.odometry))
    if sightings[0].stamp > odometry[-1][0] or sightings[-1].stamp < odometry[0][0]:
        raise InputError(
            f"{options.sightings}: t runs from {sightings[0].stamp:.3f} to "
            f"{sightings[-1].stamp:.3f}, but the odometry's from {odometry[0][0]:.3f} to "
            f"{odometry[-1][0]:.3f}"
        )
    return odometry, sightings
