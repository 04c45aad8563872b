"""Mapping while the robot drives: when the map is shown, and where it is kept."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from grid_core import Grid, InputError, load_grid, save_nav2_map, setting
from grid_core.estimation.initial_pose import InitialPoseSettings
from grid_core.formats._keeping import keeping
from grid_core.formats.maps.loading import files_of_map
from grid_core.formats.maps.rooms_yaml import holds_rooms, load_rooms, save_rooms
from grid_mapping.mapper import Mapper
from grid_mapping.rooms.segmentation import RoomSettings, segment
from grid_mapping.rooms.topology import room_map, with_names_of
from grid_mapping.settings import MapperSettings
from grid_mapping.upkeep.cleaning import clean_map

_DRAWN_AT_ONCE = 100  # readings, so that drawing a large map again does not hold up the poses


@dataclass(frozen=True)
class MapUpkeepSettings(InitialPoseSettings):
    """The map that is continued, and what is saved."""

    start_map: str = setting("", "A map to continue, which is never overwritten", fixed=True)
    autosave_period: float = setting(15.0, "Between two saves unasked; 0 is never", "s", (0, 1e6))
    clean_map: bool = setting(False, "Save it without specks, trails and rays through windows")
    rooms_file: str = setting("", "Where `finish_map` also writes the map's rooms")

    def check(self, map_file: str) -> None:
        """Refuse to save over the map that is continued."""
        if self.start_map:
            old = {each.resolve() for each in files_of_map(Path(self.start_map).expanduser())}
            for path in _written_with(_path_of(map_file)):
                if path.resolve() in old:
                    raise InputError(f"{path} is part of the map that is continued; save elsewhere")


class LiveMap:
    """A mapper with its files. `values` are the node's parameters."""

    def __init__(self, values: Mapping[str, Any], start_map: Grid | None = None) -> None:
        self.settings = upkeep = MapUpkeepSettings.from_values(values)
        if upkeep.start_map and not start_map:
            start_map = load_grid(Path(upkeep.start_map).expanduser(), grey_is_unknown=True)
        self.mapper = Mapper(MapperSettings.from_values(values), start_map, upkeep.initial_pose)
        self._shown = self._kept = 0  # the mapper's revisions
        self._shown_at, self._kept_at = -math.inf, math.nan
        self._drafts: dict[Path, int] = {}  # our own autosaves, with their times of change

    def news(self, now: float, interval: float) -> Grid | None:
        """Get on with drawing, and return the map if it has changed and is due."""
        mapper = self.mapper
        is_due = mapper.revision != self._shown and abs(now - self._shown_at) >= interval
        if not (is_due and mapper.draw(_DRAWN_AT_ONCE)):
            return None
        self._shown, self._shown_at = mapper.revision, now
        return mapper.grid()

    def save(self, file: str) -> tuple[Grid, list[str]]:
        """Settle the poses, and write the map unless `file` is empty. Return it, and some notes."""
        mapper, notes = self.mapper, list[str]()
        mapper.finish()
        if mapper.misfit:
            raise InputError(f"the drive does not fit start_map: {mapper.misfit}")
        grid, self._shown_at = mapper.grid(), -math.inf
        if self.settings.clean_map and not mapper.is_frozen:
            grid = clean_map(grid, mapper.slam.graph.poses[:, :2])
        if file:
            self.settings.check(file)
            notes = [f"saved {_path_of(file)}", *self._write(grid, _path_of(file))]
            self._drop_drafts(_path_of(file))
            self._kept = mapper.revision
        return grid, notes + mapper.notes()

    def finish(self, file: str) -> list[str]:
        """Save the map and its rooms, and from then on only localize in it."""
        grid, notes = self.save(file)
        if self.settings.rooms_file:
            path = _path_of(self.settings.rooms_file)
            notes += _save_rooms_of(grid, path, keeps_frame=self.mapper.has_old_frame)
        if self.mapper.slam.frames and grid.obstacles.any():
            self.mapper.freeze(grid)
        return notes

    def keep(self, now: float, file: str, *, at_once: bool = False) -> list[str]:
        """Save a draft if one is due. It takes the map's own name only while no other map has."""
        mapper, period = self.mapper, self.settings.autosave_period
        self._kept_at = now if math.isnan(self._kept_at) else self._kept_at
        is_due = period and (at_once or abs(now - self._kept_at) >= period)
        is_worthless = mapper.is_empty or mapper.is_frozen or mapper.misfit
        if not is_due or is_worthless or mapper.revision == self._kept:
            return []
        if not mapper.draw(None if at_once else _DRAWN_AT_ONCE):
            return []
        self._kept, self._kept_at, path = mapper.revision, now, _path_of(file)
        if not self._is_draft(path) and any(each.exists() for each in _written_with(path)):
            path = _draft_beside(path)
        notes = [] if path in self._drafts else [f"the map so far is kept in {path}"]
        notes += self._write(mapper.grid(), path)
        self._drafts[path] = path.stat().st_mtime_ns
        return notes

    def _drop_drafts(self, saved: Path) -> None:
        """The map that has been saved holds all that our drafts of it did."""
        self._drafts.pop(saved, None)
        if self._is_draft(draft := _draft_beside(saved)):
            for each in _written_with(draft):
                each.unlink(missing_ok=True)

    def _is_draft(self, path: Path) -> bool:
        return path.is_file() and self._drafts.get(path) == path.stat().st_mtime_ns

    def _write(self, grid: Grid, path: Path) -> list[str]:
        notes: list[str] = []
        kinds = {path: "map", path.with_suffix(".pgm"): "image"}
        with keeping({} if self._is_draft(path) else kinds, notes.append):
            save_nav2_map(grid, path)
        return notes


def _save_rooms_of(grid: Grid, path: Path, *, keeps_frame: bool) -> list[str]:
    """Names go by place, which means nothing in a new frame. A file that loses some is kept."""
    labels, notes = segment(grid, RoomSettings()), list[str]()
    rooms = room_map(grid, labels)
    if path.is_file() and holds_rooms(path):
        old = load_rooms(path)
        if keeps_frame:
            with suppress(InputError):
                rooms = with_names_of(old, rooms, grid, labels)
        if any(each.name for each in old.rooms) and not any(each.name for each in rooms.rooms):
            notes.append("they must be named anew")
    # As another kind, since our own earlier output may hold names that the user gave.
    with keeping({path: "rooms unnamed" if notes else "rooms rooms"}, notes.append):
        save_rooms(rooms, path)
    return [f"{len(rooms.rooms)} rooms in {path}", *notes]


def _path_of(file: str) -> Path:
    return Path(file).expanduser().absolute()


def _written_with(path: Path) -> tuple[Path, Path]:
    return path, path.with_suffix(".pgm")


def _draft_beside(path: Path) -> Path:
    return path.with_stem(f"{path.stem}.draft")
