"""Jobs as they are written, in JSON or YAML. docs/jobs.md describes them."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from grid_core import InputError, Pose, located
from grid_core.errors import parse_each
from grid_core.formats.files import parse_json, parse_yaml
from grid_core.formats.keys import as_metres, check_keys, lower_keys, single
from grid_core.formats.maps.places_yaml import parse_pose
from grid_core.settings import Spec, suggest

LONGEST_MESSAGE = 262_144  # characters
MOST_ITEMS = 1000  # in any list of a job
SITE_FILES = "places_file", "rooms_file", "keep_out_file", "speed_mask_file"
AT_ONCE = "cancel", "pause", "resume", "save_place"
_LONGEST_NAME, _LONGEST_TEXT = 100, 1000
# The keys that each kind of job needs, and those that it may have.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "goto": (("to",), ()),
    "cover": ((), ("rooms", "zone", "until")),
    "patrol": (("through",), ("laps", "first", "on_failure")),
    "wait": (("seconds",), ()),
    "home": ((), ()),
    "deliver": ((), ("cabinets",)),
    "explore": ((), ("zone",)),
    "find": (("landmark",), ()),
    "load_map": (("map",), ("pose", *SITE_FILES)),
    "save_place": (("name",), ()),
    "cancel": ((), ()),
    "pause": ((), ()),
    "resume": ((), ()),
}

Target = str | Pose  # the name of a place or a room, or a pose


@dataclass(frozen=True)
class Order:
    """A job that is well formed. Whether its names mean anything depends on the floor."""

    do: str
    given: Mapping[str, Any]  # as it was written
    to: Target = "home"
    through: tuple[Target, ...] = ()
    laps: int = 1
    first: int = 0  # the stop at which the first lap begins
    on_failure: str = "stop"
    rooms: tuple[str, ...] = ()
    zone: tuple[float, ...] = ()
    until: float = 1.0
    seconds: float = 0.0
    cabinets: tuple[int, ...] = ()
    landmark: int = 0
    name: str = ""
    map: str = ""
    pose: Pose | None = None

    @property
    def stops(self) -> tuple[Target, ...]:
        """The places of one lap, for a job that only drives to places."""
        return (self.to,) if self.do in ("goto", "home") else self.through

    @property
    def files(self) -> dict[str, str]:
        """The files that go with a new map, by their parameters' names."""
        return {name: _text(name, self.given[name]) for name in SITE_FILES if name in self.given}


def entries_in(text: str) -> list[Any]:
    """Return the jobs in a message, not yet checked."""
    if len(text) > LONGEST_MESSAGE:
        raise InputError(f"a message may have {LONGEST_MESSAGE} characters, not {len(text)}")
    try:
        document = parse_json(text, _without_repeats)
    except InputError:
        document = parse_yaml(text, as_text=True)
    return document if isinstance(document, list) and document else [document]


def id_in(entry: Any) -> str:
    """Return a job's id, or nothing if it has none."""
    value = lower_keys(entry).get("id") if isinstance(entry, dict) else None
    return "" if value is None else _name("id", value)


def kind_of(entry: Any) -> str:
    """Return what a job is to do, or nothing if that is not known."""
    do = lower_keys(entry).get("do") if isinstance(entry, dict) else None
    return do.strip().lower() if isinstance(do, str) and do.strip().lower() in _KEYS else ""


def parse_order(entry: Any) -> Order:
    """Check one job, or raise an InputError."""
    if not isinstance(entry, dict) or "do" not in (given := lower_keys(entry)):
        raise InputError("a job is a mapping with the key `do`, as in {do: goto, to: kitchen}")
    do = _text("do", given["do"]).lower()
    if do not in _KEYS:
        hint = suggest(do, _KEYS) or f"; the jobs are {', '.join(_KEYS)}"
        raise InputError(f"there is no job called {do!r}{hint}")
    needed, optional = _KEYS[do]
    with located(do):
        check_keys(given, ("do", "id", *needed, *optional))
        if missing := [key for key in needed if key not in given]:
            raise InputError(f"needs the key `{missing[0]}`")
        if do == "cancel" and "id" in given and given["id"] is None:
            raise InputError("its id is null; leave that key out to cancel everything")
        values = {key: read(key, given[key]) for key, read in _READERS.items() if key in given}
        order = Order(do, _plain(given), **values)
        if order.rooms and order.zone:
            raise InputError("give rooms or a zone, not both")
        if order.through and order.first >= len(order.through):
            raise InputError(f"first counts from 0, so it must be below {len(order.through)}")
    return order


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise InputError("a key is given twice")
    return dict(pairs)


def _plain(given: dict[str, Any]) -> dict[str, Any]:
    try:
        return dict(json.loads(json.dumps(given)))
    except TypeError:
        raise InputError("holds a value that JSON has no form for") from None


def _text(name: str, value: Any, longest: int = _LONGEST_TEXT) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{name} must be text")
    if not (0 < len(text := str(value).strip()) <= longest and text.isprintable()):
        raise InputError(f"{name} must be 1 to {longest} printable characters")
    return text


def _name(name: str, value: Any) -> str:
    return _text(name, value, _LONGEST_NAME)


def _target(name: str, value: Any) -> Target:
    return parse_pose(value) if isinstance(value, list | dict) else _text(name, value)


def _list_of(read: Callable[[str, Any], Any]) -> Callable[[str, Any], tuple[Any, ...]]:
    def read_list(name: str, value: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, list) else [value]
        if not 0 < len(items) <= MOST_ITEMS:
            raise InputError(f"{name} must list 1 to {MOST_ITEMS} things, not {len(items)}")
        return parse_each(f"{name}, entry", items, lambda item: read("it", item))

    return read_list


def _zone(name: str, value: Any) -> tuple[float, ...]:
    if isinstance(value, list) and all(isinstance(each, list) for each in value):
        value = [number for corner in value for number in corner]
    return _list_of(as_metres)(name, value)


def _one(spec: Spec) -> Callable[[str, Any], Any]:
    return lambda name, value: spec.clean(name, single(name, value))


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "to": _target,
    "through": _list_of(_target),
    "laps": _one(Spec(1, "", "", (1, 100_000))),
    "first": _one(Spec(0, "", "", (0, MOST_ITEMS))),
    "on_failure": _one(Spec("stop", "", choices=("stop", "skip"))),
    "rooms": _list_of(_text),
    "zone": _zone,
    "until": _one(Spec(1.0, "", "", (0.01, 1))),
    "seconds": _one(Spec(0.0, "", "s", (0, 1e6))),
    "cabinets": _list_of(_one(Spec(0, "", "", (0, 999)))),
    "landmark": _one(Spec(0, "", "", (0, 2**31 - 1))),
    "name": _name,
    "map": _text,
    "pose": lambda _, value: parse_pose(value),
}
