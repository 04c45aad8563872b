"""The rooms file. docs/formats.md describes it."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image, ImageDraw
from scipy.ndimage import distance_transform_edt

from grid_core.errors import InputError, located, parse_each
from grid_core.formats._version import check_version
from grid_core.formats.files import parse_yaml_mapping, read_text, write_atomically
from grid_core.formats.keys import as_metres, check_keys, keys_of_file, lower_keys
from grid_core.formats.maps.landmarks_yaml import parse_id
from grid_core.geometry import Point
from grid_core.maps.rooms import Doorway, Polygon, Room, RoomMap

FORMAT_VERSION = 1
_PIXELS = 200  # along a room, to find its middle


def load_rooms(path: str | Path) -> RoomMap:
    """Read a rooms file."""
    with located(path):
        document = lower_keys(parse_yaml_mapping(read_text(path), as_text=True))
        if not isinstance(document.get("rooms"), list) or not document["rooms"]:
            raise InputError("expected `rooms:` and a list under it, as `gridnav rooms` writes")
        check_version(document, "rooms", FORMAT_VERSION)
        check_keys(document, ("version", "rooms", "doorways"))
        rooms = parse_each("rooms, entry", document["rooms"], _room)
        doorways = _as_list("doorways", document.get("doorways") or [])
        return RoomMap(rooms, parse_each("doorways, entry", doorways, _doorway))


def holds_rooms(path: Path) -> bool:
    """Tell a rooms file from a map."""
    return keys_of_file(path, ("rooms", "image", "rows")) == {"rooms"}


def save_rooms(rooms: RoomMap, path: Path) -> None:
    """Write a rooms file. Each room has a `name` for the user to fill in."""

    def points(polygon: Polygon) -> list[list[float]]:
        return [[round(x, 4), round(y, 4)] for x, y in polygon]

    def flow(value: Any) -> str:
        text = yaml.safe_dump([value], default_flow_style=True, width=math.inf, allow_unicode=True)
        return text[1:-2]

    lines = [f"version: {FORMAT_VERSION}", "rooms:"]
    for room in rooms.rooms:
        lines.append(f"  - id: {room.id}")
        lines.append(f"    name: {flow(room.name)}")
        lines.append(f"    area: {room.area:.2f}")
        lines.append(f"    centre: {flow(points((room.centre,))[0])}")
        lines.append(f"    outline: {flow(points(room.outline))}")
        lines += [f"    holes: {flow([points(hole) for hole in room.holes])}"] * bool(room.holes)
    lines.append("doorways:" if rooms.doorways else "doorways: []")
    for each in rooms.doorways:
        lines.append(f"  - {{rooms: {list(each.rooms)}, ends: {flow(points(each.ends))}}}")
    write_atomically(path, "\n".join(lines) + "\n")


def _entry(value: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError("expected lines of the form `key: value`")
    check_keys(entry := lower_keys(value), keys)
    return entry


def _room(value: Any) -> Room:
    entry = _entry(value, ("id", "name", "area", "centre", "outline", "holes"))
    outline = _polygon("outline", entry.get("outline"))
    holes = [_polygon("a hole", hole) for hole in _as_list("holes", entry.get("holes") or [])]
    enclosed = _area(outline) - sum(map(_area, holes))
    number = parse_id(_as_text("id", entry.get("id")))
    centre = _point("centre", entry["centre"]) if "centre" in entry else _middle(outline, holes)
    area = as_metres("area", entry["area"]) if "area" in entry else enclosed
    name = _as_text("name", entry.get("name", ""))
    return Room(number, centre, area, outline, tuple(holes), name)


def _middle(outline: Polygon, holes: list[Polygon]) -> Point:
    """Return the place that is farthest from the room's edges, and of several the most central."""
    low, size = np.min(outline, axis=0), max(float(np.ptp(outline, axis=0).max()), 1e-6) / _PIXELS
    picture = Image.new("1", (_PIXELS + 3,) * 2)
    for ring in outline, *holes:
        corners = np.clip((np.array(ring) - low) / size + 1.5, -1e4, 1e4)
        ImageDraw.Draw(picture).polygon(corners.ravel().tolist(), fill=ring is outline)
    room = distance_transform_edt(np.array(picture))
    best = np.argwhere(room == room.max())[:, ::-1]
    x, y = low + size * (best[np.hypot(*(best - best.mean(axis=0)).T).argmin()] - 1)
    return round(float(x), 4), round(float(y), 4)


def _area(polygon: tuple[Point, ...]) -> float:
    """By the shoelace formula."""
    sides = zip(polygon, (*polygon[1:], polygon[0]), strict=True)
    return abs(sum(x * to_y - to_x * y for (x, y), (to_x, to_y) in sides)) / 2


def _doorway(value: Any) -> Doorway:
    entry = _entry(value, ("rooms", "ends"))
    rooms, ends = (_as_list(key, entry.get(key)) for key in ("rooms", "ends"))
    if len(rooms) != 2 or len(ends) != 2:
        raise InputError("a doorway has two rooms and two ends")
    first, second = (parse_id(_as_text("a room", each)) for each in rooms)
    return Doorway((first, second), (_point("ends", ends[0]), _point("ends", ends[1])))


def _polygon(name: str, value: Any) -> Polygon:
    if len(_as_list(name, value)) < 3:
        raise InputError(f"{name} needs three or more corners")
    return tuple(_point(name, corner) for corner in value)


def _point(name: str, value: Any) -> Point:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name}: a point is [x, y]")
    return as_metres(name, value[0]), as_metres(name, value[1])


def _as_list(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{name} is missing" if value is None else f"{name} must be a list")
    return value


def _as_text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} {'is missing' if value is None else 'must be a single value'}")
    return value.strip()
