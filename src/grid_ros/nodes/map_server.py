"""The `map_server` node."""

import os
from dataclasses import replace
from typing import Any

from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetMap

from grid_core import InputError
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.bond import Heartbeat
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.nodes.settings import GROUPS, GreySettings, MapTopicSettings
from grid_ros.settings import MapFileSettings

try:
    from nav2_msgs.srv import LoadMap
except ImportError:
    LoadMap = None


class MapServerNode(ManagedNode):
    """Publishes a map or maze file as a latched occupancy grid."""

    NAME = "map_server"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Load the file."""
        self._load(self.settings(MapFileSettings))
        topic = self.settings(MapTopicSettings).topic_name
        self._publisher = self.publisher(OccupancyGrid, topic, qos.LATCHED)
        self.serve(GetMap, "~/map", lambda *_: GetMap.Response(map=self._map))
        if LoadMap:
            self.serve(LoadMap, "~/load_map", self._on_load_map)
        self._heartbeat = Heartbeat(self)

    def activated(self) -> None:
        """Publish the map."""
        self._publisher.publish(self._map)

    def deactivated(self) -> None:
        """Tell the lifecycle manager that the silence to come is meant."""
        self._heartbeat.end()

    def _load(self, file: MapFileSettings) -> None:
        grid = self.settings(GreySettings).load(file)
        frame = self.settings(MapTopicSettings).frame_id
        self._map = messages.grid_message(self.now(), frame, grid)
        self.get_logger().info(f"{grid.width} x {grid.height} pixels of {grid.resolution:g} m")

    def _on_load_map(self, request: Any, response: Any) -> Any:
        """A map that cannot be loaded leaves the last one in force."""
        file = request.map_url.removeprefix("file://")
        response.result = response.RESULT_UNDEFINED_FAILURE
        if self.is_active:
            try:
                self._load(replace(self.settings(MapFileSettings), yaml_filename=file))
            except InputError as error:
                self.complain("load_map", error)
                response.result = _failure_code(file, error)
            else:
                response.result, response.map = response.RESULT_SUCCESS, self._map
                self._publisher.publish(self._map)
        return response


def _failure_code(file: str, error: InputError) -> int:
    codes = LoadMap.Response
    if not os.path.isfile(file):  # noqa: PTH113, since Path raises for a name that is too long
        return int(codes.RESULT_MAP_DOES_NOT_EXIST)
    is_image = str(error).startswith(f"{file}: image ")
    return int(codes.RESULT_INVALID_MAP_DATA if is_image else codes.RESULT_INVALID_MAP_METADATA)


main = MapServerNode.main
