"""Asking gridnav's mapper to finish its map, and to take it up again."""

from typing import Any

from std_srvs.srv import Trigger

from grid_core import Grid
from grid_navigation.exploration._saver import MapSaver
from grid_navigation.status import MissionError
from grid_ros.lifecycle.node import ManagedNode


class MapperLink(MapSaver):
    """With another SLAM there is nobody to ask, and it writes the map itself."""

    def __init__(self, node: ManagedNode) -> None:
        self._finish, self._resume = (
            node.create_client(Trigger, name) for name in ("finish_map", "resume_mapping")
        )
        node.at_cleanup(lambda: [*map(node.destroy_client, (self._finish, self._resume))])
        self._is_mapping = False
        self._call: Any = None

    def keep_mapping(self) -> None:
        if not self._is_mapping and self._resume.service_is_ready():
            self._is_mapping, self._call = True, None
            self._resume.call_async(Trigger.Request())

    def save(self, grid: Grid, file: str) -> str | None:
        if self._call is None:
            if not self._finish.service_is_ready():
                return super().save(grid, file)
            self._is_mapping, self._call = False, self._finish.call_async(Trigger.Request())
        if not self._call.done():
            return None
        answer, self._call = self._call.result(), None
        if not answer.success:
            raise MissionError(f"the map is not saved: {answer.message}")
        return str(answer.message)
