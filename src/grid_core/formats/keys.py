"""Checks that the readers of hand-written YAML and JSON share."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from grid_core.errors import InputError
from grid_core.formats.files import read_text
from grid_core.settings import as_number, suggest

EMPTY = ("", "~", "null", "Null", "NULL")  # how YAML that is read as text spells no value
_FARTHEST = 1e8  # m; UTM coordinates fit


def keys_in(text: str, wanted: tuple[str, ...]) -> set[str]:
    """Return which of some keys a text seems to hold, even if it does not parse."""
    pattern = rf"""(?:^|[{{,])[ \t]*["']?({"|".join(wanted)})["']?\s*:"""
    return {key.lower() for key in re.findall(pattern, text, re.IGNORECASE | re.MULTILINE)}


def keys_of_file(path: str | Path, wanted: tuple[str, ...]) -> set[str]:
    """The same for a file. One that is not text holds none."""
    try:
        return keys_in(read_text(path), wanted)
    except InputError:
        return set()


def lower_keys(mapping: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the mapping with its keys in one spelling."""
    lowered = {str(key).strip().lower().replace("colour", "color"): mapping[key] for key in mapping}
    if len(lowered) < len(mapping):
        raise InputError("a key is given twice, in different spellings")
    return lowered


def check_keys(mapping: Mapping[str, Any], known: tuple[str, ...]) -> None:
    """Refuse a key that is not known, and offer the nearest one that is."""
    for key in mapping:
        if key not in known:
            hint = suggest(key, known) or f"; the keys are {', '.join(known)}"
            hint = "; write decimals with a point" if key.isdecimal() else hint
            raise InputError(f"unknown key {key!r}{hint}")


def single(name: str, value: Any) -> Any:
    """Return a value that must not be a list or a mapping."""
    if isinstance(value, list | dict):  # not shown, since YAML's aliases can make it vast
        raise InputError(f"{name} must be a single value")
    return value


def as_metres(name: str, value: Any) -> float:
    """Return a coordinate or a length."""
    number = as_number(name, single(name, value))
    if abs(number) > _FARTHEST:
        raise InputError(f"{name} is in metres, and cannot be {number:g}")
    return number
