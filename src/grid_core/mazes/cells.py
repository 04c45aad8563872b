"""Cells, the four directions between them, and readings of their sides."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from grid_core.geometry import QUARTER_TURN, wrap_angle

Cell = tuple[int, int]  # x to the east, y to the north

# Four sides, anticlockwise: east, north, west, south of a cell, or front, left, back, right of
# a robot. True is a wall, False is open and None is not read.
Sides = tuple[bool | None, ...]
UNREAD: Sides = (None, None, None, None)

STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # by Direction


class Direction(IntEnum):
    """A compass direction, counted in quarter turns anticlockwise from the x axis."""

    EAST = 0
    NORTH = 1
    WEST = 2
    SOUTH = 3

    @staticmethod
    def nearest(yaw: float) -> Direction:
        """Return the direction closest to a yaw."""
        return DIRECTIONS[round(yaw / QUARTER_TURN) % 4]

    @property
    def yaw(self) -> float:
        """This direction in radians."""
        return wrap_angle(self * QUARTER_TURN)

    def turned(self, quarter_turns: int) -> Direction:
        """Return the direction after turning anticlockwise."""
        return DIRECTIONS[(self + quarter_turns) % 4]

    def neighbour_of(self, cell: Cell) -> Cell:
        """Return the next cell this way."""
        dx, dy = STEPS[self]
        return cell[0] + dx, cell[1] + dy


DIRECTIONS = tuple(Direction)


def sides_seen_from(heading: Direction, sides: Sides) -> Sides:
    """Reorder a cell's east, north, west and south as a robot's front, left, back and right."""
    return sides[heading:] + sides[:heading]


class Anchor(NamedTuple):
    """Where one lattice of cells lies in another: a turn about cell (0, 0), then a shift."""

    quarter_turns: int
    shift: Cell

    @staticmethod
    def matching(own_cell: Cell, other_cell: Cell, quarter_turns: int) -> Anchor:
        """Return the anchor with the given turn that lays one cell on the other."""
        x, y = Anchor(quarter_turns % 4, (0, 0)).place(own_cell)
        return Anchor(quarter_turns % 4, (other_cell[0] - x, other_cell[1] - y))

    def place(self, cell: Cell) -> Cell:
        """Return a cell's name in the other lattice."""
        (cos, sin), (x, y) = STEPS[self.quarter_turns], cell
        return self.shift[0] + cos * x - sin * y, self.shift[1] + sin * x + cos * y
