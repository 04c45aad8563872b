"""A simulated robot in its world, with each node's parameters."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import Grid, Localizer, Maze, ParameterFile, Pose, RobotSettings, load_landmarks
from grid_core.errors import InputError, located
from grid_core.formats.maps.loading import as_grid
from grid_simulation import Simulator, SimulatorSettings
from grid_simulation.nodes.settings import RunSettings
from grid_simulation.sensors.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scene import Scene
from gridnav.bringup.localizers import make_localizer
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.parameters import initial_pose_values, start_of
from gridnav.bringup.plan import BringupPlan, Request, _file_of
from gridnav.simulation.sensing import Sensing
from landmark_trilateration.detectors.settings import DetectorSettings

_IN_REQUEST = {"map_file": "map", "building": "map", "world_file": "world", "parameters": "params"}
_IN_REQUEST |= {"scenario_file": "scenario", "happenings": "scenario"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """A map, the world that it stands for, a start, and each node's parameters."""

    map_file: Path | None
    world_file: Path | None
    grid: Grid  # the map, or the world if the robot has none
    world: Grid  # with any cylinders drawn in
    start: Pose
    parameters: dict[str, dict[str, Any]]  # by node
    scene: Scene | None  # if the world has landmarks
    time_limit: float  # simulated s after which the mission has failed

    @property
    def localizer_node(self) -> str:
        """The name of the localizer's node, or nothing if there is none."""
        names = *LOCALIZER_NODES.values(), "mapper"
        return next((name for name in self.parameters if name in names), "")

    @property
    def navigator_node(self) -> str:
        """The name of the navigator's node."""
        return "navigator" if "navigator" in self.parameters else "coverage_navigator"

    @property
    def robot(self) -> RobotSettings:
        """The simulated robot's size and limits."""
        return RobotSettings.from_values(self.parameters["simulator"])

    def sensing(self, robot: Simulator) -> Sensing | None:
        """Return what stands for the detector, if the localizer or a job goes by landmarks."""
        may_search = self.scene and self.parameters.get("navigator", {}).get("mission") == "jobs"
        if not (may_search or "landmarks_file" in self.parameters.get(self.localizer_node, {})):
            return None
        settings = DetectorSettings.from_values(self.parameters.get("landmark_detector", {}))
        with located(self.parameters["simulator"]["landmarks_file"]):
            return Sensing(robot, settings)

    def _fix_start(self, *, is_known: bool) -> None:
        """Give the simulator the start that was chosen, and the localizer too if it is to know."""
        self.parameters["simulator"] |= start_of({}, self.start)
        if is_known and self.localizer_node in (
            "scan_localizer",
            "beacon_ekf",
            "fastslam",
            "mapper",
        ):
            self.parameters[self.localizer_node] |= initial_pose_values(self.start)

    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(RunSettings.from_values(self.parameters["simulator"]).seed)

    def _simulator(self, rng: np.random.Generator, stage: DynamicWorld | None = None) -> Simulator:
        values, sensors = self.parameters["simulator"], None
        if self.scene:
            sensors = LandmarkSensors(self.scene, LandmarkSensorSettings.from_values(values), rng)
        settings = SimulatorSettings.from_values(values)
        return Simulator(self.world, self.start, settings, rng, sensors, stage)

    def _localizer(self, known: Grid | Maze) -> Localizer:
        node = self.localizer_node
        by_landmarks = self.scene if node in ("beacon_ekf", "trilateration") else None
        world = by_landmarks.landmarks if by_landmarks else known
        return make_localizer(node, world, self.parameters[node])


def _plan_of(arguments: Mapping[str, Any]) -> BringupPlan:
    """Return the plan for the arguments of a `load` or a `make`, which cover area by default."""
    given = {_IN_REQUEST.get(name, name): value for name, value in arguments.items()}
    given.pop("keep_out", None)
    mode = {"mode": "area"} if given["mission"] == "cover" else {}
    given["settings"] = mode | dict(given.get("settings") or {})
    given["params"] = given["params"] or ParameterFile()
    return BringupPlan.of(Request(simulated=True, **given))


def _common_fields(plan: BringupPlan) -> dict[str, Any]:
    """Return what every Setup takes from a plan as it is."""
    request, nodes = plan.request, deepcopy(plan.nodes)
    is_unmapped = "mapper" in nodes or (plan.map is None and plan.job == "goto")
    building = plan.world if is_unmapped else plan.map
    if building is None or "simulator" not in nodes or plan.job == "none":
        raise InputError("a simulation needs a map, a mission and a simulated request")
    grid = as_grid(building)
    world = as_grid(plan.world) if plan.world and plan.map else grid
    scene = scene_in(world, nodes)
    files = {"map_file": _file_of(request.map)}
    files["world_file"] = _file_of(request.world or request.map)
    world = scene.floor_plan if scene else world
    return files | {"grid": grid, "world": world, "scene": scene, "parameters": nodes}


def scene_in(world: Grid, values: dict[str, dict[str, Any]]) -> Scene | None:
    """Return the world with its landmarks, if the simulator's parameters name any."""
    file = values["simulator"].get("landmarks_file")
    return Scene(world, load_landmarks(file)) if file else None
