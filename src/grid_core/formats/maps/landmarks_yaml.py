"""The landmarks file. docs/formats.md describes it."""

from pathlib import Path
from typing import Any

import yaml
from PIL import ImageColor

from grid_core.errors import InputError, located, parse_each
from grid_core.formats._version import check_version
from grid_core.formats.files import parse_yaml_mapping, read_text, write_atomically
from grid_core.formats.keys import EMPTY, as_metres, check_keys, keys_in, lower_keys
from grid_core.maps.landmarks import MAX_ID, Landmark, Landmarks

FORMAT_VERSION = 1
_KEYS = ("id", "x", "y", "z", "radius", "color", "frame")


def load_landmarks(path: str | Path) -> Landmarks:
    """Read a landmarks file."""
    with located(path):
        text = read_text(path)
        if _is_bare_list(text):
            raise InputError("the list belongs under `landmarks:`; put that line above it")
        # As text, or YAML 1.1 would read the id 010 as 8 and the frame 1:20 as 80.
        document = lower_keys(parse_yaml_mapping(text, as_text=True))
        if not isinstance(document.get("landmarks"), list):
            raise InputError("expected `landmarks:` and under it a list of id, x and y")
        check_version(document, "landmarks", FORMAT_VERSION)
        check_keys(document, ("version", "landmarks"))
        return Landmarks(parse_each("entry", document["landmarks"], _parse_landmark))


def save_landmarks(landmarks: Landmarks, path: Path) -> None:
    """Write a landmarks file, with only the keys that say something."""
    entries = []
    for each in landmarks:
        color = "#{:02x}{:02x}{:02x}".format(*each.color) if each.color else None
        values = each.id, each.x, each.y, each.z, each.radius or None, color, each.frame or None
        entries.append({k: v for k, v in zip(_KEYS, values, strict=True) if v is not None})
    document = {"version": FORMAT_VERSION, "landmarks": entries}
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_atomically(path, text)


def holds_landmarks(path: Path) -> bool:
    """Tell a landmarks file from a map."""
    try:
        text = read_text(path)
    except InputError:
        return False
    keys = keys_in(text, ("landmarks", "image", "rows", "drawing"))
    return keys == {"landmarks"} or (not keys and _is_bare_list(text))


def _is_bare_list(text: str) -> bool:
    """Return whether it is a list of entries with an id, x and y, and nothing above it."""
    lines = (line.strip() for line in text.splitlines())
    first = next((line for line in lines if line and not line.startswith(("#", "---"))), "")
    keys = keys_in(text.replace("- ", "  "), ("landmarks", "id", "x", "y"))
    return first.startswith(("-", "[")) and keys == {"id", "x", "y"}


def parse_id(text: str) -> int:
    """Read an id: a whole number, in decimal or, as radios often print it, with 0x."""
    try:
        number = float(int(text, 16) if text.lower().startswith("0x") else text)
    except (ValueError, OverflowError):
        number = 0.5
    if not number.is_integer() or abs(number) > MAX_ID:
        raise InputError(f"id must be a whole number up to {MAX_ID}, not {text!r}")
    return int(number)


def _parse_landmark(entry: Any) -> Landmark:
    if not isinstance(entry, dict):
        raise InputError("expected something like {id: 1, x: 0.5, y: 2.0}")
    entry = lower_keys(entry)
    check_keys(entry, _KEYS)
    if entry.get("color") == "":
        raise InputError("color is empty; put one that starts with # in quotes")
    given = {key: value for key, value in entry.items() if value not in EMPTY}
    for key in _KEYS:
        if key not in given and key in ("id", "x", "y"):
            raise InputError(f"{key} is missing")
        if key != "color" and not isinstance(given.get(key, ""), str):
            raise InputError(f"{key} must be a single value")
    lengths = {key: as_metres(key, given[key]) for key in ("x", "y", "z", "radius") if key in given}
    identity, frame = parse_id(given["id"].strip()), given.get("frame", "").strip().lstrip("/")
    color = _parse_color(given["color"]) if "color" in given else None
    return Landmark(identity, color=color, frame=frame, **lengths)


def _parse_color(value: Any) -> tuple[int, int, int]:
    is_triple = isinstance(value, list) and all(isinstance(part, str) for part in value)
    text = f"rgb({','.join(value)})" if is_triple else value
    try:
        red, green, blue = ImageColor.getrgb(text.strip() if isinstance(text, str) else "")[:3]
    except ValueError:
        red = green = blue = 256
    if max(red, green, blue) > 255:
        shown = f", not {text!r}" if isinstance(text, str) else ""
        raise InputError(f'color must be a name such as red, "#ff0000" or [255, 0, 0]{shown}')
    return red, green, blue
