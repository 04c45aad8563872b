"""The `map_server` node."""

from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetMap

from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.bond import Heartbeat
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.nodes.settings import GROUPS, GreySettings, MapTopicSettings
from grid_ros.settings import MapFileSettings


class MapServerNode(ManagedNode):
    """Publishes a map or maze file as a latched occupancy grid."""

    NAME = "map_server"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Load the file."""
        grid = self.settings(GreySettings).load(self.settings(MapFileSettings))
        topic = self.settings(MapTopicSettings)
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


main = MapServerNode.main
