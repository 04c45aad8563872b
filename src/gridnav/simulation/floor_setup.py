"""Everything that decides a simulated mission on open floor, checked before anything runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from grid_core.base.robot import RobotSettings
from grid_core.errors import InputError
from grid_core.formats.maps.floor_plan_json import holds_floor_plan, load_floor_plan
from grid_core.formats.maps.loading import load_grid, load_map
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose, wrap_angle
from grid_core.maps.floor_plan import Cabinet, FloorPlan
from grid_core.maps.floor_plan_grid import draw_floor_plan
from grid_core.maps.grid import Grid
from grid_core.mazes.maze import CellSettings, Maze
from grid_core.mazes.maze_grid import draw_maze
from grid_core.sensors.scan import Scan
from grid_core.settings import Settings
from grid_navigation.jobs.files import KeepOutSettings, MissionChoice, RoomChoice
from grid_navigation.jobs.progress_keeper import ProgressKeeper, ProgressSettings
from grid_navigation.missions.area_coverage import AreaCoverageSettings
from grid_navigation.missions.delivery import Delivery, DeliverySettings
from grid_navigation.missions.escape import Escape, EscapeSettings
from grid_navigation.missions.goto import GoTo, GoToSettings
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_navigation.planning.keep_out import with_keep_out
from grid_simulation.simulator import Simulator
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.escape_room import EscapeRoom
from grid_simulation.world.scenario import Scenario, load_scenario
from gridnav.bringup._feasibility import check_job, check_overlap, check_start
from gridnav.bringup.landmarks import landmark_values
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.wiring import (
    Localizer,
    initial_pose_values,
    motion_model_values,
    node_values,
    shared_values,
)
from gridnav.bundled import scenario_for, usual_parameters
from gridnav.simulation.setup import Setup, scene_in

_MISSIONS = "cover", "goto", "deliver", "escape"
FLOOR_SETTINGS: dict[str, tuple[type[Settings], ...]] = {
    "coverage_navigator": (AreaCoverageSettings, KeepOutSettings, ProgressSettings, RoomChoice),
    "navigator": (MissionChoice, GoToSettings, DeliverySettings, EscapeSettings, KeepOutSettings),
}
Building = Grid | Maze | FloorPlan


@dataclass(frozen=True, eq=False, kw_only=True)
class FloorSetup(Setup):
    """An area to cover, a goal, a delivery or an escape. Make one with `load` or `make`."""

    mission: str
    happenings: Scenario  # with its random boxes already placed
    cabinets: tuple[Cabinet, ...]
    goal: Pose | None  # a yaw of NaN is any
    keep_out: Grid | None
    room: EscapeRoom | None  # for an escape that has no finish line
    resumed: Grid | None = None  # what the progress file says was covered before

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
        """Read the files, and pass the other options to `make`.

        A bundled building brings its robot, and its scenario unless `scenario_file` is "none".
        """
        if parameters is None:
            usual = usual_parameters(map_file, world_file)
            parameters = ParameterFile.load(usual) if usual else ParameterFile()
        if cell_size is None and "cell_size" in (shared := shared_values(parameters.values_for)):
            cell_size = CellSettings.from_values(shared).cell_size

        def read(path: Path) -> Building:
            if holds_floor_plan(path):
                return load_floor_plan(path)
            return load_map(path, cell_size, resolution)

        given = parameters.values_for(_navigator_of(mission)) | dict(options.get("settings") or {})
        if (mask := KeepOutSettings.from_values(given).keep_out_file) and mission != "escape":
            options["keep_out"] = load_grid(Path(mask).expanduser(), cell_size, resolution)
        in_parameters = parameters.values_for("simulator").get("scenario_file")
        script = scenario_for(world_file or map_file, scenario_file or in_parameters)
        made = FloorSetup.make(
            mission,
            read(map_file),
            world=read(world_file) if world_file else None,
            happenings=load_scenario(script) if script else None,
            parameters=parameters,
            **options,
        )
        made.parameters["simulator"] |= {"cell_size": cell_size or 0, "resolution": resolution or 0}
        return replace(made, map_file=map_file, world_file=world_file or map_file)

    @staticmethod
    def make(
        mission: str,
        building: Building,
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
        seed: int = 0,
        landmarks: str = "",
        sensor: str = "",
        time_limit: float | None = None,
    ) -> "FloorSetup":
        """`building` is the map. `settings` are the navigator's, and win over `parameters`."""
        _check_choices(mission, goal, localizer, is_told=known_start or bool(landmarks or sensor))
        parameters, happenings = parameters or ParameterFile(), happenings or Scenario()
        navigator, grid = _navigator_of(mission), _as_grid(building)
        localizer = localizer or "scan"
        maze = building if isinstance(building, Maze) else None
        needed = landmark_values(
            localizer, maze, parameters.values_for, landmarks, sensor, navigator
        )
        sensing = [] if mission == "escape" else [LOCALIZER_NODES[localizer]]
        values = node_values(["simulator", *sensing, navigator], parameters, needed, seed)
        values[navigator] |= {"mode": "area"} if mission == "cover" else {"mission": mission}
        values[navigator] |= settings or {}
        if mission == "cover":
            job = values[navigator]
            job["zone"] = (
                RoomChoice.from_values(job).applied(AreaCoverageSettings.from_values(job)).zone
            )
            job["rooms"] = ""
        if "scan_localizer" in values:
            own = values["scan_localizer"]
            own |= motion_model_values(values["simulator"], own)
        cabinets = building.cabinets if isinstance(building, FloorPlan) else ()
        if mission == "deliver":
            cabinets = _cabinets_to_visit(building, values[navigator], happenings)

        real = grid if world is None else _as_grid(world)
        if world is not None:
            check_overlap(grid, real)
        scene = scene_in(real, values)
        real = scene.floor_plan if scene else real
        radius = RobotSettings.from_values(values["simulator"]).robot_radius
        has_no_finish = mission == "escape" and not happenings.finish
        room = EscapeRoom.find(real, radius) if has_no_finish else None
        allowed = with_keep_out(grid, keep_out) if keep_out else grid
        within: Grid | None = None if allowed is real else allowed
        if mission == "escape":
            has_start = start or happenings.start
            within = None if has_start else (room or EscapeRoom.find(real, radius)).inside
        if start:
            start = start._replace(yaw=wrap_angle(start.yaw))
            check_start(start, real, real if mission == "escape" else grid, keep_out)
        target = Pose(*(*goal, math.nan)[:3]) if goal else None
        keep_free = [cabinet.stand for cabinet in cabinets] + ([target] if target else [])
        rng = np.random.default_rng([seed, 1])
        stage = DynamicWorld(real, happenings, radius, rng, start, keep_free, within)
        if known_start and localizer in ("scan", "ekf", "fastslam"):
            values[LOCALIZER_NODES[localizer]] |= initial_pose_values(stage.start)
        return FloorSetup(
            map_file=None,
            world_file=None,
            grid=grid,
            world=real,
            start=stage.start,
            parameters=values,
            scene=scene,
            time_limit=time_limit or 0.0,
            mission=mission,
            happenings=replace(happenings, boxes=stage.boxes, random_boxes=0),
            cabinets=cabinets,
            goal=target,
            keep_out=keep_out,
            room=room,
        )._checked()

    @property
    def navigator_values(self) -> dict[str, Any]:
        """The navigator's parameters."""
        return self.parameters[self.navigator_node]

    @property
    def order(self) -> list[int]:
        """The cabinets of a delivery."""
        return DeliverySettings.from_values(self.navigator_values).order(len(self.cabinets))

    def world_at(self, time: float) -> Grid:
        """Return the world with its boxes, and the doors that are due to be closed at a time."""
        stage = self._stage(self._generator("simulator"))
        return stage.world_at(time) if stage else self.world

    def sample_scan(self) -> Scan:
        """Return a scan from the start, which shows the lidar's geometry."""
        return self._simulator(self._generator("simulator")).scan()

    def progress_keeper(self) -> ProgressKeeper:
        """Return what reads and writes the progress file, which only `cover` has."""
        values = self.navigator_values if self.mission == "cover" else {}
        return ProgressKeeper(ProgressSettings.from_values(values))

    def build(self, keeper: ProgressKeeper) -> tuple[Simulator, Localizer | None, OpenFloorMission]:
        """Return the same objects that the nodes would make from these parameters."""
        rng = self._generator("simulator")
        return (
            self._simulator(rng, self._stage(rng)),
            self._localizer() if self.localizer_node else None,
            self._navigator(keeper),
        )

    def _checked(self) -> "FloorSetup":
        """Refuse what cannot be done, and fill in what only the built mission can tell."""
        keeper = self.progress_keeper()
        simulator, _, navigator = self.build(keeper)
        self.sensing(simulator)
        ample_time, saved = check_job(navigator, self.start, self.cabinets), keeper.saved
        resumed = saved.covered if saved and not saved.is_finished else None
        return replace(self, time_limit=self.time_limit or ample_time, resumed=resumed)

    def _stage(self, rng: np.random.Generator) -> DynamicWorld | None:
        script = self.happenings
        if not (script.boxes or script.doors or script.people or script.random_people):
            return None
        return DynamicWorld(self.world, script, self.robot.robot_radius, rng, self.start)

    def _navigator(self, keeper: ProgressKeeper) -> OpenFloorMission:
        values = self.navigator_values
        if self.mission == "escape":
            return Escape(EscapeSettings.from_values(values))
        if self.mission == "cover":
            return keeper.begin(self.grid, AreaCoverageSettings.from_values(values), self.keep_out)
        grid, keep_out = self.grid, self.keep_out
        if self.goal is None:
            return Delivery(grid, self.cabinets, DeliverySettings.from_values(values), keep_out)
        navigator = GoTo(grid, GoToSettings.from_values(values), keep_out)
        if not navigator.set_goal(self.goal):
            raise InputError(navigator.reason)
        return navigator


def _navigator_of(mission: str) -> str:
    return "coverage_navigator" if mission == "cover" else "navigator"


def _as_grid(building: Building) -> Grid:
    if isinstance(building, FloorPlan):
        return draw_floor_plan(building)
    return draw_maze(building) if isinstance(building, Maze) else building


def _check_choices(
    mission: str, goal: Sequence[float] | None, localizer: str, *, is_told: bool
) -> None:
    if mission not in _MISSIONS:
        raise InputError(f"the mission must be one of {', '.join(_MISSIONS)}, not {mission!r}")
    if (mission == "goto") != (goal is not None):
        raise InputError(f"{mission} takes no goal" if goal else "goto needs --goal X Y [YAW]")
    if mission == "escape" and (localizer or is_told):
        raise InputError("escape runs no localizer, so it takes no known start and no landmarks")
    if localizer == "wall":
        raise InputError("the wall localizer is for a maze's cells; use scan, or another")


def _cabinets_to_visit(
    building: Building, navigator: dict[str, Any], happenings: Scenario
) -> tuple[Cabinet, ...]:
    """Return the floor plan's cabinets, and give the navigator an order if it has none."""
    if not DeliverySettings.from_values(navigator).cabinets:
        navigator["cabinets"] = " ".join(map(str, happenings.cabinets))
    if (choice := MissionChoice.from_values(navigator)).floor_plan_file:
        return choice.load_cabinets()
    if not isinstance(building, FloorPlan):
        raise InputError("deliver needs cabinets: give a floor plan as the map, or floor_plan_file")
    return building.cabinets
