"""Keep the progress of area coverage in a file, so that it can resume."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from grid_core import Grid, InputError, Settings, located, setting
from grid_core.formats.files import check_folder
from grid_core.maps.rooms import Room
from grid_navigation.missions.area_coverage import AreaCoverage, AreaCoverageSettings
from grid_navigation.missions.area_progress import digest_of, load_progress, save_progress

_SAVE_PERIOD = 3.0  # s


@dataclass(frozen=True)
class ProgressSettings(Settings):
    """What lets area coverage carry on after a restart."""

    progress_file: str = setting(
        "", "Where area coverage or jobs are saved, and resumed from", fixed=True
    )


class ProgressKeeper:
    """Begins area coverage from a progress file, and keeps that file up to date.

    A file that is damaged, of another kind or for another map is refused, and left as it is.
    """

    def __init__(self, settings: ProgressSettings) -> None:
        self._path = Path(settings.progress_file).expanduser() if settings.progress_file else None
        self.saved = None  # what the file held at the start
        self._mission: AreaCoverage | None = None
        self._saved_at, self._has_ended = -math.inf, False
        if self._path:
            check_folder(self._path.parent, f"{self._path}: cannot be written")
            self.saved = load_progress(self._path) if self._path.exists() else None

    def begin(
        self,
        grid: Grid,
        settings: AreaCoverageSettings,
        keep_out: Grid | None,
        rooms: Sequence[Room] = (),
    ) -> AreaCoverage:
        """Return a mission that resumes the file's job, or does a finished one again."""
        saved = self._mission.progress() if self._mission and self._path else self.saved
        if saved and saved.map_digest != digest_of(grid):
            with located(self._path):
                raise InputError("holds the progress on another map; delete it, or name another")
        self._mission = AreaCoverage(grid, settings, keep_out, saved, rooms)
        self._has_ended = False
        return self._mission

    def keep(self, now: float) -> None:
        """Save every few seconds, and once more when the mission ends."""
        if self._mission is None or self._has_ended:
            return
        if self._mission.status.is_final or abs(now - self._saved_at) >= _SAVE_PERIOD:
            self._saved_at, self._has_ended = now, self._mission.status.is_final
            self.save()

    def save(self) -> None:
        """Save now, unless the job has not begun."""
        if self._path and self._mission and self._mission.coverage.job_area:
            save_progress(self._path, self._mission.progress())
