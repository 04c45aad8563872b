"""The `map` topic, read as a grid or as a maze."""

from collections.abc import Callable

from nav_msgs.msg import OccupancyGrid

from grid_core import Grid, InputError, Maze
from grid_core.mazes.maze import CellSettings
from grid_core.mazes.maze_grid import read_maze_from_grid
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode


def subscribe_map(
    node: ManagedNode, on_grid: Callable[[Grid], None], on_no_map: Callable[[str], None]
) -> None:
    """Call back with each new map, or with the reason while there is none.

    A map that is sent again, or cannot be used, leaves the last good one in force.
    """
    accepted: Grid | None = None

    def on_map(message: OccupancyGrid) -> None:
        nonlocal accepted
        try:
            grid = messages.grid_from(message)
            if accepted is None or not grid.same_as(accepted):
                on_grid(grid)
                accepted = grid
        except InputError as error:
            if accepted is None:
                on_no_map(f"the map cannot be used: {error}")
            raise

    node.subscribe(OccupancyGrid, "map", on_map, qos.LATCHED, while_inactive=True)


def subscribe_maze(
    node: ManagedNode, on_maze: Callable[[Maze], None], on_no_maze: Callable[[str], None]
) -> None:
    """Do the same for a node that has a `cell_size`, and needs the map to be a maze."""
    cell_size = CellSettings(node.get_parameter("cell_size").value).cell_size
    subscribe_map(node, lambda grid: on_maze(read_maze_from_grid(grid, cell_size)), on_no_maze)
