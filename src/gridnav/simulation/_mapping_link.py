"""The mapper and the navigator of a run in one process, joined as their topics would join them."""

from collections.abc import Mapping
from typing import Any

from grid_core import Grid, InputError
from grid_mapping._live import LiveMap
from grid_mapping.nodes.settings import MapperNodeSettings
from grid_navigation import Dispatcher, Explore
from grid_navigation.exploration._saver import MapSaver
from grid_navigation.status import MissionError


class MappingLink(MapSaver):
    """It writes no file unless the mapper has been given a `map_file`."""

    def __init__(
        self, values: Mapping[str, Any], start_map: Grid | None, navigator: Explore | Dispatcher
    ) -> None:
        self.live, self._navigator = LiveMap(values, start_map), navigator
        self.newest: Grid | None = None
        self._file = values.get("map_file", "")
        self._interval = MapperNodeSettings.from_values(values).map_update_interval
        if self._file:
            self.live.settings.check(self._file)
        (navigator if isinstance(navigator, Explore) else navigator.work).saver = self

    def step(self, now: float) -> None:
        """Hand over the map if a new one is due."""
        grid = self.live.news(now, self._interval)
        if grid and not (self.newest and grid.same_as(self.newest)):
            self.newest = grid
            self._navigator.set_map(grid)

    def leave_draft(self, now: float) -> None:
        """Save what there is, as the node does when it is stopped."""
        if self._file:
            self.live.keep(now, self._file, at_once=True)

    def keep_mapping(self) -> None:
        self.live.mapper.is_frozen = False

    def save(self, grid: Grid, file: str) -> str:
        try:
            return "; ".join(self.live.finish(self._file))
        except InputError as error:
            raise MissionError(f"the map is not saved: {error}") from None
