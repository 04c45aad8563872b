"""Places to stand all over the floor that the robot can reach, and the metres between them."""

import numpy as np

from grid_core import Floats
from grid_navigation.exploration import _way_kernels
from grid_navigation.planning._worker import stop_if_abandoned
from grid_navigation.planning.global_planner import GlobalPlanner

_CELL = 0.8  # of the robot's radius; the band that a wall blocks is always over two cells wide
_TILE = 3  # cells along the side of a square that has one stand


class Ways:
    """Rough lengths, on a lattice so coarse that one search reaches every place in a moment."""

    def __init__(self, planner: GlobalPlanner, start: Floats) -> None:
        field, reachable = planner.field, planner.reachable(start)
        every = max(round(_CELL * planner.radius / field.spacing), 1)
        self._field, self._every = field, every
        is_open = reachable
        for _ in range(2):
            is_open = np.pad(is_open, ((0, -len(is_open) % every), (0, 0)))
            is_open = np.asarray(is_open.reshape(-1, every, is_open.shape[1]).any(axis=1)).T
        self._is_open = np.ascontiguousarray(np.pad(is_open, 1)).view(np.uint8)
        room = np.where(reachable[::every, ::every], field.distances[::every, ::every], 0)
        room = np.pad(room, [(0, -size % _TILE) for size in room.shape])
        tiles = room.reshape(len(room) // _TILE, _TILE, -1, _TILE).swapaxes(1, 2)
        rows, columns = np.nonzero(tiles.any(axis=(2, 3)))
        up, across = np.divmod(tiles[rows, columns].reshape(-1, _TILE**2).argmax(axis=1), _TILE)
        nodes = every * np.column_stack([_TILE * columns + across, _TILE * rows + up])
        self.stands = np.vstack([start, field.to_map(nodes)])  # the roomiest place of each tile
        self.spacing = _TILE * every * field.spacing  # m between them
        self._cells = np.vstack([np.rint(field.to_nodes(start)), nodes]).astype(int) // every + 1

    def from_stand(self, stand: int) -> Floats:
        """Return the metres to every stand. The first is the start."""
        stop_if_abandoned()
        ways = _way_kernels.ways_from(self._is_open, *self._cells[stand].tolist())
        return np.asarray(ways[self._cells[:, 1], self._cells[:, 0]] * self.spacing / _TILE)

    def nearest(self, point: Floats) -> int:
        """Return the stand that is nearest to a point, as the crow flies."""
        return int(np.hypot(*(self.stands - point).T).argmin())
