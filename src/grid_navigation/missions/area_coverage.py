"""The mission of passing a tool over all the floor of any map, from an unknown pose.

It plans on what it knows, drives the plan round whatever turns up, and then plans again for what
is left, until a pass gains next to nothing. Places that obstacles cut off get a second look.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from grid_core import Bools, Floats, Grid, InputError, Pose, Velocity, setting
from grid_core.settings import as_numbers
from grid_navigation._moved import alias
from grid_navigation.behaviors._localization_monitor import Trust
from grid_navigation.behaviors.coverage_grid import CoverageGrid
from grid_navigation.behaviors.follow_swaths import FollowSwaths
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.coverage.floor import coverable, inside_polygon
from grid_navigation.coverage.planner import plan_area
from grid_navigation.missions.area_progress import Progress, digest_of
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.missions.open_floor import poses_along
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError

_MAX_PASSES = 8
_WORTH_A_PASS = 0.003  # of the job; a pass that gains less is the last
_MUCH_LEFT = 0.02  # of the open floor
_LEAST_GAIN = 0.03  # of the tool's width squared; a swath that gains less is not worth the trip
_WORTH_A_LOOK = 0.12  # m^2 that are cut off
_LOOK_FROM = 1.0  # m
_COMPLETE = 0.9  # of the open floor; with less, the mission has failed
_SHOW_PERIOD = 2.0  # s between two revisions of the coverage grid


@dataclass(frozen=True)
class AreaCoverageSettings(NavigationSettings):
    """The tool and the job."""

    tool_width: float = setting(
        0.0, "Of the tool, centred on the robot; 0 is the robot's width", "m", (0, 10), fixed=True
    )
    lane_overlap: float = setting(
        0.08, "Share of the tool's width by which lanes overlap", "", (0, 0.9)
    )
    zone: str = setting(
        "", "Corners x, y, x, y, ... of the part to cover; empty is all", fixed=True, numbers=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (count := len(as_numbers("zone", self.zone))) % 2 or 0 < count < 6:
            raise InputError(
                f"zone needs an x and a y for three or more corners, not {self.zone!r}"
            )
        if 0 < self.tool_width < self.robot_radius / 4:
            raise InputError("tool_width must be at least a quarter of robot_radius")

    @property
    def swath(self) -> float:
        """The width that is covered, in metres."""
        return self.tool_width or 2 * self.robot_radius

    @property
    def zone_corners(self) -> Floats:
        """The zone, shaped (n, 2). It has no corners if there is none."""
        return np.reshape(as_numbers("zone", self.zone), (-1, 2))


class AreaCoverage(MapMission):
    """Links may leave the zone. Once the robot is localized, it avoids the keep-out mask."""

    settings: AreaCoverageSettings
    ledger = alias("coverage")

    def __init__(
        self,
        grid: Grid,
        settings: AreaCoverageSettings,
        keep_out: Grid | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`progress` resumes an unfinished job on the same map."""
        self._digest = digest_of(grid)
        self._resumed = progress if progress and not progress.is_finished else None
        if self._resumed and self._resumed.map_digest != self._digest:
            raise InputError("the saved progress is for another map; delete it to start afresh")
        super().__init__(grid, settings, keep_out, limit=1.5 * settings.swath)
        self.passes = 0
        # Whether the job differs between places that look alike:
        self._is_placed = bool(keep_out or settings.zone or self._resumed)
        self._stages = [self._full_pass, self._mop_up, self._look_again]
        self._to_look_at: tuple[Bools, list[Floats]] | None = None  # and what was open before
        self._before = 0.0  # m^2 that were covered when the present pass began
        self._pass_ended = self._shown_at = 0.0  # s
        self._is_finished = self._to_redo = False

    @property
    def covered_share(self) -> float:
        """Of the floor that the map lets the tool get to, the share that it has passed over."""
        return self.coverage.share_of(self.coverage.job)

    def progress(self) -> Progress:
        """Return what a later run needs to carry on."""
        covered = self.coverage.field.as_grid(self.coverage.covered)
        return Progress(self._digest, covered, self._is_finished)

    def figures(self) -> dict[str, Any]:
        """Return the covered share."""
        return {"covered_share": self.covered_share}

    def grid_news(self) -> tuple[object, bool]:
        """Only the final coverage is urgent."""
        return (self, self.revision), self.status.is_final

    def as_grid(self) -> Grid:
        """Return 100 for covered, 0 for left, 50 for cut off by obstacles, and else -1."""
        return self.coverage.as_grid()

    coverage_grid = as_grid

    def halt(self, now: float) -> Velocity:
        """Stand still, and break the swath that is being credited."""
        self.coverage.lift()  # it may be driven by hand during a pause
        return super().halt(now)

    def plan(self) -> list[Pose]:
        """Return the path being followed, and the next few swaths."""
        ahead = super().plan()
        if not ahead or not self._swaths.pieces:
            return ahead
        return ahead + poses_along(np.vstack([each.points for each in self._swaths.pieces[:5]]))

    def _lay_out(self) -> None:
        super()._lay_out()
        self.coverage = CoverageGrid(self.costmap.field, self.settings.swath)
        self._zone, self._swaths = self._zone_mask(), FollowSwaths(self.navigation, self.coverage)
        if self._resumed:
            self.coverage.restore(self._resumed.covered)

    def _work(self) -> Manoeuvre[None]:
        coverage = self.coverage
        start = self._start_on_map(self.controller.pose)
        yield from self.controller.stop()
        coverage.job = coverable(self.costmap.map_planner, start, self.settings.swath) & self._zone
        if not coverage.job.any():
            raise MissionError("the zone is out of reach")
        while self._stages:  # so that after a doubt it goes on where it was
            yield from self._stages[0]()
            self._stages.pop(0)
            if self._to_redo and not self._stages:
                self._stages, self._to_redo = [self._mop_up], False
        self._finish()

    def _full_pass(self) -> Manoeuvre[None]:
        yield from self._pass()
        self._pass_ended = self.navigation.stamp

    def _mop_up(self) -> Manoeuvre[None]:
        worthwhile = _WORTH_A_PASS * self.coverage.area_of(self.coverage.job)
        for _ in range(_MAX_PASSES):
            gained = yield from self._pass(worthwhile)
            # A pass can also gain little because the robot was shut in for a while.
            is_much_left = 1 - self.coverage.share_of(self.coverage.open) > _MUCH_LEFT
            if self.passes >= _MAX_PASSES or (gained < worthwhile and not is_much_left):
                return

    def _pass(self, least_left: float = 0.0) -> Manoeuvre[float]:
        """Plan for what is left, if that is enough, and drive the plan. Return the area gained."""
        coverage, tool = self.coverage, self.settings.swath
        if not self._swaths.pieces:
            yield from self._swaths.backtrack.wait_for_room()
            while (yield from self._swaths.backtrack.back_out()):
                pass
            yield from self.controller.stop()  # planning takes a while
            self._before, start = coverage.area_of(coverage.covered & coverage.job), self._survey()
            if start is None or coverage.area_of(coverage.left) <= least_left:
                return 0.0
            plan = plan_area(
                self.costmap.planner,
                start,
                tool,
                wanted=coverage.left,
                overlap=self.settings.lane_overlap * tool,
                least_gain=_LEAST_GAIN * tool**2,
            )
            self._swaths.take(plan.strokes)
            self._to_redo = False
            self.passes += 1
        yield from self._swaths.drive(_LEAST_GAIN * tool**2)
        return coverage.area_of(coverage.covered & coverage.job) - self._before

    def _survey(self) -> Floats | None:
        """Work out what the obstacles leave open. Return a place near the robot to plan from."""
        costmap, coverage = self.costmap, self.coverage
        costmap.forget()
        costmap.refresh()
        self.revision += 1
        planner, start = costmap.planner, None
        near = costmap.squeeze_planner.nearest_place(self.controller.pose, planner.radius)
        if near is not None:
            # The robot may stand in a nook that it only squeezed into, so take the main part.
            parts, _ = ndimage.label(planner.free & costmap.squeeze_planner.reachable(near))
            sizes = np.bincount(parts.ravel())[1:]
            if len(sizes):
                start = planner.nearest_place(near, 5.0, parts == sizes.argmax() + 1)
        if start is None:
            coverage.open = np.zeros_like(coverage.job)
        else:
            coverage.open = coverage.job & coverable(planner, start, self.settings.swath)
        return start

    def _look_again(self) -> Manoeuvre[None]:
        """Go and see each obstacle that cuts floor off, unless it was seen after the first pass.

        People move, and doors are opened.
        """
        coverage, costmap = self.coverage, self.costmap
        yield from self.controller.stop()
        if self._to_look_at is None:
            self._survey()
            self._to_look_at = coverage.open, self._edges_of_cut_off_floor()
        was_open, places = self._to_look_at
        while places:
            places.sort(key=lambda place: -math.dist(place, self.controller.pose[:2]))
            place = places.pop()
            if costmap.last_seen(place, self.settings.tight_radius) < self._pass_ended:
                yield from self._swaths.look_at(place, _LOOK_FROM)
        yield from self.controller.stop()
        self._survey()
        if coverage.area_of(coverage.left & ~was_open) > _WORTH_A_LOOK / 2:
            self._stages += [self._full_pass, self._mop_up]

    def _edges_of_cut_off_floor(self) -> list[Floats]:
        """Return a point on each stretch along which a patch of cut-off floor meets open floor."""
        coverage = self.coverage
        cut_off = ndimage.binary_opening(coverage.cut_off, iterations=2)
        patches, _ = ndimage.label(cut_off)
        is_large = np.bincount(patches.ravel()) * coverage.field.spacing**2 > _WORTH_A_LOOK
        is_edge = cut_off & is_large[patches] & ndimage.binary_dilation(coverage.open, iterations=4)
        edges, _ = ndimage.label(is_edge, np.ones((3, 3)))
        places = []
        for number, box in enumerate(ndimage.find_objects(edges), 1):
            nodes = np.argwhere(edges[box] == number)[:, ::-1] + (box[1].start, box[0].start)
            middle = np.hypot(*(nodes - nodes.mean(axis=0)).T).argmin()
            places.append(coverage.field.to_map(nodes[middle]))
        return places

    def _finish(self) -> None:
        coverage = self.coverage
        self._survey()
        cut_off, missed = coverage.area_of(coverage.cut_off), coverage.area_of(coverage.left)
        account = f"covered {self.covered_share:.1%} of {coverage.area_of(coverage.job):.1f} m^2; "
        account += f"obstacles cut off {cut_off:.1f} m^2, and {missed:.1f} m^2 was missed"
        if self.localization.state is Trust.LOOK_ALIKE:
            account += "; the pose was never sure, since several places look alike"
        if coverage.share_of(coverage.open) < _COMPLETE:
            raise MissionError(account)
        self._remark, self._is_finished = account, True

    def _advance(self, now: float) -> Velocity | None:
        command = super()._advance(now)
        if self.localization.state is not Trust.SEARCHING:
            self.coverage.credit(np.array(self.controller.pose[:2]), self.controller.time)
            self._swaths.backtrack.note_position()
        else:
            self.coverage.lift()
        if self.controller.time - self._shown_at > _SHOW_PERIOD:
            self._shown_at, self.revision = self.controller.time, self.revision + 1
        return command

    def _accepts_look_alikes(self) -> bool:
        return not self._is_placed

    def _pose_was_wrong(self, *, all_along: bool) -> None:
        self.coverage.take_back(everything=all_along)
        self._swaths.backtrack.forget()
        self._to_redo = True

    def _zone_mask(self) -> Bools:
        field = self.coverage.field
        if not self.settings.zone:
            return np.ones(field.distances.shape, bool)
        zone = inside_polygon(field, self.settings.zone_corners)
        if not field.distances[zone].any():
            raise InputError("the zone holds no free floor of the map")
        return zone
