"""What all simulated missions share: each node's parameters, the simulator and the localizer."""

from collections.abc import Callable, Iterable
from typing import Any

from grid_core.base.robot import RobotSettings
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from grid_core.settings import Settings
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings
from grid_mapping.corners.localizer import CornerLocalizer, CornerLocalizerSettings
from grid_navigation.missions.cell_coverage import CellCoverageSettings
from grid_simulation.simulator import SimulatorSettings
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
