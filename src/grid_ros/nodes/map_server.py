"""The `map_server` node."""

from dataclasses import dataclass

from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetMap

from grid_core.errors import InputError
from grid_core.formats.maps.loading import load_grid, load_map
from grid_core.maps.grid import Grid
from grid_core.mazes.maze import CellSettings, Maze
from grid_core.settings import Settings, setting
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.bond import Heartbeat
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.lifecycle.process import run_node


@dataclass(frozen=True)
class MapFileSettings(Settings):
    """A map or maze on disk."""

    yaml_filename: str = setting("", "A map or maze file, in any format", fixed=True)
    cell_size: float = setting(
        0.0, "Rescales a maze; 0 keeps the file's own size", "m", (0, 100), fixed=True
    )
    resolution: float = setting(
        0.0, "For a bare image in place of a map YAML", "m", (0, 100), fixed=True
    )

    def load(self) -> Grid:
        """Read the file as a grid."""
        if not self.yaml_filename:
            raise InputError("yaml_filename must name a map or maze file")
        return load_grid(self.yaml_filename, self.cell_size or None, self.resolution or None)

    def maze_cell_size(self) -> float:
        """Return the cell size that the nodes which read this map must be given."""
        if self.cell_size:
            return self.cell_size
        loaded = load_map(self.yaml_filename, resolution=self.resolution or None)
        return (loaded if isinstance(loaded, Maze) else CellSettings()).cell_size


@dataclass(frozen=True)
class MapTopicSettings(Settings):
    """Where the map goes, under Nav2's names."""

    topic_name: str = setting("map", "The topic", fixed=True)
    frame_id: str = setting("map", "The map's frame", fixed=True)


class MapServerNode(ManagedNode):
    """Publishes a map or maze file as a latched occupancy grid."""

    NAME = "map_server"
    SETTINGS = (MapFileSettings, MapTopicSettings)

    def build(self) -> None:
        """Load the file."""
        grid, topic = self.settings(MapFileSettings).load(), self.settings(MapTopicSettings)
        self._map = messages.grid_message(self.now(), topic.frame_id, grid)
        self._publisher = self.publisher(OccupancyGrid, topic.topic_name, qos.LATCHED)
        self.serve(GetMap, "~/map", lambda *_: GetMap.Response(map=self._map))
        self._heartbeat = Heartbeat(self)
        self.get_logger().info(f"{grid.width} x {grid.height} pixels of {grid.resolution:g} m")

    def activated(self) -> None:
        """Publish the map."""
        self._publisher.publish(self._map)

    def deactivated(self) -> None:
        """Tell the lifecycle manager that the silence to come is meant."""
        self._heartbeat.end()


def main(arguments: list[str] | None = None) -> int:
    """Run the node until it is interrupted."""
    return run_node(MapServerNode, arguments)
