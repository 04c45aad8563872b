"""Routes for a round robot: A* on costs that fall away from the walls, and few waypoints."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import label

from grid_core import Bools, Floats, InputError, Ints
from grid_core.polylines import without_straight_vertices
from grid_navigation.planning import _clearance_kernels
from grid_navigation.planning.astar import BLOCKED, DEAREST, AStar, Node
from grid_navigation.planning.clearance import ClearanceField

Point = Sequence[float] | Floats  # x and y in the map frame; a Pose will do
Window = tuple[slice, slice]  # rows and columns of the lattice

FALLOFF = 0.5  # m beyond the robot's radius over which the cost falls to nothing
WALL_COST = 3.0  # a metre at the radius costs this many metres more than one in the open
_ROUNDING = 1e-6  # m; distances are float32


class NoRouteError(InputError):
    """There is no way to a goal. The message says why."""


class GlobalPlanner:
    """Plans for a robot whose centre keeps `radius` from everything in a clearance field."""

    def __init__(self, field: ClearanceField, radius: float, falloff: float = FALLOFF) -> None:
        self.field, self.radius = field, radius
        self.costs = np.empty(field.distances.shape, np.uint8)
        self._falloff = max(min(falloff, field.limit - radius), 1e-3)
        self._search = AStar(self.costs)
        self.update()

    @property
    def free(self) -> Bools:
        """The nodes on which the robot can stand."""
        return np.asarray(self.costs != BLOCKED)

    def update(self, window: Window = (slice(None), slice(None))) -> None:
        """Work the costs out again where the field has changed."""
        gaps = self.field.distances[window] - np.float32(self.radius)
        # A parabola meets zero with no kink, so paths do not snap to the end of the falloff.
        nearness = np.clip(1 - gaps / np.float32(self._falloff), 0, 1)
        self.costs[window] = np.where(gaps < -_ROUNDING, BLOCKED, np.rint(DEAREST * nearness**2))

    def check(self, point: Point, name: str) -> None:
        """Raise a NoRouteError if the robot cannot stand at a point, such as "the goal"."""
        self._entry(point, name)

    def reachable(self, start: Point) -> Bools:
        """Return the nodes that the robot's centre can get to."""
        column, row = self._entry(start, "the start")
        regions, _ = label(self.free)  # diagonal steps join nothing more
        return np.asarray(regions == regions[row, column])

    def nearest_place(
        self, point: Point, within: float, among: Bools | None = None
    ) -> Floats | None:
        """Return the nearest node on which the robot can stand, as a map point, if one is near."""
        nodes = self._nodes_near(point, within / self.field.spacing)
        if among is not None:
            nodes = nodes[among[nodes[:, 1], nodes[:, 0]]]
        return self.field.to_map(nodes[0]) if len(nodes) else None

    def route(
        self, start: Point, goal: Point, wall_cost: float = WALL_COST, max_length: float = math.inf
    ) -> Floats:
        """Return waypoints from `start` to `goal`, shaped (n, 2), or raise a NoRouteError.

        `wall_cost` 0 gives the shortest way. `max_length` ends a hopeless search early; it counts
        the metres near walls at their higher cost.
        """
        field = self.field
        ends = self._entry(start, "the start"), self._entry(goal, "the goal")
        nodes = self._search.path(*ends, wall_cost, max_length / field.spacing)
        if nodes is None:
            raise NoRouteError(
                f"the goal {_shown(goal)} is out of reach: no way from {_shown(start)} is wide "
                f"enough for a radius of {self.radius:g} m"
            )
        line = np.vstack([field.to_nodes(start[:2]), nodes, field.to_nodes(goal[:2])])
        kept = _clearance_kernels.reduce(
            field.distances, self.costs, field.spacing, self.radius, wall_cost, line
        )
        bends = field.to_map(without_straight_vertices(line[kept])[1:-1])
        return np.vstack([start[:2], bends, goal[:2]])

    def _entry(self, point: Point, name: str) -> Node:
        """Return the nearest node that a straight line joins to a point."""
        field = self.field
        position = field.to_nodes(point[:2])
        if not ((position >= 0) & (position + 1 <= self.costs.shape[::-1])).all():
            raise NoRouteError(f"{name} {_shown(point)} is off the map's free space")
        clearance = float(field.at(point[:2])[0])
        if clearance == 0:
            raise NoRouteError(f"{name} {_shown(point)} is inside a wall, or in unknown space")
        # By this much can the field's lower bounds fall short of the truth:
        slack = min(field.spacing**2 / (3 * self.radius), self.radius / 20) + _ROUNDING
        if clearance >= self.radius - slack:
            for node in self._nodes_near(point, 3):
                if field.along(np.array([point[:2], field.to_map(node)]))[0] >= self.radius - slack:
                    return int(node[0]), int(node[1])
        raise NoRouteError(
            f"{name} {_shown(point)} is {clearance:.3f} m from a wall, which leaves no room for a "
            f"radius of {self.radius:g} m"
        )

    def _nodes_near(self, point: Point, reach: float) -> Ints:
        """Return the free nodes within `reach` nodes of a point, the nearest first."""
        centre = self.field.to_nodes(point[:2])
        left, low = np.maximum(np.ceil(centre - reach), 0).astype(int)
        right, high = np.maximum(np.floor(centre + reach) + 1, 0).astype(int)
        nodes = np.argwhere(self.costs[low:high, left:right] != BLOCKED)[:, ::-1] + (left, low)
        distances = np.hypot(*(nodes - centre).T)
        order = np.argsort(distances, kind="stable")
        return np.asarray(nodes[order[distances[order] <= reach]])


def _shown(point: Point) -> str:
    return f"({point[0]:.2f}, {point[1]:.2f})"
