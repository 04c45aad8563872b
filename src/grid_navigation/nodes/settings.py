"""The groups of settings that each node's parameters come from. This needs no ROS."""

from grid_core import Settings
from grid_navigation.cells.controller import CellControllerSettings
from grid_navigation.jobs._factory import groups_of
from grid_ros.settings import CommandSettings, ControlSettings, FrameSettings, SensorTopicSettings

_DRIVING = FrameSettings, CommandSettings, ControlSettings
GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "coverage_navigator": (*groups_of("cell coverage", "cover"), *_DRIVING, SensorTopicSettings),
    "navigator": (*groups_of("goto", "deliver", "escape", "jobs"), *_DRIVING, SensorTopicSettings),
    "teleop": (CellControllerSettings, *_DRIVING),
}
