"""The `map` topic, read as a maze."""

from collections.abc import Callable

from nav_msgs.msg import OccupancyGrid

from grid_core.errors import InputError
from grid_core.grid import Grid
from grid_core.maze import CellSettings, Maze
from grid_core.maze_grid import read_maze_from_grid
from grid_ros import messages, qos
from grid_ros.node import ManagedNode


def subscribe_maze(
    node: ManagedNode, on_maze: Callable[[Maze], None], on_no_maze: Callable[[str], None]
) -> None:
    """Call back with each new maze, or with the reason while there is none.

    A map that is sent again, or cannot be used, leaves the last good one in force.
    """
    accepted: Grid | None = None
    cell_size = CellSettings(node.get_parameter("cell_size").value).cell_size

    def on_map(message: OccupancyGrid) -> None:
        nonlocal accepted
        try:
            grid = messages.grid_from(message)
            if accepted is None or not grid.same_as(accepted):
                on_maze(read_maze_from_grid(grid, cell_size))
                accepted = grid
        except InputError as error:
            if accepted is None:
                on_no_maze(f"the map cannot be used: {error}")
            raise

    node.subscribe(OccupancyGrid, "map", on_map, qos.LATCHED, while_inactive=True)
