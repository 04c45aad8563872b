"""Beacon logs: one CSV of odometry and one of sightings. docs/formats.md describes them."""

import math
import warnings
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from grid_core.errors import InputError, InputWarning, located
from grid_core.formats.maps.landmarks_yaml import parse_id
from grid_core.formats.tables import Row, read_table
from grid_core.geometry import Pose, wrap_angle
from grid_core.sensors.sightings import ANONYMOUS, MAX_RANGE, Sighting, Sightings

_NOT_GIVEN = ("", "nan", "na", "n/a", "none", "null")
_LATEST = 1e11  # s; more than this is milliseconds or nanoseconds since 1970
_LARGEST_ANGLE = 7.0  # rad, a little over a turn
_FARTHEST = 1e8  # m


def read_odometry_csv(path: Path) -> list[tuple[float, Pose]]:
    """Return the stamped poses, in order of time."""
    poses: list[tuple[float, Pose]] = []
    with located(path):
        for row in read_table(path, ("t", "x", "y", "yaw")):
            with located(f"line {row.line}"):
                x, y, yaw = row.number("x"), row.number("y"), row.number("yaw")
                if max(abs(x), abs(y)) > _FARTHEST:
                    raise InputError(f"x and y are in metres, and cannot be {x:g}, {y:g}")
                poses.append((_stamp(row), Pose(x, y, yaw)))
        if not poses:
            raise InputError("has no rows under its header")
        poses.sort(key=itemgetter(0))
        _check_radians([pose for _, pose in poses])
    return [(stamp, pose._replace(yaw=wrap_angle(pose.yaw))) for stamp, pose in poses]


def read_sightings_csv(path: Path, mount: Pose = Pose(), height: float = 0.0) -> list[Sightings]:
    """Return the sightings in order of time. Rows with one stamp were made together.

    A row that is there twice counts once.
    """
    rows: list[tuple[float, Sighting]] = []
    failed: list[int] = []
    with located(path):
        for row in read_table(path, ("t", "id", "range", "bearing"), optional=("id", "bearing")):
            with located(f"line {row.line}"):
                stamp, sighting = _stamp(row), _sighting(row)
            if sighting:
                rows.append((stamp, sighting))
            else:
                failed.append(row.line)
        if not rows:
            raise InputError("has no row with a range above 0 under its header")
    if failed:
        text = f"{len(failed)} rows have no range and are left out, the first at line {failed[0]}"
        warnings.warn(f"{path}: {text}", InputWarning, stacklevel=2)
    rows.sort(key=itemgetter(0))
    return [
        Sightings(stamp, list(dict.fromkeys(sighting for _, sighting in together)), mount, height)
        for stamp, together in groupby(rows, itemgetter(0))
    ]


def _check_radians(poses: list[Pose]) -> None:
    """A large yaw may count whole turns. It is degrees if the robot then drives where it faces."""
    x, y, yaw = np.array(poses).T
    steps = np.diff(x + 1j * y)
    as_radians = abs((steps * np.exp(-1j * yaw[1:])).real).sum()
    as_degrees = abs((steps * np.exp(-1j * np.radians(yaw[1:]))).real).sum()
    if abs(yaw).max() > _LARGEST_ANGLE and as_radians < 0.9 * abs(steps).sum() < as_degrees:
        raise InputError(f"yaw is in radians, and {yaw[abs(yaw).argmax()]:g} looks like degrees")


def _stamp(row: Row) -> float:
    stamp = row.number("t")
    if abs(stamp) > _LATEST:
        raise InputError(f"t is in seconds, and cannot be {stamp:g}")
    return stamp


def _sighting(row: Row) -> Sighting | None:
    """Return nothing for a failed reading, which drivers log as empty, NaN, inf, 0 or -1."""
    if row.text("range").lower().lstrip("+-") in (*_NOT_GIVEN, "inf", "infinity"):
        return None
    distance = row.number("range")
    if distance > MAX_RANGE:
        raise InputError(f"range is in metres, and cannot be {distance:g}")
    bearing = math.nan if row.text("bearing").lower() in _NOT_GIVEN else row.number("bearing")
    if abs(bearing) > _LARGEST_ANGLE:
        raise InputError(f"bearing is in radians, and {bearing:g} looks like degrees")
    name = row.text("id")
    identity = ANONYMOUS if name.lower() in _NOT_GIVEN else max(parse_id(name), ANONYMOUS)
    return Sighting(distance, bearing, identity) if distance > 0 else None
