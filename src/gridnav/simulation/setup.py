"""A simulated robot in its world, with each node's parameters."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grid_core.base.robot import RobotSettings
from grid_core.errors import located
from grid_core.formats.maps.landmarks_yaml import load_landmarks
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_localization.walls.localizer import WallLocalizerSettings
from grid_mapping.corners.localizer import CornerLocalizer, CornerLocalizerSettings
from grid_simulation.sensors.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scene import Scene
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.wiring import Localizer
from gridnav.simulation.sensing import Sensing
from landmark_trilateration.detectors.settings import DetectorSettings
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.multilateration.localizer import Trilaterator
from landmark_trilateration.settings import BeaconEkfSettings, TrilaterationSettings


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


def scene_in(world: Grid, values: dict[str, dict[str, Any]]) -> Scene | None:
    """Return the world with its landmarks, if the simulator's parameters name any."""
    file = values["simulator"].get("landmarks_file")
    return Scene(world, load_landmarks(file)) if file else None
