"""The mission of passing a tool over all the floor of any map, from an unknown pose.

It covers one region after the other, each on what the lidar shows there. Then it looks again at
the doors that were shut, and goes back to where much is left.
"""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from grid_core import Bools, Floats, Grid, InputError, Velocity, setting
from grid_core.maps.grid import is_floor
from grid_core.maps.rooms import Room
from grid_navigation._moved import alias
from grid_navigation.behaviors._cover_region import CoverRegion
from grid_navigation.behaviors._localization_monitor import Trust
from grid_navigation.behaviors.coverage_grid import CoverageGrid
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.coverage._regions import Region
from grid_navigation.coverage._survey import gates, open_floor, without_slivers
from grid_navigation.coverage._timed_plan import WORTHS
from grid_navigation.coverage.floor import inside_polygon, within_reach
from grid_navigation.missions._area_job import AreaJob, RoomResult
from grid_navigation.missions.area_progress import Progress, digest_of
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.planning.global_planner import GlobalPlanner
from grid_navigation.settings import NavigationSettings, corners_of
from grid_navigation.status import MissionError, Status

_MAX_PASSES = 4
_WORTH_ANY_WAY = 1.0  # m^2
_LOOK_FROM = 1.0  # m
_JUST_SEEN = 5.0  # s
_MOST_MISSED = 0.1  # of the open floor; with more, the mission has failed
_MUCH = 0.2  # of the map's floor; corners and the margin take less
_SHOW_PERIOD = 2.0  # s between two revisions of the coverage grid
_IN_VIEW = 0.85  # of the map's floor; with this much in one scan, no other view tells more
_FITS = 0.1, 0.8  # m from a mapped wall, and the share of that scan which must be that near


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
        "", "Corners x, y, x, y, ... of the part to work in; empty is all", fixed=True, numbers=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        corners_of(self.zone)
        if 0 < self.tool_width < self.robot_radius / 4:
            raise InputError("tool_width must be at least a quarter of robot_radius")

    @property
    def swath(self) -> float:
        """The width that is covered, in metres."""
        return self.tool_width or 2 * self.body.half_width

    @property
    def clearance_needed(self) -> float:
        """Up to how many metres a costmap must measure clearance, for planning with this tool."""
        return 1.5 * self.swath

    @property
    def zone_corners(self) -> Floats:
        """The zone, shaped (n, 2). It has no corners if there is none."""
        return corners_of(self.zone)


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
        rooms: Sequence[Room] = (),
        *,
        on: Costmap | None = None,
    ) -> None:
        """`progress` resumes an unfinished job on the same map. `rooms` are done in their order."""
        self._rooms = tuple(rooms)
        self._digest = digest_of(grid)
        self._resumed = progress if progress and not progress.is_finished else None
        if self._resumed and self._resumed.map_digest != self._digest:
            raise InputError("the saved progress is for another map; delete it to start afresh")
        super().__init__(grid, settings, keep_out, settings.clearance_needed, on=on)
        self.passes = 0
        # Whether the job differs between places that look alike:
        self._is_placed = bool(keep_out or settings.zone or rooms or self._resumed)
        self._map_area = np.count_nonzero(is_floor(grid.values)) * grid.resolution**2
        self._seconds: dict[str, float] = {}  # by the room's id
        self._until, self._switches_tool, self._known_rooms = 1.0, False, self._rooms
        self._room_in_hand: Room | None = None
        self._room_here: Room | None = None  # where none were chosen
        self._shown_at = 0.0  # s
        self._is_finished = False

    @property
    def covered_share(self) -> float:
        """Of the floor that the map lets the tool get to, the share that it has passed over."""
        return self.coverage.done_area / max(self.coverage.job_area, 1e-9)

    @property
    def is_tool_on(self) -> bool:
        """Whether it is covering floor right now, and not on its way there, held up or in doubt."""
        localization = self.localization
        is_sure = localization.state is Trust.LOOK_ALIKE or not localization.is_doubtful
        return self._cover.is_at_work and self.status is Status.MOVE and is_sure

    def as_job(self, until: float, rooms: Sequence[Room], seconds: dict[str, float]) -> None:
        """Count floor only while `is_tool_on`, and stop at a share of it, or of each chosen room.

        It reports on all the `rooms` if none were chosen, and keeps their times in `seconds`.
        """
        self._until, self._switches_tool, self._seconds = until, True, seconds
        self._known_rooms = self._rooms or tuple(rooms)

    def room_results(self) -> list[RoomResult]:
        """Return how far each of the rooms that were asked for has got, once the job has begun."""
        return self._area_job.results(self.coverage, self._seconds) if self._area_job else []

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

    def _lay_out(self) -> None:
        super()._lay_out()
        self.coverage = CoverageGrid(self.costmap.field, self.settings.swath)
        self._zone, self._cover = self._zone_mask(), CoverRegion(self.navigation, self.coverage)
        self._swaths = self._cover.swaths
        self._area_job: AreaJob | None = None
        self._to_do: list[tuple[Region, Room | None]] = []
        self._to_look_at: list[Floats] | None = None
        self._given_up: set[Region] = set()  # to which it has gone back in vain
        if self._resumed:
            self.coverage.restore(self._resumed.covered)

    def _work(self) -> Manoeuvre[None]:
        """After a doubt about the pose, this goes on where it was."""
        job = yield from self._begin()
        while True:
            while self._to_do:
                region, self._room_in_hand = self._to_do[0]
                overlap = self.settings.lane_overlap * self.settings.swath
                following = self._to_do[1][0] if len(self._to_do) > 1 else None
                before = self.coverage.done_area
                yield from self._up_to_share(job, self._cover.cover(region, overlap, following))
                if self.passes > 1 and self.coverage.done_area < before + self.settings.swath**2:
                    self._given_up.add(region)
                self._to_do.pop(0)
            self._room_in_hand = None
            yield from self._survey()
            if all(self._has_enough(job, room) for room in self._rooms or (None,)):
                break
            yield from self._look_again()
            if self.passes < _MAX_PASSES:
                self._to_do = yield from self._worth_a_visit(job)
                if not self._to_do and (yield from self._wait_for_gates()):
                    self._given_up.clear()
                    self._to_do = yield from self._worth_a_visit(job)
            if not self._to_do:
                break
            self.passes += 1
            self._cover.forgive()
        yield from self._finish(job)

    def _up_to_share(self, job: AreaJob, covering: Manoeuvre[None]) -> Manoeuvre[None]:
        with closing(covering):
            for step in count():
                if step % 10 == 0 and self._has_enough(job, self._room_in_hand):
                    return
                if (velocity := next(covering, None)) is None:
                    return
                yield velocity

    def _has_enough(self, job: AreaJob, room: Room | None) -> bool:
        if self._until >= 1:
            return False
        return (job.share_of(room, self.coverage) if room else self.covered_share) >= self._until

    def _begin(self) -> Manoeuvre[AreaJob]:
        """Return the job in hand, or lay out a new one if the robot is on another floor."""
        start, planner = self._start_on_map(self.controller.pose), self.costmap.map_planner
        compute, old = self.controller.worker.compute, self._area_job
        if old and (yield from compute(lambda: old.is_reached_from(planner, start))):
            return old
        job = yield from compute(
            lambda: AreaJob.of(
                planner, start, self.settings.swath, self._zone, self._rooms
            ).reporting_on(planner, self._known_rooms, self.settings.swath)
        )
        if not (job.regions or self._rooms):
            raise MissionError("the zone is out of reach")
        self.coverage.open = self.coverage.job = job.floor
        is_resumed = self.coverage.done_area > self.settings.swath**2
        self._to_do = (yield from self._worth_a_visit(job)) if is_resumed else list(job.regions)
        self._area_job, self._to_look_at, self.passes = job, None, 1
        return job

    def _survey(self) -> Manoeuvre[None]:
        """Work out what the obstacles leave open."""
        costmap, coverage, backtrack = self.costmap, self.coverage, self._swaths.backtrack
        yield from backtrack.wait_for_room()
        while (yield from backtrack.back_out()):
            pass
        costmap.forget()
        costmap.refresh()
        planners, here = (costmap.planner, costmap.squeeze_planner), self.controller.pose
        coverage.open = yield from self.controller.worker.compute(
            lambda: coverage.job & open_floor(*planners, here, coverage.tool_width)
        )
        self.revision += 1

    def _gates(self) -> Manoeuvre[tuple[list[Floats], Bools]]:
        coverage = self.coverage
        return self.controller.worker.compute(
            lambda: gates(coverage.field, coverage.job, coverage.open | coverage.covered)
        )

    def _look_again(self) -> Manoeuvre[None]:
        """Go once and see what shuts floor off, since people move and doors are opened."""
        if self._to_look_at is None:
            self._to_look_at, _ = yield from self._gates()
        places, since, has_looked = self._to_look_at, self.navigation.stamp - _JUST_SEEN, False
        while places:
            places.sort(key=lambda place: -math.dist(place, self.controller.pose[:2]))
            place = places.pop()
            if self.costmap.last_seen(place, self.settings.tight_radius) < since:
                yield from self._swaths.look_at(place, _LOOK_FROM)
                has_looked = True
        if has_looked:
            yield from self._survey()

    def _wait_for_gates(self) -> Manoeuvre[bool]:
        """Give whatever shuts much floor off the time to leave. Return whether anything did."""
        controller, robot, coverage = self.controller, self.settings, self.coverage
        deadline = controller.time + robot.blocked_timeout
        places, shut = yield from self._gates()
        at_stake = coverage.area_of(shut)
        while at_stake > _MOST_MISSED * coverage.job_area and controller.time < deadline:
            yield from controller.wait(robot.blocked_wait, "something shuts floor off")
            self._to_look_at = places
            yield from self._look_again()
            yield from self._survey()
            places, shut = yield from self._gates()
            if coverage.area_of(shut) < at_stake - _WORTH_ANY_WAY:
                return True
        return False

    def _worth_a_visit(self, job: AreaJob) -> Manoeuvre[list[tuple[Region, Room | None]]]:
        """Return the regions in which enough is left to pay for the way there."""
        coverage, tool, here = self.coverage, self.settings.swath, self.controller.pose[:2]

        def is_worth(region: Region) -> bool:
            floor = region.floor & coverage.open[region.window]
            left = floor & ~coverage.covered[region.window]
            area = coverage.area_of(without_slivers(left, coverage.field.spacing, tool))
            way = 2 * math.dist(here, region.middle) * tool / WORTHS[0]
            return area > max(tool**2, min(way, _WORTH_ANY_WAY, coverage.area_of(floor) / 2))

        return self.controller.worker.compute(
            lambda: [
                each for each in job.regions if each[0] not in self._given_up and is_worth(each[0])
            ]
        )

    def _finish(self, job: AreaJob) -> Manoeuvre[None]:
        coverage = self.coverage
        shut = (yield from self._gates())[1] if self._rooms else None
        cut_off, missed, share, lost = yield from self.controller.worker.compute(
            lambda: (
                coverage.area_of(coverage.cut_off),
                coverage.area_of(coverage.left),
                self._share_in_patches(),
                [] if shut is None else job.out_of_reach(coverage, shut),
            )
        )
        account = f"covered {self.covered_share:.1%} of {coverage.job_area:.1f} m^2; "
        account += f"obstacles cut off {cut_off:.1f} m^2, and {missed:.1f} m^2 was missed"
        beyond = self._map_area - coverage.job_area
        if not (self._rooms or self.settings.zone) and beyond > _MUCH * self._map_area:
            account += f"; walls, masks or unknown pixels keep it from {beyond:.1f} m^2 of the map"
        if self.localization.state is Trust.LOOK_ALIKE:
            account += "; the pose was never sure, since several places look alike"
        if lost:
            verb = "are" if len(lost) > 1 else "is"
            raise MissionError(f"{' and '.join(lost)} {verb} out of reach; in all, {account}")
        is_enough = all(self._has_enough(job, room) for room in self._rooms or (None,))
        if share > _MOST_MISSED + 1 - self._until and not is_enough:
            raise MissionError(account)
        self._remark, self._is_finished = account, True

    def _share_in_patches(self) -> float:
        """Return how much of the open floor was missed, but for slivers that are not worth it."""
        coverage, robot, left = self.coverage, self.settings, self.coverage.left
        if not robot.body.is_round:  # what it could get to only without turning may be left
            router = GlobalPlanner(coverage.field, robot.robot_radius + robot.tight_margin)
            left &= within_reach(router, router.free, coverage.tool_width)
        patches = without_slivers(left, coverage.field.spacing, coverage.tool_width)
        return coverage.area_of(patches) / area if (area := coverage.area_of(coverage.open)) else 1

    def _advance(self, now: float) -> Velocity | None:
        controller = self.controller
        before, command = controller.time, super()._advance(now)
        is_placed = self.localization.state is not Trust.SEARCHING
        if is_placed:
            self._swaths.backtrack.note_position()
        if is_placed and (self.is_tool_on or not self._switches_tool):
            self.coverage.credit(np.array(controller.pose[:2]), controller.time)
        else:
            self.coverage.lift()
        if controller.time - self._shown_at > _SHOW_PERIOD:
            self._shown_at, self.revision = controller.time, self.revision + 1
            if self._area_job and not self._rooms:
                self._room_here = self._area_job.room_at(self.coverage, controller.pose)
        if room := self._room_in_hand or self._room_here:
            seconds = self._seconds.get(str(room.id), 0.0)
            self._seconds[str(room.id)] = seconds + controller.time - before
        return command

    def _has_seen_all(self) -> bool:
        """Return whether one scan fits the map, and takes in nearly all of its floor."""
        view, localization = self.controller.collision_monitor.view, self.localization
        if self._is_placed or view is None or localization.is_lost or localization.stamp < 0:
            return False
        if np.nansum(view.depths**2) * abs(view.increment) / 2 < _IN_VIEW * self._map_area:
            return False
        gaps = self.costmap.map_planner.field.at(view.placed(localization.offered).points)
        return bool(np.count_nonzero(gaps < _FITS[0]) > _FITS[1] * len(gaps))

    def _accepts_look_alikes(self) -> bool:
        return not self._is_placed

    def _pose_was_wrong(self, *, all_along: bool) -> None:
        self.coverage.take_back(everything=all_along)
        self._swaths.backtrack.forget()
        self._area_job = None if all_along else self._area_job
        self.passes = min(self.passes, _MAX_PASSES - 1)

    def _zone_mask(self) -> Bools | None:
        field = self.coverage.field
        if not self.settings.zone:
            return None
        zone = inside_polygon(field, self.settings.zone_corners)
        if not field.distances[zone].any():
            raise InputError("the zone holds no free floor of the map")
        return zone
