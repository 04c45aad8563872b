"""Routes: A* on costs that fall away from the walls, and few waypoints."""

import math
from collections.abc import Sequence

import numpy as np

from grid_core import Bools, Floats, InputError, Ints
from grid_core.geometry import length_of
from grid_core.polylines import without_straight_vertices
from grid_navigation.planning import _clearance_kernels, _field_kernels
from grid_navigation.planning._field_kernels import BLOCK
from grid_navigation.planning._worker import stop_if_abandoned
from grid_navigation.planning.astar import BLOCKED, DEAREST, Node, guided_path
from grid_navigation.planning.clearance import ClearanceField

Point = Sequence[float] | Floats  # x and y in the map frame; a Pose will do
Window = tuple[slice, slice]  # rows and columns of the lattice

FALLOFF = 0.5  # m beyond the robot's radius over which the cost falls to nothing
WALL_COST = 3.0  # a metre at the radius costs this many metres more than one in the open
_NO_TURNING = 4.0  # times that, if the robot cannot turn there
_LEVELS = 2048  # of clearance, in the table of costs
_ROUNDING = 1e-6  # m; distances are float32


class NoRouteError(InputError):
    """There is no way to a goal. The message says why."""


class GlobalPlanner:
    """Plans for a robot whose centre keeps `radius` from everything in a clearance field.

    A robot that is not round gives its half width as `radius`, and the room that it needs to turn
    as `turning_radius`. With less room, costs rise steeply. So a route takes a wider gap if one is
    near, and else keeps to the ridge of the clearance, which runs squarely through a door.
    """

    def __init__(
        self,
        field: ClearanceField,
        radius: float,
        falloff: float = FALLOFF,
        *,
        turning_radius: float = 0.0,
    ) -> None:
        self.field, self.radius = field, radius
        height, width = field.distances.shape
        self.costs = np.empty((height, width), np.uint8)
        self._coarse = np.empty((-(-height // BLOCK), -(-width // BLOCK)), np.uint8)
        swing = turning_radius - radius
        self._falloff = max(min(max(falloff, swing), field.limit - radius), 1e-3)
        self._emphasis = _NO_TURNING if swing > 0 else 1.0
        gaps = np.linspace(0, self._falloff, _LEVELS)
        # A parabola meets zero with no kink, so paths do not snap to the end of the falloff.
        costs = (1 - gaps / self._falloff) ** 2
        if swing > 0:
            costs += (_NO_TURNING - 1) * np.maximum(1 - gaps / swing, 0)
        self._table = np.rint(DEAREST * costs / self._emphasis).astype(np.uint8)
        self.update()

    @property
    def free(self) -> Bools:
        """The nodes on which the robot can stand."""
        return np.asarray(self.costs != BLOCKED)

    def update(self, window: Window = (slice(None), slice(None))) -> None:
        """Work the costs out again where the field has changed."""
        (low, high, _), (left, right, _) = map(slice.indices, window, self.costs.shape)
        box = low // BLOCK, -(-high // BLOCK), left // BLOCK, -(-right // BLOCK)
        curve = self.radius - _ROUNDING, self._falloff, self._table
        _field_kernels.price(self.field.distances, self.costs, self._coarse, box, *curve)

    def check(self, point: Point, name: str) -> None:
        """Raise a NoRouteError if the robot cannot stand at a point, such as "the goal"."""
        self._entry(point, name)

    def reachable(self, start: Point) -> Bools:
        """Return the nodes that the robot's centre can get to."""
        return _field_kernels.flood(self.costs, *self._entry(start, "the start"))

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
        stop_if_abandoned()
        field, weight = self.field, wall_cost * self._emphasis
        ends = self._entry(start, "the start"), self._entry(goal, "the goal")
        most = max_length / field.spacing
        nodes = guided_path(
            self.costs, self._coarse, ends, weight, most * (1 + weight) / (1 + wall_cost)
        )
        if nodes is None or (weight > wall_cost and length_of(nodes.astype(float)) > most):
            raise NoRouteError(
                f"the goal {_shown(goal)} is out of reach: no way from {_shown(start)} is wide "
                f"enough for a radius of {self.radius:g} m"
            )
        line = np.vstack([field.to_nodes(start[:2]), nodes, field.to_nodes(goal[:2])])
        kept = _clearance_kernels.reduce(
            field.distances, self.costs, field.spacing, self.radius, weight, line
        )
        bends = field.to_map(without_straight_vertices(line[kept])[1:-1])
        return np.vstack([start[:2], bends, goal[:2]])

    def price(self, path: Floats, wall_cost: float = WALL_COST) -> float:
        """Return the metres of a path, counting those near walls at their higher cost."""
        line = self.field.to_nodes(path).clip(0, np.array(self.costs.shape[::-1]) - 1)
        paid = _clearance_kernels.prices(self.costs, wall_cost * self._emphasis, line)
        return float(paid[-1]) * self.field.spacing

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
