"""The floor that the robot is on: its map and masks, and the mission that holds its state."""

from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar

from grid_core import Grid, InputError
from grid_navigation.behaviors._localization_monitor import Trust
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.jobs._masks import SpeedMaskSettings, SpeedZones, merged
from grid_navigation.jobs._site import Site
from grid_navigation.missions.area_coverage import AreaCoverageSettings
from grid_navigation.missions.area_progress import digest_of
from grid_navigation.missions.goto import GoTo, GoToSettings
from grid_navigation.missions.map_mission import PREPARING, MapMission
from grid_navigation.missions.mission import Mission
from grid_navigation.planning._worker import Task, Worker
from grid_navigation.planning.keep_out import _overlaid
from grid_navigation.settings import NavigationSettings

_Settings = TypeVar("_Settings", bound=NavigationSettings)
_Prepared = tuple[Grid, str, Grid | None, Costmap]  # the map, its digest, the mask and both in one


class Floor:
    """Each mission takes over the last one's controller, costmap and trust in the pose."""

    grid: Grid  # once there is a map

    def __init__(self, values: Mapping[str, Any], site: Site) -> None:
        self.values, self.site, self.worker = dict(values), site, Worker()
        self.mission = Mission()  # which stands in until there is a map
        self.digest = ""  # of the map
        self.keep_out: Grid | None = None  # all that is forbidden
        self.speed_mask: Grid | None = None  # from the topic; it stands in place of the site's
        self.speed_settings = SpeedMaskSettings.from_values(values)
        self._zones = SpeedZones()
        self.is_live = bool(values.get("live_map"))  # whether SLAM keeps changing the map
        self.newest_map: Grid | None = None
        self._map: Grid | None = None  # that is in force, or is to be
        self._live_keep_out: Grid | None = None
        self._preparing: Task[_Prepared] | None = None
        self._is_outdated, self.problem = False, "waiting for map"

    @property
    def current(self) -> MapMission:
        """The mission that runs, or ran last. There must be a map."""
        assert isinstance(self.mission, MapMission)
        return self.mission

    def set_map(self, grid: Grid) -> None:
        """Change to a map, as soon as that is prepared. A live one waits for `catch_up`."""
        self.newest_map = grid
        if not self.is_live:
            self.catch_up(anew=True)

    def catch_up(self, *, anew: bool = False) -> None:
        """Change to the newest map. With `anew`, prepare it even if it is the one in force."""
        self._is_outdated |= anew or self._map is not self.newest_map
        self._map = self.newest_map

    def set_site(self, site: Site) -> None:
        """Change to another floor's places and masks."""
        self._is_outdated |= site.keep_out is not self.site.keep_out
        self.site = site

    def set_keep_out(self, mask: Grid | None) -> None:
        """Forbid this, besides what the site does."""
        old = self._live_keep_out
        if not (mask.same_as(old) if mask and old else mask is old):
            self._live_keep_out, self._is_outdated = mask, True

    @property
    def is_changing(self) -> bool:
        """Whether what runs now must end, since the map or the mask is another."""
        return bool(self._map and (self._is_outdated or self._preparing))

    def not_ready(self) -> str:
        """Get on with preparing, and return why no mission can begin, if that is so."""
        if isinstance(self.mission, MapMission) and self.mission.is_preparing:
            return PREPARING
        if self._map and self._is_outdated and not self._preparing:
            settings, self._is_outdated = self.settings(AreaCoverageSettings), False
            masks = self.site.keep_out, self._live_keep_out
            self._preparing = self.worker.start(partial(_prepare, self._map, masks, settings))
        if self._preparing and self._preparing.is_done:
            prepared, self._preparing = self._preparing, None
            try:
                self.grid, self.digest, self.keep_out, costmap = prepared.result()
            except InputError as error:
                self.problem = f"the map cannot be used: {error}"
            else:
                self.problem = ""
                self.begin(GoTo(self.grid, self.settings(GoToSettings), self.keep_out, on=costmap))
        return PREPARING if self.is_changing else self.problem

    def settings(self, kind: type[_Settings], **own: Any) -> _Settings:
        """Return a mission's settings, with the margin that the lidar has turned out to need."""
        fitted = getattr(self.mission.settings, "tight_margin", None)
        margin = {} if fitted is None else {"tight_margin": fitted}
        return kind.from_values(self.values | {"zone": "", "cabinets": ""} | margin | own)

    def begin(self, mission: MapMission) -> None:
        """Let a mission follow on from the last."""
        mission.controller.worker = self.worker
        mission.follow_on_from(self.mission)
        self.mission = mission

    def heed_speed_mask(self) -> None:
        """Set the controller's limit for this step. With no pose, the last one holds."""
        mission, mask = self.current, self.speed_mask or self.site.speed_mask
        if mask is None:
            mission.controller.zone_limit = float("inf")
        elif mission.localization.state is not Trust.SEARCHING:
            limit = self._zones.limit(mask, self.speed_settings, mission.controller)
            mission.controller.zone_limit = limit


def _prepare(
    grid: Grid, masks: tuple[Grid | None, Grid | None], settings: AreaCoverageSettings
) -> _Prepared:
    mask = merged(grid, *masks)
    costmap = Costmap(_overlaid(grid, mask) if mask else grid, settings, settings.clearance_needed)
    return grid, digest_of(grid), mask, costmap
