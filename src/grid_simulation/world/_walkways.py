"""Routes for a simulated person, who knows the true world."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from grid_core import Bools, Floats, Grid, Ints, Pose
from grid_core.geometry import Point
from grid_core.maps.grid import centres_of
from grid_simulation.world._floor_space import room_round_pixels
from grid_simulation.world.scenario import Person

_SPACING = 0.6  # radii between nodes at most, unless the pixels are larger
_ELBOW_ROOM = 0.3  # m that a person likes to keep from walls
_JOIN_TRIES = 12  # nearest nodes


class KeepOut(NamedTuple):
    """A circle that a person's centre must not enter."""

    centre: Point
    radius: float

    def allows(self, start: Point, end: Point) -> bool:
        """Return whether a straight walk stays outside, or at least gets no deeper in."""
        way, centre = complex(*end) - complex(*start), complex(*self.centre) - complex(*start)
        share = min(max((centre / way).real, 0), 1) if way else 0
        return abs(centre - share * way) >= min(self.radius, abs(centre))


class Walkways:
    """The ways of a disc of one radius through one world. A route omits its start."""

    def __init__(self, world: Grid, radius: float) -> None:
        self._world, self._radius = world, radius
        self._room = room_round_pixels(world)
        self._stride = max(int(_SPACING * min(radius, Person.radius) / world.resolution), 1)
        self._is_node = self._room[:: self._stride, :: self._stride] >= radius + world.resolution
        rows, columns = (index * self._stride for index in np.nonzero(self._is_node))
        self._points, self._node_room = centres_of(world, rows, columns), self._room[rows, columns]

    def route(self, start: Point, goal: Point, keep_out: KeepOut | None) -> list[Point]:
        """Return the corners of a way to the goal, straight if possible, or none."""
        if self._is_walkable(start, goal, keep_out):
            return [goal]
        first, last = self._join(start, keep_out), self._join(goal, keep_out)
        if first is None or last is None:
            return []
        if keep_out and not keep_out.allows(self._at(last), goal):
            return []
        costs, previous = self._search(first, keep_out, np.inf)
        return [*self._corners(previous, last, keep_out), goal] if costs[last] < np.inf else []

    def random_route(
        self, start: Point, reach: float, keep_out: KeepOut | None, rng: np.random.Generator
    ) -> list[Point]:
        """Return the corners of a way to some place within about `reach` metres, or none."""
        first = self._join(start, keep_out)
        if first is None:
            return []
        costs, previous = self._search(first, keep_out, reach)
        reached = np.flatnonzero(costs < np.inf)
        far = reached[costs[reached] >= costs[reached].max() / 4]
        return self._corners(previous, int(rng.choice(far)), keep_out)

    @cached_property
    def _graph(self) -> sparse.csr_matrix:
        """Steps to the eight neighbours. Close to a wall they cost up to three times as much."""
        numbers = np.full(np.add(self._is_node.shape, 2), -1)
        rows, columns = (index + 1 for index in np.nonzero(self._is_node))
        numbers[rows, columns] = np.arange(len(rows))
        steps = np.array([(up, right) for up in (-1, 0, 1) for right in (-1, 0, 1) if up or right])
        targets = numbers[rows[:, None] + steps[:, 0], columns[:, None] + steps[:, 1]]
        sources, ways = np.nonzero(targets >= 0)
        targets = targets[sources, ways]
        cramp = np.maximum(1 - (self._node_room[targets] - self._radius) / _ELBOW_ROOM, 0)
        lengths = np.hypot(*steps.T)[ways] * self._stride * self._world.resolution
        return sparse.csr_matrix((lengths * (1 + 2 * cramp), (sources, targets)), (len(rows),) * 2)

    def _search(self, first: int, keep_out: KeepOut | None, limit: float) -> tuple[Floats, Ints]:
        graph = self._graph
        if keep_out:
            graph = graph.copy()
            graph.data[self._is_kept_out(keep_out)[graph.indices]] = np.inf
        costs, previous = dijkstra(graph, indices=first, return_predecessors=True, limit=limit)
        return costs, previous

    def _corners(self, previous: Ints, last: int, keep_out: KeepOut | None) -> list[Point]:
        """Straighten the chain of nodes wherever that brings it no closer to a wall."""
        nodes = [last]
        while previous[nodes[-1]] >= 0:
            nodes.append(int(previous[nodes[-1]]))
        nodes.reverse()
        corners, at = [self._at(nodes[0])], 0
        while at < len(nodes) - 1:
            clear, blocked = at + 1, len(nodes)
            while blocked - clear > 1:
                middle = (clear + blocked) // 2
                is_clear = self._is_shortcut(nodes[at : middle + 1], keep_out)
                clear, blocked = (middle, blocked) if is_clear else (clear, middle)
            at = clear
            corners.append(self._at(nodes[at]))
        return corners

    def _is_shortcut(self, nodes: list[int], keep_out: KeepOut | None) -> bool:
        start, end = self._at(nodes[0]), self._at(nodes[-1])
        if keep_out and not keep_out.allows(start, end):
            return False
        wanted = min(self._node_room[nodes].min(), self._radius + _ELBOW_ROOM)
        return bool(self._along(start, end)[1].min() >= wanted)

    def _join(self, point: Point, keep_out: KeepOut | None) -> int | None:
        """Return a node nearby to which a person can walk straight."""
        distances = self._squared_distances(point)
        near = np.flatnonzero(distances < (2 * self._radius + _ELBOW_ROOM) ** 2)
        if keep_out:
            near = near[~self._is_kept_out(keep_out)[near]]
        for node in near[np.argsort(distances[near], kind="stable")][:_JOIN_TRIES].tolist():
            if self._is_walkable(point, self._at(node), keep_out):
                return int(node)
        return None

    def _is_walkable(self, start: Point, end: Point, keep_out: KeepOut | None) -> bool:
        if keep_out and not keep_out.allows(start, end):
            return False
        points, room = self._along(start, end)
        radius, pixel = self._radius, self._world.resolution
        return room.min() >= radius - pixel and all(
            self._world.clearance(Pose(*point), radius) >= radius - 1e-3
            for point in points[room < radius + pixel].tolist()
        )

    def _along(self, start: Point, end: Point) -> tuple[Floats, Floats]:
        """Return points on a line, at most a pixel apart, and the room round their pixels."""
        world = self._world
        count = math.ceil(math.dist(start, end) / world.resolution) + 1
        points = start + np.arange(count + 1)[:, None] / count * np.subtract(end, start)
        columns, rows = (world.origin.inverse().transform(points) / world.resolution).astype(int).T
        return points, self._room[rows, columns]

    def _is_kept_out(self, keep_out: KeepOut) -> Bools:
        """The circle is widened so that a step between two nodes outside it cannot cut it."""
        step = self._stride * self._world.resolution
        return self._squared_distances(keep_out.centre) < keep_out.radius**2 + step**2

    def _squared_distances(self, point: Point) -> Floats:
        return (self._points[:, 0] - point[0]) ** 2 + (self._points[:, 1] - point[1]) ** 2

    def _at(self, node: int) -> Point:
        x, y = self._points[node].tolist()
        return x, y
