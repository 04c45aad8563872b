"""The floor-plan JSON of points, walls and cabinets. docs/formats.md describes it."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

from grid_core.errors import InputError, InputWarning, located, parse_each
from grid_core.formats._version import check_version
from grid_core.formats.files import parse_json, read_text
from grid_core.formats.keys import as_metres, keys_in, lower_keys, single
from grid_core.geometry import Point, Segment
from grid_core.maps.floor_plan import Cabinet, FloorPlan
from grid_core.settings import as_number, suggest

FORMAT_VERSION = 1
_LIMITS = {"points": 40_000, "walls": 20_000, "cabinets": 1000, "segments": 100}
_KEYS = ("points", "walls", "cabinets")


def load_floor_plan(path: str | Path) -> FloorPlan:
    """Read a floor plan."""
    with located(path):
        return parse_floor_plan(read_text(path))


def holds_floor_plan(path: str | Path) -> bool:
    """Tell a floor plan, even a faulty one, from any other file."""
    try:
        return is_floor_plan(read_text(path))
    except InputError:
        return False


def is_floor_plan(text: str) -> bool:
    """Like `holds_floor_plan`, for a file's text."""
    keys = keys_in(text, (*_KEYS, "image", "rows", "drawing"))
    return bool(keys - {"cabinets"}) and keys <= set(_KEYS)  # a scenario has cabinets too


def parse_floor_plan(text: str) -> FloorPlan:
    """Build a plan from a file's text. Places in errors count from 0, as the file's indices do."""
    parsed = parse_json(text, _without_comments)
    document = _as_object(parsed, "a JSON object with `points` and `walls`")
    check_version(document, "floor plan", FORMAT_VERSION)
    for key in sorted(document.keys() - {"version", *_KEYS}):  # other programs add their own
        problem = f"the floor plan's key {key!r} is ignored{suggest(key, _KEYS)}"
        warnings.warn(problem, InputWarning, stacklevel=1)
    points = parse_each("point", _as_list("points", document.get("points")), _parse_point, 0)
    segment = partial(_parse_segment, points)

    def cabinet(entry: Any) -> Cabinet:
        return Cabinet(parse_each("segment", _as_list("segments", entry), segment, 0))

    walls = parse_each("wall", _as_list("walls", document.get("walls")), segment, 0)
    cabinets = _as_list("cabinets", document.get("cabinets", []))
    return FloorPlan(walls, parse_each("cabinet", cabinets, cabinet, 0))


def _without_comments(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    kept = {}
    for key, value in pairs:
        if key in kept:
            raise InputError(f"{key} is given twice in one object")
        if not key.startswith("_"):
            kept[key] = value
    return kept


def _as_object(value: Any, expected: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected {expected}")
    return lower_keys(value)


def _as_list(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"expected a list of {name}")
    if len(value) > _LIMITS[name]:
        raise InputError(f"has {len(value)} {name}, and the limit is {_LIMITS[name]}")
    return value


def _parse_point(entry: Any) -> Point:
    point = _as_object(entry, 'something like {"x": 0.5, "y": 2.0}')
    for key in "xy":
        if key not in point:
            raise InputError(f"{key} is missing")
    return as_metres("x", point["x"]), as_metres("y", point["y"])


def _parse_segment(points: tuple[Point, ...], entry: Any) -> Segment:
    if not isinstance(entry, list) or len(entry) != 2:
        raise InputError("expected the indices of two points, such as [0, 1]")
    return _point_at(entry[0], points), _point_at(entry[1], points)


def _point_at(index: Any, points: tuple[Point, ...]) -> Point:
    number = as_number("the index of a point", single("the index of a point", index))
    if not (number.is_integer() and 0 <= number < len(points)):
        raise InputError(f"there is no point {number:g}; the {len(points)} points count from 0")
    return points[int(number)]
