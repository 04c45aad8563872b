"""What all simulated missions share: each node's parameters, the simulator and the localizer."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grid_core.base.robot import RobotSettings
from grid_core.errors import located
from grid_core.formats.maps.landmarks_yaml import load_landmarks
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_core.settings import Settings
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings
from grid_mapping.corners.localizer import CornerLocalizer, CornerLocalizerSettings
from grid_navigation.missions.cell_coverage import CellCoverageSettings
from grid_simulation.sensors.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scene import Scene
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.simulation.sensing import Sensing
from landmark_trilateration.detectors.settings import DetectorSettings
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.multilateration.localizer import Trilaterator
from landmark_trilateration.settings import BeaconEkfSettings, TrilaterationSettings

NODE_SETTINGS: dict[str, type[Settings]] = {
    "simulator": SimulatorSettings,
    "wall_localizer": WallLocalizerSettings,
    "scan_localizer": ScanLocalizerSettings,
    "landmark_detector": DetectorSettings,
    "trilateration": TrilaterationSettings,
    "beacon_ekf": BeaconEkfSettings,
    "fastslam": CornerLocalizerSettings,
    "coverage_navigator": CellCoverageSettings,
}
Localizer = WallLocalizer | ScanLocalizer | Trilaterator | BeaconEkf | CornerLocalizer


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """A map, the world that it stands for, a start, and each node's parameters."""

    map_file: Path | None
    world_file: Path | None
    grid: Grid  # the map
    world: Grid  # with any cylinders drawn in
    start: Pose
    parameters: dict[str, dict[str, Any]]  # of the simulator, localizer, navigator and any detector
    scene: Scene | None  # if the localizer goes by landmarks
    time_limit: float  # simulated s after which the mission has failed

    @property
    def localizer_node(self) -> str:
        """The name of the localizer's node, or nothing if there is none."""
        return next((name for name in self.parameters if name in LOCALIZER_NODES.values()), "")

    @property
    def navigator_node(self) -> str:
        """The name of the navigator's node."""
        return "navigator" if "navigator" in self.parameters else "coverage_navigator"

    @property
    def robot(self) -> RobotSettings:
        """The simulated robot's size and limits."""
        return RobotSettings.from_values(self.parameters["simulator"])

    def sensing(self, robot: Simulator) -> Sensing | None:
        """Return what stands for the detector, if the localizer goes by landmarks."""
        if self.scene is None:
            return None
        settings = DetectorSettings.from_values(self.parameters.get("landmark_detector", {}))
        with located(self.parameters["simulator"]["landmarks_file"]):
            return Sensing(robot, settings)

    def _generator(self, node: str) -> np.random.Generator:
        seed = WallLocalizerSettings.specs()["seed"].clean("seed", self.parameters[node]["seed"])
        return np.random.default_rng(seed)

    def _simulator(self, rng: np.random.Generator, stage: DynamicWorld | None = None) -> Simulator:
        values, sensors = self.parameters["simulator"], None
        if self.scene:
            sensors = LandmarkSensors(self.scene, LandmarkSensorSettings.from_values(values), rng)
        settings = SimulatorSettings.from_values(values)
        return Simulator(self.world, self.start, settings, rng, sensors, stage)

    def _localizer(self) -> Localizer:
        values = self.parameters[self.localizer_node]
        if self.scene and self.localizer_node == "beacon_ekf":
            return BeaconEkf(self.scene.landmarks, BeaconEkfSettings.from_values(values))
        if self.scene:
            return Trilaterator(self.scene.landmarks, TrilaterationSettings.from_values(values))
        if self.localizer_node == "fastslam":
            return CornerLocalizer(self.grid, CornerLocalizerSettings.from_values(values))
        return ScanLocalizer(self.grid, ScanLocalizerSettings.from_values(values))


def node_values(
    nodes: Iterable[str],
    parameters: ParameterFile,
    for_landmarks: dict[str, dict[str, Any]],
    seed: int,
) -> dict[str, dict[str, Any]]:
    """Return the parameters of some nodes, and of any other that the landmarks call for."""
    given = {node: parameters.values_for(node) for node in nodes}
    given["simulator"].pop("landmarks_file", None)
    given |= {node: parameters.values_for(node) | own for node, own in for_landmarks.items()}
    shared = shared_values(parameters.values_for)
    return {
        node: {"seed": seed + index} | shared | own
        for index, (node, own) in enumerate(given.items())
    }


def scene_in(world: Grid, values: dict[str, dict[str, Any]]) -> Scene | None:
    """Return the world with its landmarks, if the simulator's parameters name any."""
    file = values["simulator"].get("landmarks_file")
    return Scene(world, load_landmarks(file)) if file else None


def initial_pose_values(start: Pose) -> dict[str, Any]:
    """Return the parameters that tell a localizer where the robot starts."""
    hint = {f"initial_pose.{axis}": value for axis, value in start._asdict().items()}
    return {"set_initial_pose": True, **hint}


def motion_model_values(robot: dict[str, Any], localizer: dict[str, Any]) -> dict[str, Any]:
    """Return what tells a holonomic robot's scan localizer so, unless it has been told a model."""
    if "robot_model_type" in localizer or not RobotSettings.from_values(robot).holonomic:
        return {}
    return {"robot_model_type": "nav2_amcl::OmniMotionModel"}


def shared_values(values_for: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    """Return what describes the robot and the maze, so that it need be given to one node only."""
    names = {*RobotSettings.specs(), "cell_size", "enable_stamped_cmd_vel"}
    names |= {"global_frame_id", "odom_frame_id", "base_frame_id"}
    sections = [values_for(node) for node in ("map_server", "navigator", *NODE_SETTINGS)]
    shared = {name: own[name] for own in sections for name in sorted(names & own.keys())}
    if shared.get("cell_size") == 0:  # the map server's way to say "the file's own"
        del shared["cell_size"]
    return shared
