"""CARMEN laser logs, plain or gzipped, read one scan at a time."""

import gzip
import io
import math
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from grid_core.errors import InputError, InputWarning, located
from grid_core.formats.files import encoding_of
from grid_core.geometry import Pose
from grid_core.sensors.scan import MAX_BEAMS, LoggedScan, Scan

_NO_RETURN = 80.0  # m; the SICK scanners report a little more than this
_LONGEST_LINE = 40 * MAX_BEAMS  # characters
# Without a scan. A long log is fine, but a small archive must not unpack to nothing for hours.
_MAX_IDLE_LINES, _MAX_IDLE_CHARACTERS = 1_000_000, 2**28


def read_carmen(path: Path) -> Iterator[LoggedScan]:
    """Yield the front laser's scans, with the odometry that is logged beside each."""
    with located(path):
        try:
            with path.open("rb") as file:
                size = max(path.stat().st_size, 1)
                for scan, odometry in _scans(_as_text(file), path):
                    yield LoggedScan(scan, odometry, file.tell() / size)
        except (OSError, EOFError, zlib.error, UnicodeError) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', 0) or error}") from None


def _as_text(file: io.BufferedReader) -> IO[str]:
    stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
    start = stream.peek(4)[:4]
    if encoding_of(start) == "utf-8-sig" and b"\0" in start:
        raise InputError("is not a bag, and not UTF-8 text; if it is text, save it as UTF-8")
    # Only comments and host names can hold other bytes; in a number they still give an error.
    return io.TextIOWrapper(stream, encoding_of(start), errors="replace")


def _scans(text: IO[str], path: Path) -> Iterator[tuple[Scan, Pose]]:
    parameters: dict[str, str] = {}
    kind = ""  # newer logs hold each scan in both forms, so only the first form met is read
    last_scan_line = idle_characters = 0
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE + 1), ""), 1):
        idle_characters += len(line)
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} is over the limit of {_LONGEST_LINE} characters")
        if number - last_scan_line > _MAX_IDLE_LINES or idle_characters > _MAX_IDLE_CHARACTERS:
            limits = f"{_MAX_IDLE_LINES} lines or {_MAX_IDLE_CHARACTERS // 2**20} MiB"
            raise InputError(f"line {number}: no scan has come within the limit of {limits}")
        if ";" in line:  # from a spreadsheet, and then a comma is a decimal one
            line = line.replace(",", ".").replace(";", " ")
        tag, rest = [*line.split(maxsplit=1), "", ""][:2]
        tag = tag.upper()
        words = rest.split() if tag in _PARSERS else rest.split(maxsplit=2)
        if tag == "PARAM" and len(words) >= 2 and len(parameters) < 10_000:
            parameters[words[0].lower()] = words[1]
        elif tag in _PARSERS and tag == (kind := kind or tag):
            try:
                parsed = _PARSERS[tag](words, parameters)
            except (ValueError, IndexError) as error:
                cause = "is cut short" if isinstance(error, IndexError) else error
                problem = f"line {number}: {tag}: {cause}"
                if line.endswith("\n") or text.read(1):
                    raise InputError(problem) from None
                warnings.warn(f"{path}: {problem}; this last line is left out", InputWarning, 2)
            else:
                last_scan_line, idle_characters = number, 0
                yield parsed
    if not kind:
        raise InputError("is not a bag, and has no FLASER or ROBOTLASER1 line of a CARMEN log")


def _counted(words: list[str], at: int) -> tuple[list[str], int]:
    """Return the words that follow a count, and the index after them."""
    if not words[at].isdecimal():
        raise InputError(f"has {words[at]!r} where a count should be")
    if float(words[at]) > MAX_BEAMS:
        raise InputError(f"announces {words[at]} beams, and the limit is {MAX_BEAMS}")
    end = at + 1 + int(words[at])
    return words[at + 1 : end], end


def _numbers(words: list[str], at: int, count: int) -> list[float]:
    numbers = [float(words[at + index]) for index in range(count)]
    if not math.isfinite(sum(numbers)):
        raise InputError("has a pose or a time that is not finite")
    return numbers


def _parse_flaser(words: list[str], parameters: dict[str, str]) -> tuple[Scan, Pose]:
    """Read `n ranges.. x y theta odom_x odom_y odom_theta time host logger_time`."""
    readings, end = _counted(words, 0)
    *_, x, y, yaw, stamp = _numbers(words, end, 7)
    if len(words) > end + 9 or len(words) < end + 7:
        raise InputError(f"does not hold the {len(readings)} ranges that it announces")
    ranges = np.array(readings, float)
    field_of_view = float(parameters.get("laser_front_laser_fov", math.pi))
    field_of_view = math.radians(field_of_view) if field_of_view > 7 else field_of_view
    # 180 beams end one step short of the left, and 181 end on it.
    step = field_of_view / max(len(ranges) - len(ranges) % 2, 1)
    offsets = "offset", "side_offset", "angular_offset"
    mount = Pose(*(float(parameters.get(f"robot_frontlaser_{name}", 0)) for name in offsets))
    return Scan(stamp, ranges, -field_of_view / 2, step, 0.0, _NO_RETURN, mount), Pose(x, y, yaw)


def _parse_robotlaser(words: list[str], _: dict[str, str]) -> tuple[Scan, Pose]:
    """Read the newer form, which carries its own angles and the poses of laser and robot."""
    first, _fov, step, far = _numbers(words, 1, 4)
    readings, end = _counted(words, 7)
    _remissions, end = _counted(words, end)
    poses, stamp = _numbers(words, end, 6), _numbers(words, end + 11, 1)[0]
    laser, robot = Pose(*poses[:3]), Pose(*poses[3:])
    ranges = np.array(readings, float)
    return Scan(stamp, ranges, first, step, 0.0, min(far, _NO_RETURN), robot.step_to(laser)), robot


_PARSERS = {"FLASER": _parse_flaser, "ROBOTLASER1": _parse_robotlaser}
