"""SEIF's storage, in which the cost of a look-up does not depend on the size of the map."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, product

import numpy as np

from grid_core import Floats, Ints
from grid_mapping.landmarks._linearization import states_of

_CELL = 4.0  # m


class Links:
    """A symmetric matrix with a 2 x 2 block for each two landmarks that are linked."""

    def __init__(self) -> None:
        self._slots: dict[int, dict[int, int]] = defaultdict(dict)  # by row, and then by column
        self._blocks: Floats = np.zeros((0, 2, 2))
        self._count = 0

    def add(self, indices: Sequence[int], matrix: Floats) -> None:
        """Add a dense matrix over some landmarks."""
        blocks = matrix.reshape(len(indices), 2, len(indices), 2).swapaxes(1, 2)
        is_link, slots = blocks.any(axis=(2, 3)), []
        for row, column in np.asarray(indices)[np.argwhere(is_link)].tolist():
            slots.append(self._slots[row].setdefault(column, self._count))
            self._count += slots[-1] == self._count
        if self._count > len(self._blocks):  # doubling makes the copies cheap on average
            self._blocks = np.concatenate([self._blocks, np.zeros((self._count, 2, 2))])
        self._blocks[slots] += blocks[is_link]

    def neighbours(self, indices: Iterable[int]) -> set[int]:
        """Return the landmarks that are linked to any of these."""
        return set().union(*(self._slots[index] for index in indices))

    def entries(self, indices: Sequence[int]) -> tuple[Ints, Ints, Floats]:
        """Return the rows of some landmarks, as each entry's row, column and value."""
        own = [self._slots[index] for index in indices]
        rows = states_of(indices).repeat([len(each) for each in own], axis=0)
        columns = states_of(np.fromiter(chain.from_iterable(own), np.intp))
        slots = np.fromiter(chain.from_iterable(each.values() for each in own), np.intp)
        return rows.repeat(2), columns.repeat(2, axis=0).ravel(), self._blocks[slots].ravel()


class SpatialHash:
    """Finds the landmarks round a place."""

    def __init__(self) -> None:
        self._members: dict[tuple[int, int], set[int]] = defaultdict(set)
        self._cells: dict[int, tuple[int, int]] = {}

    def put(self, indices: Sequence[int], positions: Floats) -> None:
        """Add landmarks, or move them."""
        for index, (x, y) in zip(indices, (positions // _CELL).astype(int).tolist(), strict=True):
            if (old := self._cells.get(index)) != (x, y):
                if old:
                    self._members[old].remove(index)
                self._members[x, y].add(index)
                self._cells[index] = x, y

    def near(self, place: Floats, reach: float) -> set[int]:
        """Return all landmarks within `reach` metres, and some that are a little farther."""
        spans = (
            range(math.floor((at - reach) / _CELL), math.floor((at + reach) / _CELL) + 1)
            for at in place.tolist()
        )
        return set().union(*(self._members.get((x, y), ()) for x, y in product(*spans)))
