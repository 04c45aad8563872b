"""Who writes the map when an exploration is over."""

from pathlib import Path

from grid_core import Grid, InputError, save_nav2_map
from grid_core.formats._keeping import keeping
from grid_navigation.status import MissionError


class MapSaver:
    """It writes the last `map` itself, which suits any SLAM. A subclass can ask a mapper."""

    def keep_mapping(self) -> None:
        """See to it that the map grows. It is called at every step of an exploration."""

    def save(self, grid: Grid, file: str) -> str | None:
        """Return what was saved, or nothing if it must be called again. Or raise a MissionError."""
        path, notes = Path(file).expanduser().absolute(), list[str]()
        try:
            with keeping({path: "map", path.with_suffix(".pgm"): "image"}, notes.append):
                save_nav2_map(grid, path)
        except InputError as error:
            raise MissionError(f"the map is complete, but {error}") from None
        return "; ".join([f"saved {path}", *notes])
