"""What the steps of the planner share. They all work on the field's lattice, in nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grid_core import Bools, Floats
from grid_navigation.coverage._kernels._area_kernels import Space
from grid_navigation.planning.global_planner import GlobalPlanner


class Ends(NamedTuple):
    """Where a path begins and ends."""

    start: Floats
    heading: Floats  # a unit vector at the start, or zero for any way
    finish: Floats | None = None  # or anywhere


@dataclass(frozen=True)
class TurnPrices:
    """What turning costs, in tool widths of straight path."""

    radian: float = 0.25
    bend: float = 0.06  # each vertex
    cusp: float = 0.0  # each corner that is too sharp to be rounded


@dataclass(frozen=True, eq=False)
class Job:
    """One robot with its tool, on one floor."""

    planner: GlobalPlanner
    centres: Bools  # the nodes that the robot can get to
    width: float  # of the tool, less the overlap
    prices: TurnPrices = TurnPrices()

    @cached_property
    def space(self) -> Space:
        """The clearance checks."""
        field = self.planner.field
        return Space(field.distances, field.spacing, self.planner.radius / field.spacing)

    @property
    def reach(self) -> float:
        """How far the tool gets from the robot's centre."""
        return self.width / 2

    @property
    def closest(self) -> float:
        """The clearance of a pass right along a wall.

        The margin covers what interpolation, and the caution of the checks, can take off it.
        """
        return self.space.radius + 0.5 / self.space.radius

    @property
    def standoff(self) -> float:
        """The clearance at which the tool just gets to a wall, if the robot's body lets it."""
        field = self.planner.field
        return max(self.closest, min(self.reach, field.limit / field.spacing - 1))

    @property
    def turn_price(self) -> float:
        """The length of path that is worth driving to turn one radian less."""
        return self.prices.radian * self.width

    def clearance_near(self, points: Floats) -> Floats:
        """Return the clearance of the nearest node, or 0 if the robot cannot get there."""
        field = self.planner.field
        last = np.array(self.centres.shape[::-1]) - 1
        columns, rows = np.rint(points).clip(0, last).astype(np.intp).T
        clearances = field.distances[rows, columns] / field.spacing
        return np.where(self.centres[rows, columns], clearances, 0)
