"""What a world holds that its map does not show, and the scenario YAML that describes it."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from grid_core import Floats, InputError, Pose, located
from grid_core.errors import parse_each
from grid_core.formats._version import check_version
from grid_core.formats.files import parse_yaml_mapping, read_text, write_atomically
from grid_core.formats.keys import EMPTY, as_metres, check_keys, keys_of_file, lower_keys
from grid_core.geometry import Point, Segment
from grid_core.settings import Spec

FORMAT_VERSION = 1
_DOOR_THICKNESS = 0.05  # m
_LONGEST_LISTS = {"boxes": 1000, "doors": 100, "people": 100, "waypoints": 1000, "cabinets": 1000}
_LONGEST_LISTS |= {"low_obstacles": 100, "cliffs": 100, "lifts": 100}
_SINGLE_VALUES = {
    "yaw": Spec(0.0, "", "rad", (-7, 7)),
    "opens_at": Spec(0.0, "", "s", (0, 1e6)),
    "closes_at": Spec(0.0, "", "s", (0, 1e6)),
    "radius": Spec(0.0, "", "m", (0.05, 1)),
    "speed": Spec(0.0, "", "m/s", (0.01, 3)),
    "pause": Spec(0.0, "", "s", (0, 1e6)),
    "loop": Spec(False, ""),
    "height": Spec(0.0, "", "m", (0.005, 0.2)),
    "wheels_spin": Spec(False, ""),
    "at": Spec(0.0, "", "s", (0, 1e6)),
    "duration": Spec(0.0, "", "s", (0.1, 1e6)),
    "random_boxes": Spec(0, "", "", (0, 200)),
    "random_people": Spec(0, "", "", (0, 100)),
    "cabinet": Spec(0, "", "", (0, 999)),
}
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Box:
    """A rectangle on the floor."""

    centre: Point
    size: tuple[float, float]  # m, along its own x and y
    yaw: float = 0.0  # rad

    @property
    def pose(self) -> Pose:
        """Its own frame."""
        return Pose(*self.centre, self.yaw)

    @property
    def corners(self) -> Floats:
        """In order round it, shaped (4, 2)."""
        return self.pose.transform(np.multiply([(1, 1), (-1, 1), (-1, -1), (1, -1)], self.size) / 2)

    def distance_to(self, point: Point) -> float:
        """Return how far a point is from the rectangle, or 0 inside it."""
        x, y, _ = self.pose.step_to(Pose(*point))
        return math.hypot(max(abs(x) - self.size[0] / 2, 0), max(abs(y) - self.size[1] / 2, 0))


@dataclass(frozen=True)
class LowObstacle(Box):
    """A box that the lidar looks over."""

    height: float = 0.05  # m
    wheels_spin: bool = False  # against it, so that odometry goes on counting; else they stall


@dataclass(frozen=True)
class Lift:
    """A time for which somebody holds the robot off the floor."""

    at: float  # s
    duration: float  # s


@dataclass(frozen=True)
class Door:
    """A door that is closed, except as its times say."""

    ends: Segment
    opens_at: float | None = None  # s
    closes_at: float | None = None  # s

    @property
    def leaf(self) -> Box:
        """The space that it fills when closed."""
        (x, y), (to_x, to_y) = self.ends
        size = math.dist(*self.ends), _DOOR_THICKNESS
        return Box(((x + to_x) / 2, (y + to_y) / 2), size, math.atan2(to_y - y, to_x - x))

    def is_closed(self, time: float) -> bool:
        """Before its first time, a door is in the state which that time ends."""
        opens = math.inf if self.opens_at is None else self.opens_at
        closes = math.inf if self.closes_at is None else self.closes_at
        return closes <= time < opens if closes < opens else not opens <= time < closes


@dataclass(frozen=True)
class Person:
    """A disc that starts at its first waypoint. With no other, it walks to random places."""

    waypoints: tuple[Point, ...]
    radius: float = 0.18  # m
    speed: float = 0.5  # m/s
    loop: bool = False  # else to and fro
    pause: float = 0.0  # s, at each waypoint


@dataclass(frozen=True)
class Scenario:
    """A scenario, in the world's frame. `DynamicWorld` brings it to life."""

    boxes: tuple[Box, ...] = ()
    doors: tuple[Door, ...] = ()
    people: tuple[Person, ...] = ()
    start: Box | None = None  # the area in which the robot's centre starts
    cabinets: tuple[int, ...] = ()  # the order of a delivery
    finish: Segment | None = None  # the line that an escaping robot must cross
    random_boxes: int = 0
    random_people: int = 0
    low_obstacles: tuple[LowObstacle, ...] = ()
    cliffs: tuple[Box, ...] = ()  # holes in the floor
    lifts: tuple[Lift, ...] = ()

    @property
    def changes_world(self) -> bool:
        """Whether it does more than say where to start and what to do."""
        return self != Scenario(start=self.start, cabinets=self.cabinets, finish=self.finish)

    def crosses_finish(self, before: Pose | Floats, after: Pose | Floats) -> bool:
        """Return whether a straight move crosses the finish between its ends, either way."""
        if self.finish is None:
            return False
        first, last = (complex(*end) for end in self.finish)
        # In this frame the finish runs from 0 to 1 on the real axis.
        old, new = ((complex(at[0], at[1]) - first) / (last - first) for at in (before, after))
        if (old.imag > 0) == (new.imag > 0):
            return False
        return 0 <= old.real + (new.real - old.real) * old.imag / (old.imag - new.imag) <= 1


def holds_happenings(path: Path) -> bool:
    """Tell a scenario from a map."""
    others = "points", "walls", "image", "rows", "drawing"
    keys = keys_of_file(path, (*Scenario.__dataclass_fields__, *others))
    return bool(keys) and keys.isdisjoint(others)


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario file. docs/formats.md describes it."""
    with located(path):
        # As text, or YAML 1.1 would read cabinet 010 as 8.
        document = lower_keys(parse_yaml_mapping(read_text(path), as_text=True))
        check_version(document, "scenario", FORMAT_VERSION)
        given = _entry(document, optional=("version", *Scenario.__dataclass_fields__))
        with located("start"):
            start = _parse_box(given["start"]) if "start" in given else None
        return Scenario(
            boxes=_parse_list(given, "boxes", _parse_box),
            doors=_parse_list(given, "doors", _parse_door),
            people=_parse_list(given, "people", _parse_person),
            low_obstacles=_parse_list(given, "low_obstacles", _parse_low_obstacle),
            cliffs=_parse_list(given, "cliffs", _parse_box),
            lifts=_parse_list(given, "lifts", _parse_lift),
            start=start,
            cabinets=_parse_list(given, "cabinets", lambda number: _single("cabinet", number)),
            finish=_parse_line("finish", given["finish"]) if "finish" in given else None,
            **_singles(given),
        )


def save_scenario(path: Path, happenings: Scenario) -> None:
    """Write a scenario file."""

    def given(items: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in items if value not in (None, ())}

    document = {"version": FORMAT_VERSION, **asdict(happenings, dict_factory=given)}
    write_atomically(path, json.dumps(document, indent=1) + "\n")  # JSON is YAML too


def _entry(
    value: Any, required: tuple[str, ...] = (), optional: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Return the keys of a mapping that have a value."""
    if not isinstance(value, dict):
        raise InputError(f"expected `key: value` for {' and '.join(required)}")
    entry = lower_keys(value)
    check_keys(entry, required + optional)
    given = {key: item for key, item in entry.items() if item not in EMPTY}
    for key in required:
        if key not in given:
            raise InputError(f"{key} is missing")
    return given


def _single(key: str, value: Any) -> Any:
    if not isinstance(value, str):
        raise InputError(f"{key} must be a single value")
    return _SINGLE_VALUES[key].clean(key, value.strip())


def _singles(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: _single(key, value) for key, value in entry.items() if key in _SINGLE_VALUES}


def _parse_list(
    entry: dict[str, Any], key: str, parse: Callable[[Any], _Item]
) -> tuple[_Item, ...]:
    values = entry.get(key, [])
    if not isinstance(values, list):
        raise InputError(f"{key} must be a list")
    if len(values) > _LONGEST_LISTS[key]:
        raise InputError(f"has {len(values)} {key}, and the limit is {_LONGEST_LISTS[key]}")
    return parse_each(f"{key}, entry", values, parse)


def _parse_pair(name: str, value: Any) -> Point:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be two numbers in metres, such as [1.5, 2.0]")
    return as_metres(name, value[0]), as_metres(name, value[1])


def _parse_line(name: str, value: Any) -> Segment:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be two points, such as [[0, 1], [0.8, 1]]")
    first, last = (_parse_pair(f"each point of {name}", end) for end in value)
    if math.dist(first, last) < 0.01:
        raise InputError(f"{name} must be two different points")
    return first, last


def _parse_box(value: Any) -> Box:
    return Box(**_box_fields(value))


def _parse_low_obstacle(value: Any) -> LowObstacle:
    return LowObstacle(**_box_fields(value, "height", "wheels_spin"))


def _parse_lift(value: Any) -> Lift:
    return Lift(**_singles(_entry(value, ("at", "duration"))))


def _box_fields(value: Any, *optional: str) -> dict[str, Any]:
    if isinstance(value, dict) and "centre" not in value:
        value = {"centre" if str(key).lower() == "center" else key: value[key] for key in value}
    entry = _entry(value, ("centre", "size"), ("yaw", *optional))
    size = entry["size"]
    size = _parse_pair("size", [size, size] if isinstance(size, str) else size)
    if min(size) <= 0:
        raise InputError(f"size must be above 0, not {min(size):g}")
    return {"centre": _parse_pair("centre", entry["centre"]), "size": size, **_singles(entry)}


def _parse_door(value: Any) -> Door:
    entry = _entry(value, ("ends",), ("opens_at", "closes_at"))
    door = Door(_parse_line("ends", entry["ends"]), **_singles(entry))
    if door.opens_at is not None and door.opens_at == door.closes_at:
        raise InputError("opens_at and closes_at must differ")
    return door


def _parse_person(value: Any) -> Person:
    entry = _entry(value, ("waypoints",), ("radius", "speed", "loop", "pause"))
    waypoints = _parse_list(entry, "waypoints", lambda point: _parse_pair("a waypoint", point))
    if len(set(waypoints)) < 2:
        raise InputError("waypoints must hold two or more different points")
    return Person(waypoints, **_singles(entry))
