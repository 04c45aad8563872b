"""Everything that decides a simulated mission, checked before anything runs."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grid_core.errors import InputError, located
from grid_core.formats.landmarks_yaml import load_landmarks
from grid_core.formats.maps import load_grid, load_map
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose, wrap_angle
from grid_core.grid import Grid
from grid_core.maze import CellSettings, Maze
from grid_core.maze_grid import draw_maze, read_maze_from_grid
from grid_core.robot import RobotSettings
from grid_core.settings import Settings
from grid_localization.scan_localizer import ScanLocalizer
from grid_localization.scan_settings import ScanLocalizerSettings
from grid_localization.wall_localizer import WallLocalizer, WallLocalizerSettings
from grid_navigation.cell_coverage import CellCoverage, CellCoverageSettings
from grid_simulation.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.placement import random_start
from grid_simulation.scene import Scene
from grid_simulation.simulator import Simulator, SimulatorSettings
from gridnav.landmark_setup import landmark_values
from gridnav.node_processes import LOCALIZER_NODES
from gridnav.sensing import Sensing
from landmark_trilateration.beacon_ekf import BeaconEkf
from landmark_trilateration.detectors.settings import DetectorSettings
from landmark_trilateration.settings import BeaconEkfSettings, TrilaterationSettings
from landmark_trilateration.trilaterator import Trilaterator

NODE_SETTINGS: dict[str, type[Settings]] = {
    "simulator": SimulatorSettings,
    "wall_localizer": WallLocalizerSettings,
    "scan_localizer": ScanLocalizerSettings,
    "landmark_detector": DetectorSettings,
    "trilateration": TrilaterationSettings,
    "beacon_ekf": BeaconEkfSettings,
    "coverage_navigator": CellCoverageSettings,
}
Localizer = WallLocalizer | ScanLocalizer | Trilaterator | BeaconEkf


@dataclass(frozen=True, eq=False)
class Scenario:
    """A map, the world that it stands for, a start, and each node's parameters."""

    map_file: Path
    world_file: Path
    grid: Grid  # the map
    maze: Maze  # as the nodes read it from the map
    world: Grid  # with any cylinders drawn in
    start: Pose
    parameters: dict[str, dict[str, Any]]  # of the simulator, localizer, navigator and any detector
    scene: Scene | None = None  # if the localizer goes by landmarks

    @staticmethod
    def load(
        map_file: Path,
        *,
        world_file: Path | None = None,
        cell_size: float | None = None,
        resolution: float | None = None,
        localizer: str = "wall",
        start: Pose | None = None,
        known_start: bool = False,
        seed: int = 0,
        parameters: ParameterFile | None = None,
        landmarks: str = "",
        sensor: str = "",
    ) -> "Scenario":
        """Read the files. With no `start`, the seed picks one."""
        parameters = parameters or ParameterFile()
        given = {
            node: parameters.values_for(node)
            for node in ("simulator", LOCALIZER_NODES[localizer], "coverage_navigator")
        }
        shared = shared_values(parameters.values_for)
        if cell_size is None and "cell_size" in shared:
            cell_size = CellSettings.from_values(shared).cell_size
        loaded = load_map(map_file, cell_size, resolution)
        if isinstance(loaded, Maze):
            cell_size, grid = loaded.cell_size, draw_maze(loaded)
        else:
            cell_size = CellSettings().cell_size if cell_size is None else cell_size
            grid = loaded
        with located(map_file):
            maze = read_maze_from_grid(grid, CellSettings(cell_size).cell_size)
        world = load_grid(world_file, cell_size, resolution) if world_file else grid

        scene = None
        if needed := landmark_values(localizer, maze, parameters.values_for, landmarks, sensor):
            given |= {node: parameters.values_for(node) | own for node, own in needed.items()}
            scene = Scene(world, load_landmarks(needed["simulator"]["landmarks_file"]))
            world = scene.floor_plan
        else:
            given["simulator"].pop("landmarks_file", None)

        values = {
            node: {"seed": seed + index} | shared | own | {"cell_size": cell_size}
            for index, (node, own) in enumerate(given.items())
        }
        values["simulator"].setdefault("bumper_reach", SimulatorSettings().bumper_reach * cell_size)
        values["simulator"]["resolution"] = resolution or 0.0
        if start is None:
            radius = RobotSettings.from_values(values["simulator"]).robot_radius
            start = random_start(maze, world, radius, np.random.default_rng([seed, 1]))
        start = start._replace(yaw=wrap_angle(start.yaw))
        if maze.cell_at(start) not in maze:
            raise InputError(f"the start ({start.x:g}, {start.y:g}) is outside the maze")
        if known_start and localizer in ("scan", "ekf"):
            hint = {f"initial_pose.{axis}": value for axis, value in start._asdict().items()}
            values[LOCALIZER_NODES[localizer]] |= {"set_initial_pose": True, **hint}
        elif known_start and localizer == "wall":
            values["wall_localizer"] |= {
                "start_cell": maze.number(maze.cell_at(start)),
                "start_yaw": start.yaw,
                "use_start_yaw": True,
            }
        scenario = Scenario(
            map_file, world_file or map_file, grid, maze, world, start, values, scene
        )
        # So that a bad start or parameter is refused before any process runs:
        scenario.sensing(scenario.build()[0])
        return scenario

    def build(self) -> tuple[Simulator, Localizer, CellCoverage]:
        """Return the same objects that the nodes would make from these parameters."""
        robot, localizer, navigator, *_ = self.parameters.values()
        seed = WallLocalizerSettings.specs()["seed"]
        rngs = [
            np.random.default_rng(seed.clean("seed", values["seed"]))
            for values in (robot, localizer, navigator)
        ]
        sensors = None
        if self.scene:
            sensors = LandmarkSensors(
                self.scene, LandmarkSensorSettings.from_values(robot), rngs[0]
            )
        settings = SimulatorSettings.from_values(robot)
        return (
            Simulator(self.world, self.start, settings, rngs[0], sensors),
            self._localizer(localizer, rngs[1]),
            CellCoverage(self.maze, CellCoverageSettings.from_values(navigator), rngs[2]),
        )

    def sensing(self, robot: Simulator) -> Sensing | None:
        """Return what stands for the detector, if the localizer goes by landmarks."""
        if self.scene is None:
            return None
        settings = DetectorSettings.from_values(self.parameters.get("landmark_detector", {}))
        with located(self.parameters["simulator"]["landmarks_file"]):
            return Sensing(robot, settings)

    def _localizer(self, values: dict[str, Any], rng: np.random.Generator) -> Localizer:
        if self.scene and self.localizer_node == "beacon_ekf":
            return BeaconEkf(self.scene.landmarks, BeaconEkfSettings.from_values(values))
        if self.scene:
            return Trilaterator(self.scene.landmarks, TrilaterationSettings.from_values(values))
        if self.localizer_node == "scan_localizer":
            return ScanLocalizer(self.grid, ScanLocalizerSettings.from_values(values))
        return WallLocalizer(self.maze, WallLocalizerSettings.from_values(values), rng)

    @property
    def localizer_node(self) -> str:
        """The name of the localizer's node."""
        return next(name for name in self.parameters if name in LOCALIZER_NODES.values())

    @property
    def robot(self) -> RobotSettings:
        """The simulated robot's size and limits."""
        return RobotSettings.from_values(self.parameters["simulator"])

    @property
    def time_limit(self) -> float:
        """Simulated seconds after which a mission has surely gone wrong."""
        robot = RobotSettings.from_values(self.parameters["coverage_navigator"])
        slow_move = self.maze.cell_size / robot.max_linear_speed + 3 / robot.max_angular_speed + 2
        return 120 + 6 * slow_move * self.maze.width * self.maze.height


def shared_values(values_for: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    """Return what describes the robot and the maze, so that it need be given to one node only."""
    names = {*RobotSettings.specs(), "cell_size", "enable_stamped_cmd_vel"}
    names |= {"global_frame_id", "odom_frame_id", "base_frame_id"}
    sections = [values_for(node) for node in ("map_server", *NODE_SETTINGS)]
    shared = {name: own[name] for own in sections for name in sorted(names & own.keys())}
    if shared.get("cell_size") == 0:  # the map server's way to say "the file's own"
        del shared["cell_size"]
    return shared
