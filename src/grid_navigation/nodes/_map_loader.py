"""Asking the map server for another map, where `nav2_msgs` is installed."""

from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from grid_core import Grid, Pose, PoseEstimate
from grid_navigation.jobs._links import MapLoader
from grid_navigation.status import MissionError
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode

try:
    from nav2_msgs.srv import LoadMap
except ImportError:
    LoadMap = None

_HINT_SIGMA = 0.25  # m and rad
_CAUSES = {1: "there is no such file", 2: "its image is unusable", 3: "its YAML is unusable"}


def connect_map_loader(node: ManagedNode, frame: str) -> MapLoader:
    """Return what calls `map_server/load_map`."""
    return _Loader(node, frame) if LoadMap else MapLoader()


class _Loader(MapLoader):
    def __init__(self, node: ManagedNode, frame: str) -> None:
        self._node, self._frame = node, frame
        self._client = node.create_client(LoadMap, "map_server/load_map")
        node.at_cleanup(lambda: node.destroy_client(self._client))
        self._hints = node.publisher(PoseWithCovarianceStamped, "initialpose", qos.STREAM)
        self._file = ""
        self._call: Any = None

    def check(self) -> None:
        """Whether the server is up is found out when its turn comes."""

    def ask(self, file: str) -> None:
        self._file, self._call = str(Path(file).expanduser()), None

    def answer(self) -> Grid | None:
        if self._call is None and self._client.service_is_ready():
            self._call = self._client.call_async(LoadMap.Request(map_url=self._file))
        if self._call is None or not self._call.done():
            return None
        if code := self._call.result().result:
            cause = _CAUSES.get(code, "see its log")
            raise MissionError(f"the map server could not load {self._file}: {cause}")
        return messages.grid_from(self._call.result().map)

    def hint(self, pose: Pose) -> None:
        estimate = PoseEstimate(self._node.now(), pose, np.eye(3) * _HINT_SIGMA**2)
        self._hints.publish(messages.estimate_message(self._frame, estimate))
