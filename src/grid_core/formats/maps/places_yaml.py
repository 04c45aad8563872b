"""The places file: names for poses on one map. docs/formats.md describes it."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from grid_core.errors import InputError, located
from grid_core.formats._keeping import keeping
from grid_core.formats._version import check_version
from grid_core.formats.files import parse_yaml_mapping, read_text, write_atomically
from grid_core.formats.keys import EMPTY, as_metres, check_keys, keys_of_file, lower_keys, single
from grid_core.geometry import Pose
from grid_core.maps.rooms import plain_name
from grid_core.settings import as_number

FORMAT_VERSION = 1
_MOST_PLACES = 10_000
_LONGEST_NAME = 100
_HEADING = f"version: {FORMAT_VERSION}\nplaces:\n"


def load_places(path: str | Path) -> dict[str, Pose]:
    """Read a places file. A place with no yaw gets NaN, which is any."""
    with located(path):
        return _parse(read_text(path))


def holds_places(path: Path) -> bool:
    """Tell a places file from a map."""
    return keys_of_file(path, ("places", "image", "rows")) == {"places"}


def save_place(path: Path, name: str, pose: Pose) -> None:
    """Add a place, or move it. If the user's text cannot stay as it is, a copy is kept."""
    name = _name(name)
    with located(path):
        text = read_text(path) if path.exists() else _HEADING
        places = _parse(text)
    others = {old: at for old, at in places.items() if plain_name(old) != plain_name(name)}
    if len(others) >= _MOST_PLACES:
        raise InputError(f"{path}: already holds the limit of {_MOST_PLACES} places")
    appended = text.rstrip("\n") + "\n" + _line(name, pose)
    with suppress(InputError):
        if list(_parse(appended)) == [*places, name]:
            write_atomically(path, appended)
            return
    with keeping({path: "places"}, lambda _: None):
        lines = [_line(*place) for place in (others | {name: pose}).items()]
        write_atomically(path, _HEADING + "".join(lines))


def parse_pose(value: Any) -> Pose:
    """Read `[x, y]`, `[x, y, yaw]` or a mapping with those keys."""
    if isinstance(value, Mapping):
        check_keys(keyed := lower_keys(value), ("x", "y", "yaw"))
        value = [keyed.get("x"), keyed.get("y"), *([keyed["yaw"]] if "yaw" in keyed else [])]
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise InputError("a pose is [x, y] or [x, y, yaw]")
    yaw = as_number("yaw", single("yaw", value[2])) if value[2:] else math.nan
    if abs(yaw) > 7:
        raise InputError(f"a yaw is in radians, and {yaw:g} looks like degrees")
    return Pose(as_metres("x", value[0]), as_metres("y", value[1]), yaw)


def _parse(text: str) -> dict[str, Pose]:
    document = lower_keys(parse_yaml_mapping(text, as_text=True))
    check_version(document, "places", FORMAT_VERSION)
    listed = {} if document.get("places") in EMPTY else document.get("places")
    if not isinstance(listed, dict):
        raise InputError("expected `places:`, and under it lines such as `home: [1.0, 2.0, 0.0]`")
    check_keys(document, ("version", "places"))
    if len(listed) > _MOST_PLACES:
        raise InputError(f"has more than the limit of {_MOST_PLACES} places")
    places = {}
    for name, value in listed.items():
        with located(f"place {str(name)[:_LONGEST_NAME]!r}"):
            places[_name(str(name))] = parse_pose(value)
    if len(set(map(plain_name, places))) < len(listed):
        raise InputError("two places have the same name, but for its case")
    return places


def _name(name: str) -> str:
    if not (0 < len(name.strip()) <= _LONGEST_NAME and name.isprintable()):
        raise InputError(f"a place's name is 1 to {_LONGEST_NAME} printable characters")
    return name.strip()


def _line(name: str, pose: Pose) -> str:
    numbers = [round(part, 3) for part in pose if not math.isnan(part)]
    return f"  {json.dumps(name, ensure_ascii=False)}: {numbers}\n"
