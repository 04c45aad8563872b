"""The groups of settings that each node's parameters come from. This needs no ROS."""

from dataclasses import dataclass

from grid_core import Pose, Settings, setting
from grid_ros.nodes.settings import GreySettings
from grid_ros.settings import CommandSettings, FrameSettings, LandmarkFileSettings, MapFileSettings
from grid_simulation._battery import SimulatedBatterySettings
from grid_simulation.sensors.landmark_sensors import LandmarkSensorSettings
from grid_simulation.simulator import SimulatorSettings

_FAR = (-1e6, 1e6)


@dataclass(frozen=True)
class RunSettings(Settings):
    """How the simulation is started and paced."""

    start_x: float = setting(0.5, "Where the robot starts", "m", _FAR, fixed=True)
    start_y: float = setting(0.5, "Where the robot starts", "m", _FAR, fixed=True)
    start_yaw: float = setting(0.0, "Its heading there", "rad", (-7, 7), fixed=True)
    random_start: bool = setting(
        False, "Start anywhere instead: in the scenario's start area, if it has one", fixed=True
    )
    scenario_file: str = setting("", "A scenario YAML of boxes, doors and people", fixed=True)
    seed: int = setting(0, "Seed of all noise", "", (0, 2**53), fixed=True)
    speed_factor: float = setting(1.0, "Simulated seconds a real second", "", (0.01, 1000))
    wait_for_commands: bool = setting(
        False, "Hold the clock while `cmd_vel` lags, so that a slow computer changes nothing"
    )
    laser_frame_id: str = setting("base_scan", "The lidar's frame", fixed=True)
    sensor_frame_id: str = setting("landmark_sensor", "The camera's or antenna's frame", fixed=True)

    @property
    def start(self) -> Pose | None:
        """The start, unless it is random."""
        return None if self.random_start else Pose(self.start_x, self.start_y, self.start_yaw)


GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "simulator": (
        MapFileSettings,
        GreySettings,
        RunSettings,
        SimulatorSettings,
        FrameSettings,
        CommandSettings,
        LandmarkFileSettings,
        LandmarkSensorSettings,
        SimulatedBatterySettings,
    )
}
