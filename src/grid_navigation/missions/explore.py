"""The mission of mapping an unknown building: look past every frontier, go back, and save."""

import math
from typing import Any

import numpy as np

from grid_core import OCCUPIED, Bools, Floats, Grid, InputError, Pose, Scan, Velocity
from grid_core.maps.grid import is_floor
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap._growing import GrowingCostmap
from grid_navigation.exploration._frontiers import closed_share
from grid_navigation.exploration._map_feed import MapFeed
from grid_navigation.exploration._saver import MapSaver
from grid_navigation.exploration._search import FrontierSearch
from grid_navigation.exploration._strategies import STRATEGIES
from grid_navigation.exploration._zone import outside_of
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.planning.keep_out import _overlaid
from grid_navigation.status import MissionError, Status

_NO_MAP = Grid(np.zeros((8, 8), np.int8), 0.05)
_NOTHING_IN_VIEW = ": the lidar sees nothing, so start nearer to a wall"
_NAMED = 3  # frontiers that are left


class Explore(MapMission):
    """Give it each new map by `set_map`. The zone and the mask are in that map's frame."""

    settings: ExploreSettings
    costmap: GrowingCostmap

    def __init__(self, settings: ExploreSettings, keep_out: Grid | None = None) -> None:
        if settings.strategy not in STRATEGIES:
            choices = ", ".join(STRATEGIES)
            raise InputError(f"strategy must be one of {choices}, not {settings.strategy!r}")
        self.map: Grid | None = None  # the newest
        self.home: Pose | None = None  # where it began, unless that is set before
        self.left: Floats | None = None  # once it is over, a point of each frontier given up
        self.saver = MapSaver()
        self._mask = keep_out
        self._search: FrontierSearch | None = None
        super().__init__(_NO_MAP, settings, None)
        self.keep_out = keep_out

    def set_map(self, grid: Grid) -> None:
        """Take the map as it is now."""
        self.map = grid

    @property
    def mapped_area(self) -> float:
        """The floor on the newest map, in square metres."""
        grid = self.map
        return int(np.count_nonzero(is_floor(grid.values))) * grid.resolution**2 if grid else 0.0

    @property
    def progress(self) -> float:
        """A guess from 0 to 1, by the share of the map's outline that is wall and not frontier."""
        return 0.9 * closed_share(self._grid) if self.left is None else 0.95

    def figures(self) -> dict[str, Any]:
        """Return the `mapped_area`."""
        return {"mapped_area": self.mapped_area}

    def _lay_out(self) -> None:
        self.costmap = GrowingCostmap(_NO_MAP, self.settings, self._forbidden)
        self.navigation = NavigateToPose(self.controller, self.costmap)
        self._maps = MapFeed(self.controller, self.costmap)

    def _forbidden(self, grid: Grid) -> Bools | None:
        blank = Grid(np.zeros(grid.values.shape, np.int8), grid.resolution, grid.origin)
        is_out = (_overlaid(blank, self._mask) if self._mask else blank).values == OCCUPIED
        if self.settings.zone:
            is_out |= outside_of(self.settings.zone_corners, grid).values == OCCUPIED
        return is_out if is_out.any() else None

    def _reason_to_stand(self, now: float) -> str:
        if reason := super()._reason_to_stand(now):
            return reason
        if self.left is None:
            self.saver.keep_mapping()
        self._maps.step(self.map)
        self._grid = self.costmap.grid
        if self._maps.count:
            return ""
        return "waiting for map" + ("" if self._scan.hits.any() else _NOTHING_IN_VIEW)

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        super()._take_scan(scan, odometry)
        self._scan = scan

    def _pose_was_wrong(self, *, all_along: bool) -> None:
        """A loop has closed, and moved the map under all the marks."""
        self.costmap.forget(seen_since=-math.inf)

    def _report(self) -> None:
        super()._report()
        if self._search and self._search.is_closing_loop:
            self.reason = self.reason or "closing a loop"

    def _work(self) -> Manoeuvre[None]:
        controller = self.controller
        home = self.home = self.home or controller.pose
        if self._search is None:
            self._check_start(controller.pose)
            if not self._scan.is_all_round:
                yield from controller.look_round()
            self._search = FrontierSearch(self.navigation, self._maps, self._scan)
        if self.left is None:
            self._is_travelling = True  # so it crosses a wide hall by dead reckoning
            self.left = yield from self._search.run(self.settings)
        self._remark, place, problem = "going back to the start", np.array(home[:2]), ""
        try:
            yield from self._reach(lambda: place, 3 * self.settings.robot_radius, " going back")
            yield from controller.stop()
            yield from controller.turn_to(home.yaw)
        except MissionError as error:
            problem = str(error)
        yield from self._save(self.left)
        if problem:
            raise MissionError(f"{problem}; {self._remark}")

    def _check_start(self, start: Pose) -> None:
        if self._forbidden(Grid(np.zeros((1, 1), np.int8), 0.001, start)) is not None:
            self._check_allowed(start, "the start")
            raise MissionError(f"the start ({start.x:.2f}, {start.y:.2f}) is outside the zone")

    def _save(self, left: Floats) -> Manoeuvre[None]:
        assert self.map
        self._activity, self._remark = Status.ACT, "saving the map"
        yield from self.controller.stop()
        while (saved := self.saver.save(self.map, self.settings.map_file)) is None:
            yield Velocity()
        yield from self._maps.wait()  # for the map as it was saved
        words = [f"mapped {self.mapped_area:.1f} m^2", saved]
        if count := len(left):
            places = [f"({x:.1f}, {y:.1f})" for x, y in left[:_NAMED].tolist()]
            listed = ", ".join(places + ["..."] * (count > _NAMED))
            noun = f"{count} frontier{'s' * (count > 1)}"
            words.append(f"left {noun} that it cannot reach or see past: {listed}")
        self._remark = "; ".join(filter(None, words))
