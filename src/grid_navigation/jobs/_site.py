"""What belongs to one floor besides its map: places, rooms, cabinets and masks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from grid_core import InputError, Pose, Settings, load_grid, setting
from grid_core.formats.maps.floor_plan_json import holds_floor_plan, load_floor_plan
from grid_core.formats.maps.places_yaml import load_places, save_place
from grid_core.formats.maps.rooms_yaml import load_rooms
from grid_core.maps.rooms import Room, RoomMap, plain_name
from grid_core.settings import suggest
from grid_navigation.jobs._orders import Order, Target
from grid_navigation.jobs.files import KeepOutSettings


@dataclass(frozen=True)
class SiteSettings(Settings):
    """What only a queue of jobs reads."""

    places_file: str = setting("", "Names for poses, one of them `home`", fixed=True)
    speed_mask_file: str = setting("", "A map whose values are speed limits", fixed=True)
    live_map: bool = setting(
        False, "The map comes from SLAM, and is taken between jobs", fixed=True
    )
    first_jobs: str = setting("", "Jobs to begin with, unless some are saved", fixed=True)


class Site:
    """`values` names the files, as the navigator's parameters do."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._places_file, rooms, plan, speeds = (
            Path(values[name]).expanduser() if values.get(name) else None
            for name in ("places_file", "rooms_file", "floor_plan_file", "speed_mask_file")
        )
        self.places: dict[str, Pose] = {}
        self._rooms_file, self.rooms = rooms, tuple[Room, ...]()
        self.read_rooms(may_be_missing=bool(values.get("live_map")))
        self.cabinets = load_floor_plan(plan).cabinets if plan else ()
        self.keep_out = KeepOutSettings.from_values(values).load()
        self.speed_mask = load_grid(speeds) if speeds else None
        self._read_at: int | None = None
        self.reread()

    @staticmethod
    def after(change: Order) -> "Site":
        """Return the floor that a `load_map` job leads to."""
        has_cabinets = holds_floor_plan(Path(change.map).expanduser())
        return Site(change.files | {"floor_plan_file": change.map if has_cabinets else ""})

    @property
    def has_home(self) -> bool:
        """Whether there is a place to charge at."""
        return "home" in map(plain_name, self.places)

    def read_rooms(self, *, may_be_missing: bool = True) -> None:
        """Read the rooms file, which a mapper may have yet to write."""
        if self._rooms_file and (self._rooms_file.exists() or not may_be_missing):
            self.rooms = load_rooms(self._rooms_file).rooms

    def reread(self) -> None:
        """Take up what has been edited in the places file. It need not exist yet."""
        path = self._places_file
        if path and path.exists() and self._read_at != (changed_at := path.stat().st_mtime_ns):
            self.places, self._read_at = load_places(path), changed_at

    def save(self, name: str, pose: Pose) -> None:
        """Give a pose a name, for good."""
        if self._places_file is None:
            raise InputError("there is no places_file to save it in")
        save_place(self._places_file, name, pose)
        self.places = load_places(self._places_file)

    def locate(self, target: Target) -> tuple[Pose, Room | None]:
        """Return where a target is, and its room if it is one. A place wins over a room."""
        if isinstance(target, Pose):
            return target, None
        for name, pose in self.places.items():
            if plain_name(name) == plain_name(target):
                return pose, None
        for room in self.rooms:
            if plain_name(target) in (str(room.id), plain_name(room.name)):
                return Pose(*room.centre, math.nan), room
        names = [*self.places, *(room.name or str(room.id) for room in self.rooms)]
        hint = suggest(target, names) or f"; the places are {', '.join(names[:20])}"
        if not names:
            hint = (
                f"; {self._places_file} names none" if self._places_file else "; give places_file"
            )
        raise InputError(f"there is no place or room called {target!r}{hint}")

    def rooms_named(self, names: tuple[str, ...]) -> tuple[Room, ...]:
        """Return rooms by their ids or names, in that order."""
        if names and not self.rooms:
            raise InputError("rooms need a rooms_file, as `gridnav rooms` writes")
        try:
            return RoomMap(self.rooms).chosen(names) if names else ()
        except InputError as error:
            raise InputError(f"the floor {error}") from None
