"""The settings that name a mission's files."""

from dataclasses import dataclass, replace
from pathlib import Path

from grid_core import Grid, InputError, Settings, load_grid, located, setting
from grid_core.formats.maps.floor_plan_json import load_floor_plan
from grid_core.formats.maps.rooms_yaml import load_rooms
from grid_core.maps.floor_plan import Cabinet
from grid_core.maps.rooms import Room
from grid_navigation.missions.area_coverage import AreaCoverageSettings

_NEEDS_FILE = "rooms needs rooms_file, and stands in place of zone"


@dataclass(frozen=True)
class KeepOutSettings(Settings):
    """Where the robot must not go."""

    keep_out_file: str = setting("", "A map whose occupied pixels are forbidden", fixed=True)

    def load(self) -> Grid | None:
        """Return the mask, if there is one."""
        return load_grid(Path(self.keep_out_file).expanduser()) if self.keep_out_file else None


@dataclass(frozen=True)
class RoomChoice(Settings):
    """The zone of area coverage, as rooms."""

    rooms_file: str = setting("", "What `gridnav rooms` wrote for this map", fixed=True)
    rooms: str = setting(
        "", "Their ids or names in order, with commas; empty is all", fixed=True, listed=True
    )

    def chosen(self) -> tuple[Room, ...]:
        """Return the rooms in the order given, or none for the whole floor."""
        if not self.rooms:
            return ()
        if not self.rooms_file:
            raise InputError(_NEEDS_FILE)
        rooms = load_rooms(Path(self.rooms_file).expanduser())
        with located(self.rooms_file):
            return rooms.chosen(each.strip() for each in self.rooms.split(","))

    def applied(self, settings: AreaCoverageSettings) -> AreaCoverageSettings:
        """Return the settings with the chosen rooms as their zone."""
        if not self.rooms:
            return settings
        if settings.zone:
            raise InputError(_NEEDS_FILE)
        numbers = [number for room in self.chosen() for number in room.corners.ravel().tolist()]
        return replace(settings, zone=" ".join(map(str, numbers)))


@dataclass(frozen=True)
class MissionChoice(Settings):
    """What the navigator is to do."""

    mission: str = setting(
        "goto",
        "What the navigator does",
        choices=("goto", "deliver", "escape", "explore", "jobs"),
        fixed=True,
    )
    floor_plan_file: str = setting("", "The floor plan with a delivery's cabinets", fixed=True)

    def load_cabinets(self) -> tuple[Cabinet, ...]:
        """Return the floor plan's cabinets."""
        if not self.floor_plan_file:
            raise InputError("a delivery needs floor_plan_file, which holds the cabinets")
        return load_floor_plan(Path(self.floor_plan_file).expanduser()).cabinets
