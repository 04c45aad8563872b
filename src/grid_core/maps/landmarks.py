"""The map of landmarks: cylinders, reflectors, tags and radio anchors at known places."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from grid_core.errors import InputError

MAX_LANDMARKS = 100_000
MAX_ID = 2**31 - 1  # an id travels as int32


@dataclass(frozen=True)
class Landmark:
    """One landmark, in the map frame."""

    id: int
    x: float  # m
    y: float  # m
    z: float | None = None  # m; with none, it is level with whichever sensor sees it
    radius: float = 0.0  # m; a sighting is of its surface
    color: tuple[int, int, int] | None = None  # red, green and blue, from 0 to 255
    frame: str = ""  # the TF frame of a tag, or the frame of an anchor's Range messages

    def __post_init__(self) -> None:
        if not 0 <= self.id <= MAX_ID:
            raise InputError(f"id must be from 0 to {MAX_ID}, not {self.id}")
        if not math.isfinite(self.x + self.y + (self.z or 0.0)):
            raise InputError("x, y and z must be finite")
        if not 0 <= self.radius < math.inf:
            raise InputError(f"radius must be 0 or more, not {self.radius:g}")


class Landmarks:
    """Landmarks in a fixed order, one by one and as arrays."""

    def __init__(self, landmarks: Iterable[Landmark]) -> None:
        self._items = tuple(landmarks)
        if not 1 <= len(self._items) <= MAX_LANDMARKS:
            raise InputError(f"expected 1 to {MAX_LANDMARKS} landmarks, not {len(self._items)}")
        self.index_of: dict[int, int] = {}  # by id
        self.by_frame: dict[str, Landmark] = {}
        for index, each in enumerate(self._items):
            if self.index_of.setdefault(each.id, index) != index:
                raise InputError(f"two landmarks have the id {each.id}")
            if each.frame and self.by_frame.setdefault(each.frame, each) is not each:
                raise InputError(f"two landmarks have the frame {each.frame!r}")
        self.ids = np.array([each.id for each in self._items])
        self.positions = np.array([(each.x, each.y) for each in self._items], float)
        self.heights = np.array([each.z for each in self._items], float)  # NaN for none
        self.radii = np.array([each.radius for each in self._items], float)
        self.usual_radius = float(np.median(self.radii))  # m; a guess for an anonymous one

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Landmark]:
        return iter(self._items)

    def __getitem__(self, index: int) -> Landmark:
        return self._items[index]
