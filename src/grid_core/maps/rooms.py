"""A topological map: rooms are the nodes, and doorways the edges."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Floats, Point, Segment
from grid_core.polylines import closed
from grid_core.settings import suggest

Polygon = tuple[Point, ...]


@dataclass(frozen=True)
class Room:
    """One room, in the map frame."""

    id: int
    centre: Point  # its most open place
    area: float  # m^2 of floor
    outline: Polygon  # it runs inside the walls, and across the doorways
    holes: tuple[Polygon, ...] = ()  # round other rooms, as in a ring of corridors
    name: str = ""

    @property
    def corners(self) -> Floats:
        """The room as a zone of coverage."""
        return np.vstack([closed(np.array(ring, float)) for ring in (self.outline, *self.holes)])


@dataclass(frozen=True)
class Doorway:
    """An opening between two rooms."""

    rooms: tuple[int, int]
    ends: Segment  # at the two jambs


@dataclass(frozen=True)
class RoomMap:
    """Two rooms may have several doorways between them."""

    rooms: tuple[Room, ...]
    doorways: tuple[Doorway, ...] = ()

    def __post_init__(self) -> None:
        ids = {room.id for room in self.rooms}
        if len(ids) < len(self.rooms):
            raise InputError("two rooms have the same id")
        for doorway in self.doorways:
            if missing := set(doorway.rooms) - ids:
                raise InputError(f"a doorway leads to room {min(missing)}, which is not listed")

    def zone(self, choices: Iterable[str]) -> Floats:
        """Return the zone of coverage for the rooms with these ids or names."""
        return np.vstack([room.corners for room in self.chosen(choices)])

    def chosen(self, choices: Iterable[str]) -> tuple[Room, ...]:
        """Return the rooms with these ids or names, each once, in the order given."""
        chosen: dict[int, Room] = {}
        for choice in choices:
            found = [r for r in self.rooms if plain_name(choice) in (str(r.id), plain_name(r.name))]
            if not found or not choice:
                hint = suggest(choice, [room.name for room in self.rooms])
                raise InputError(f"has no room with the id or name {choice!r}{hint}")
            chosen |= {room.id: room for room in found}
        if not chosen:
            raise InputError("no room is chosen; give ids or names")
        return tuple(chosen.values())


def plain_name(name: str) -> str:
    """Return the form in which the names of rooms and places are compared."""
    return unicodedata.normalize("NFC", name).strip().casefold()
