"""Trajectories in TUM format: `t x y z qx qy qz qw`."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from grid_core.errors import InputError, located
from grid_core.formats.files import read_text, write_atomically
from grid_core.formats.keys import as_metres
from grid_core.geometry import Pose
from grid_core.rotations import quaternion_to_matrix, yaw_to_quaternion
from grid_core.settings import as_number

_COLUMNS = "t", "x", "y", "z", "qx", "qy", "qz", "qw"
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def tum_line(stamp: float, pose: Pose) -> str:
    """Return one line, with its line end."""
    _, _, qz, qw = yaw_to_quaternion(pose.yaw)
    return f"{stamp:.6f} {pose.x:.5f} {pose.y:.5f} 0 0 0 {qz:.7f} {qw:.7f}\n"


def read_tum(path: Path) -> list[tuple[float, Pose]]:
    """Read stamped poses, as seen from above. Comments, a title and a header are passed over."""
    trajectory: list[tuple[float, Pose]] = []
    with located(path):
        for number, line in enumerate(read_text(path).split("\n"), 1):
            words = _words_of(line.partition("#")[0])
            if not trajectory:
                _check_order(number, line)
            if words and (trajectory or not _is_title(words)):
                with located(f"line {number}"):
                    trajectory.append(_parse_line(words))
        if not trajectory:
            raise InputError(f"has no line of the form `{' '.join(_COLUMNS)}`")
    return trajectory


def _is_title(words: list[str]) -> bool:
    """A line of mostly numbers is a pose, even if a faulty one."""
    return 2 * sum(_NUMBER.fullmatch(word) is not None for word in words) <= len(words)


def _check_order(number: int, header: str) -> None:
    """Other formats put qw first, which would silently turn every pose."""
    parts = [part.lower() for part in re.findall(r"\bq_?([xyzw])\b", header, re.IGNORECASE)]
    if sorted(parts) == list("wxyz") and parts != list("xyzw"):
        raise InputError(f"line {number}: the columns must come in the order {' '.join(_COLUMNS)}")


def _words_of(line: str) -> list[str]:
    """A comma parts the values, unless something else does: then it is a decimal comma."""
    words = line.replace(";", " ").replace('"', " ").split()
    if len(words) == len(_COLUMNS) and not words[0].endswith(","):
        return [word.replace(",", ".") for word in words]
    return " ".join(words).replace(",", " ").split()


def _parse_line(words: list[str]) -> tuple[float, Pose]:
    if len(words) != len(_COLUMNS):
        raise InputError(f"has {len(words)} values, not the eight of `{' '.join(_COLUMNS)}`")
    stamp, x, y, _, *quaternion = map(as_number, _COLUMNS, words)
    if not 0.5 < math.hypot(*quaternion) < 2:
        raise InputError("the quaternion qx qy qz qw must have a length of 1")
    rotation = quaternion_to_matrix(*quaternion)
    yaw = math.atan2(rotation[1, 0], rotation[0, 0])
    return stamp, Pose(as_metres("x", x), as_metres("y", y), yaw)


def write_tum(path: Path, trajectory: Iterable[tuple[float, Pose]]) -> None:
    """Write stamped poses."""
    write_atomically(path, "".join(tum_line(stamp, pose) for stamp, pose in trajectory))
