"""Everything that decides a simulated mission on open floor, checked before anything runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import Grid, InputError, Localizer, ParameterFile, RobotSettings, Scan, load_grid
from grid_core.formats.maps.loading import Building, as_grid
from grid_core.geometry import Pose, wrap_angle
from grid_core.maps.floor_plan import Cabinet, FloorPlan
from grid_navigation import (
    AreaCoverage,
    AreaCoverageSettings,
    DeliverySettings,
    GoTo,
    GoToSettings,
    Job,
    make_mission,
)
from grid_navigation.exploration._zone import outside_of
from grid_navigation.jobs.files import MissionChoice
from grid_navigation.jobs.progress_keeper import ProgressKeeper, ProgressSettings
from grid_navigation.missions.mission import Mission
from grid_navigation.planning.keep_out import with_keep_out
from grid_navigation.settings import corners_of
from grid_simulation import Scenario, Simulator
from grid_simulation.nodes.settings import RunSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.escape_room import EscapeRoom
from gridnav.bringup._feasibility import check_job, check_overlap, check_start
from gridnav.bringup.plan import EXTERNAL, BringupPlan, Request
from gridnav.bundled import usual_parameters
from gridnav.simulation.setup import Setup, _common_fields, _plan_of

_LONGEST_DAY = 86_400.0  # s


@dataclass(frozen=True, eq=False, kw_only=True)
class FloorSetup(Setup):
    """An area to cover, a goal, a delivery, an escape or an exploration. Make one with `of`."""

    mission: str
    happenings: Scenario  # with its random boxes already placed
    cabinets: tuple[Cabinet, ...]
    goal: Pose | None  # in the world's frame; a yaw of NaN is any
    keep_out: Grid | None
    room: EscapeRoom | None  # for an escape that has no finish line
    resumed: Grid | None = None  # what the progress file says was covered before
    start_map: Grid | None = None  # that the mapper continues

    @staticmethod
    def load(
        mission: str,
        map_file: Path,
        *,
        world_file: Path | None = None,
        scenario_file: str | Path | None = None,
        cell_size: float | None = None,
        resolution: float | None = None,
        parameters: ParameterFile | None = None,
        **options: Any,
    ) -> "FloorSetup":
        """The same as `of`, from the parts of a request. The other options are those of `make`.

        A bundled building brings its robot, and its scenario unless `scenario_file` is "none".
        """
        given = locals() | options
        del given["options"]
        given["parameters"] = parameters or usual_parameters(map_file, world_file)
        return FloorSetup.of(_plan_of(given), options.get("keep_out"))

    @staticmethod
    def make(
        mission: str,
        building: Building | None,
        *,
        world: Building | None = None,
        happenings: Scenario | None = None,
        parameters: ParameterFile | None = None,
        settings: Mapping[str, Any] | None = None,
        goal: Sequence[float] | None = None,
        keep_out: Grid | None = None,
        localizer: str = "",
        start: Pose | None = None,
        known_start: bool = False,
        seed: int | None = None,
        landmarks: str = "",
        sensor: str = "",
        time_limit: float | None = None,
    ) -> "FloorSetup":
        """The same for a map, `building`, and a scenario that are in memory.

        A goto may have no map, and a `world` alone.
        """
        return FloorSetup.of(_plan_of(locals()), keep_out)

    @staticmethod
    def of(plan: BringupPlan, keep_out: Grid | None = None) -> "FloorSetup":
        """Carry out a plan as far as choosing the start. `keep_out` stands in for its file."""
        request, common = plan.request, _common_fields(plan)
        is_area, script = plan.job == "area", plan.scenario or Scenario()
        mission = "cover" if is_area else plan.job
        grid, world, simulator = common["grid"], common["world"], common["parameters"]["simulator"]
        navigator = common["parameters"]["coverage_navigator" if is_area else "navigator"]
        if mission == "jobs":
            navigator.pop("progress_file", None)  # it may hold the real robot's
        _check_choices(mission, request)
        if plan.world and plan.map:
            check_overlap(grid, world)
        if keep_out is None and (mask := navigator.get("keep_out_file")):
            scale = simulator["cell_size"] or None, simulator["resolution"] or None
            keep_out = load_grid(Path(mask).expanduser(), *scale)
        cabinets = plan.map.cabinets if isinstance(plan.map, FloorPlan) else ()
        if mission == "deliver" and navigator["floor_plan_file"]:
            cabinets = MissionChoice.from_values(navigator).load_cabinets()

        run = RunSettings.from_values(simulator)
        radius = RobotSettings.from_values(simulator).robot_radius
        room = EscapeRoom.find(world, radius) if mission == "escape" and not script.finish else None
        allowed = with_keep_out(grid, keep_out) if keep_out else grid
        if mission == "explore" and len(zone := corners_of(navigator.get("zone", ""))):
            allowed = with_keep_out(allowed, outside_of(zone, allowed))
        within: Grid | None = None if allowed is world else allowed
        start = run.start and run.start._replace(yaw=wrap_angle(run.start_yaw))
        if mission == "escape":
            has_start = start or script.start
            within = None if has_start else (room or EscapeRoom.find(world, radius)).inside
        if start:
            check_start(start, world, world if mission == "escape" else grid, keep_out)
        goal = Pose(*(*request.goal, math.nan)[:3]) if request.goal else None
        is_from_start = plan.map is None and not request.known_start
        keep_free = [cabinet.stand for cabinet in cabinets] + (
            [goal] if goal and not is_from_start else []
        )
        rng = np.random.default_rng([run.seed, 1])
        stage = DynamicWorld(world, script, radius, rng, start, keep_free, within)
        goal = _composed(stage.start, goal) if goal and is_from_start else goal
        common |= {"start": stage.start, "time_limit": request.time_limit or 0.0, "room": room}
        common["happenings"] = replace(script, boxes=stage.boxes, random_boxes=0)
        common |= {"cabinets": cabinets, "goal": goal, "keep_out": keep_out}
        is_mapping = "mapper" in plan.nodes
        common["start_map"] = as_grid(plan.map) if is_mapping and plan.map else None
        setup = FloorSetup(mission=mission, **common)
        # These are written in the world's frame, so a new map must be made in that.
        names_places = keep_out or navigator.get("zone") or mission == "jobs"
        needs_frame = is_mapping and not plan.map and bool(names_places)
        setup._fix_start(is_known=request.known_start or needs_frame)
        return setup._checked()

    @property
    def navigator_values(self) -> dict[str, Any]:
        """The navigator's parameters."""
        return self.parameters[self.navigator_node]

    @property
    def has_map(self) -> bool:
        """Whether the robot is given a map."""
        return "map_server" in self.parameters

    @property
    def map_frame(self) -> Pose:
        """Where the frame of the robot's map lies in the world."""
        mapper = self.parameters.get("mapper")
        is_own = mapper is not None and not (self.start_map or mapper.get("set_initial_pose"))
        return self.start if is_own else Pose()

    @property
    def goal_sent(self) -> Pose | None:
        """The goal as the robot gets it. With no map, that is in its odometry frame."""
        return (
            self.goal
            if self.has_map or not self.goal
            else _composed(self.start.inverse(), self.goal)
        )

    @property
    def order(self) -> list[int]:
        """The cabinets of a delivery."""
        return DeliverySettings.from_values(self.navigator_values).order(len(self.cabinets))

    def world_at(self, time: float) -> Grid:
        """Return the world with its boxes, and the doors that are due to be closed at a time."""
        stage = self._stage(self._generator())
        return stage.world_at(time) if stage else self.world

    def sample_scan(self) -> Scan:
        """Return a scan from the start, which shows the lidar's geometry."""
        return self._simulator(self._generator()).scan()

    def progress_keeper(self) -> ProgressKeeper:
        """Return what reads and writes the progress file, which only `cover` has."""
        values = self.navigator_values if self.mission == "cover" else {}
        return ProgressKeeper(ProgressSettings.from_values(values))

    def build(self, keeper: ProgressKeeper) -> tuple[Simulator, Localizer | None, Mission]:
        """Return the same objects that the nodes would make from these parameters."""
        rng, job = self._generator(), Job(self.mission, self.goal_sent)
        given: dict[str, Any] = {"keep_out": self.keep_out, "cabinets": self.cabinets}
        known = self.grid if self.has_map else None
        navigator = make_mission(job, known, self.navigator_values, keeper=keeper, **given)
        has_localizer = self.localizer_node not in ("", "mapper")  # a run makes its own mapper
        localizer = self._localizer(self.grid) if has_localizer else None
        return self._simulator(rng, self._stage(rng)), localizer, navigator

    def _checked(self) -> "FloorSetup":
        """Refuse what cannot be done, and fill in what only the built mission can tell."""
        keeper = self.progress_keeper()
        simulator, _, navigator = self.build(keeper)
        self.sensing(simulator)
        if self.goal and not self.has_map:  # judged as by a robot that knows the world
            navigator = GoTo(self.world, GoToSettings.from_values(self.navigator_values))
            navigator.goal = self.goal
        if self.mission == "explore":
            navigator = AreaCoverage(self.world, self._as_coverage())
        ample_time, saved = check_job(navigator, self.start, self.cabinets), keeper.saved
        ample_time = _LONGEST_DAY if self.mission == "jobs" else ample_time
        resumed = saved.covered if saved and not saved.is_finished else None
        return replace(self, time_limit=self.time_limit or ample_time, resumed=resumed)

    def _as_coverage(self) -> AreaCoverageSettings:
        """An exploration takes no longer than to cover the floor in lanes of ten robots' widths."""
        job = AreaCoverageSettings.from_values(self.navigator_values)
        return replace(job, tool_width=min(20 * job.robot_radius, 10))

    def _stage(self, rng: np.random.Generator) -> DynamicWorld | None:
        script = self.happenings
        if not script.changes_world:
            return None
        return DynamicWorld(self.world, script, self.robot.robot_radius, rng, self.start)


def _composed(frame: Pose, goal: Pose) -> Pose:
    """Return a goal in an outer frame. A yaw of NaN stays that."""
    placed = frame.compose(goal._replace(yaw=0.0) if math.isnan(goal.yaw) else goal)
    return placed._replace(yaw=math.nan) if math.isnan(goal.yaw) else placed


def _check_choices(mission: str, request: Request) -> None:
    if mission == "goto" and not request.goal:
        raise InputError("goto needs --goal X Y [YAW]")
    if request.localizer == EXTERNAL:
        raise InputError("a run in the simulator has no external SLAM; use simulation.launch.py")
    is_told = request.localizer or request.known_start or request.landmarks or request.sensor
    if mission == "escape" and is_told:
        raise InputError("escape runs no localizer, so it takes no known start and no landmarks")
