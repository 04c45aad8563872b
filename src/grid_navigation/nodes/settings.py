"""The groups of settings that each node's parameters come from. This needs no ROS."""

from grid_core.settings import Settings
from grid_navigation.cells.controller import CellControllerSettings
from grid_navigation.jobs.files import KeepOutSettings, MissionChoice, RoomChoice
from grid_navigation.jobs.progress_keeper import ProgressSettings
from grid_navigation.missions.area_coverage import AreaCoverageSettings
from grid_navigation.missions.cell_coverage import CellCoverageSettings
from grid_navigation.missions.delivery import DeliverySettings
from grid_navigation.missions.escape import EscapeSettings
from grid_navigation.missions.goto import GoToSettings
from grid_ros.settings import CommandSettings, ControlSettings, FrameSettings

GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "coverage_navigator": (
        CellCoverageSettings,
        AreaCoverageSettings,
        KeepOutSettings,
        ProgressSettings,
        RoomChoice,
        FrameSettings,
        CommandSettings,
        ControlSettings,
    ),
    "navigator": (
        MissionChoice,
        GoToSettings,
        DeliverySettings,
        EscapeSettings,
        KeepOutSettings,
        FrameSettings,
        CommandSettings,
        ControlSettings,
    ),
    "teleop": (CellControllerSettings, FrameSettings, CommandSettings, ControlSettings),
}
