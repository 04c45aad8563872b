"""Released functions and tables that the plan has replaced. gridnav itself uses none of them."""

from collections.abc import Iterable
from typing import Any

from grid_core import ParameterFile, Settings
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings
from grid_mapping.corners.localizer import CornerLocalizer, CornerLocalizerSettings
from grid_navigation import CellCoverageSettings
from grid_ros.settings import MapFileSettings
from grid_simulation import SimulatorSettings
from gridnav.bringup.nodes import setting_groups
from gridnav.bringup.parameters import given_cell_size, shared_values
from gridnav.bundled import find_map
from landmark_trilateration import BeaconEkf, BeaconEkfSettings, TrilaterationSettings, Trilaterator
from landmark_trilateration.detectors.settings import DetectorSettings

Localizer = WallLocalizer | ScanLocalizer | Trilaterator | BeaconEkf | CornerLocalizer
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
FLOOR_SETTINGS = {
    node: tuple(group for group in setting_groups(node) if group is not CellCoverageSettings)
    for node in ("coverage_navigator", "navigator")
}


def node_values(
    nodes: Iterable[str],
    parameters: ParameterFile,
    for_landmarks: dict[str, dict[str, Any]],
    seed: int,
) -> dict[str, dict[str, Any]]:
    """Return the parameters of some nodes, and of any other that the landmarks call for."""
    given = {node: parameters.values_for(node) for node in (*nodes, *for_landmarks)}
    given["simulator"].pop("landmarks_file", None)
    shared = shared_values(parameters.values_for)
    return {
        node: {"seed": seed + index} | shared | own | for_landmarks.get(node, {})
        for index, (node, own) in enumerate(given.items())
    }


def values_in(parameters: ParameterFile, namespace: str, node: str) -> dict[str, Any]:
    """Return a node's parameters: its plain section, and over that its namespaced one."""
    return parameters.within(namespace).values_for(node)


def extra_values(
    parameters: ParameterFile, namespace: str, node: str, also: str = ""
) -> dict[str, Any]:
    """Return what a node should get from the file, though ROS alone would not hand it over."""
    seen_by_ros = parameters.within("").values_for(f"{namespace}/{node}".strip("/"))
    file = parameters.within(namespace)
    wanted = shared_values(file.values_for) if node == "simulator" else {}
    wanted |= file.values_for(also or node, node)
    return {name: value for name, value in wanted.items() if seen_by_ros.get(name) != value}


def cell_size_for(map_name: str, parameters: ParameterFile, namespace: str, given: str) -> float:
    """Return the launch argument if given, else the parameter file's value, else the maze's own."""
    size = given_cell_size(parameters.within(namespace), given)
    return MapFileSettings(str(find_map(map_name)), size or 0).maze_cell_size()
