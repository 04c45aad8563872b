"""The settings that nodes share. They need no ROS, so that commands can check a parameter file."""

import re
from dataclasses import dataclass

from grid_core import Grid, InputError, Landmarks, Settings, load_landmarks, setting
from grid_core.formats.maps.loading import load_grid, load_map
from grid_core.mazes.maze import CellSettings, Maze


@dataclass(frozen=True)
class LifecycleSettings(Settings):
    """Who starts the node."""

    autostart: bool = setting(
        True, "Activate at once, without waiting for a lifecycle manager", fixed=True
    )


@dataclass(frozen=True)
class FrameSettings(Settings):
    """The frames, under AMCL's names."""

    global_frame_id: str = setting("map", "The map's frame", fixed=True)
    odom_frame_id: str = setting("odom", "The odometry frame", fixed=True)
    base_frame_id: str = setting("base_footprint", "The robot's centre", fixed=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in FrameSettings.specs():
            object.__setattr__(self, name, getattr(self, name).lstrip("/"))
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")


@dataclass(frozen=True)
class OutputSettings(Settings):
    """How map -> odom is sent, under AMCL's names."""

    tf_broadcast: bool = setting(True, "Whether to publish map -> odom")
    transform_tolerance: float = setting(1.0, "How far it is dated ahead of the scan", "s", (0, 60))


@dataclass(frozen=True)
class CommandSettings(Settings):
    """The type of `cmd_vel`."""

    enable_stamped_cmd_vel: bool = setting(False, "Use TwistStamped instead of Twist", fixed=True)


@dataclass(frozen=True)
class ControlSettings(Settings):
    """The pace of `cmd_vel`."""

    control_rate: float = setting(20.0, "Commands a second", "Hz", (5, 200), fixed=True)


@dataclass(frozen=True)
class SensorTopicSettings(Settings):
    """The sensors besides the lidar. The robot stands while one of them is missing."""

    obstacle_topics: str = setting(
        "", "More things to avoid: LaserScan, PointCloud2 or Range", fixed=True, listed=True
    )
    hazard_topics: str = setting(
        "",
        "Bumpers, cliffs and wheel drop: Bool, Kobuki's PointCloud2, or HazardDetectionVector",
        fixed=True,
        listed=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if both := set(self.obstacles) & set(self.hazards):
            raise InputError(f"{min(both)} is in both obstacle_topics and hazard_topics")

    @property
    def obstacles(self) -> list[str]:
        """The names in `obstacle_topics`."""
        return _names_in(self.obstacle_topics)

    @property
    def hazards(self) -> list[str]:
        """The names in `hazard_topics`."""
        return _names_in(self.hazard_topics)


def _names_in(text: str) -> list[str]:
    return list(dict.fromkeys(re.findall(r"""[^\s,\[\]'"]+""", text)))


@dataclass(frozen=True)
class LandmarkFileSettings(Settings):
    """Landmarks on disk."""

    landmarks_file: str = setting("", "The landmarks' YAML", fixed=True)

    def load(self) -> Landmarks:
        """Read the file."""
        if not self.landmarks_file:
            raise InputError("landmarks_file must name a landmarks file")
        return load_landmarks(self.landmarks_file)


@dataclass(frozen=True)
class MapFileSettings(Settings):
    """A map or maze on disk."""

    yaml_filename: str = setting("", "A map or maze file, in any format", fixed=True)
    cell_size: float = setting(
        0.0, "Rescales a maze; 0 keeps the file's own size", "m", (0, 100), fixed=True
    )
    resolution: float = setting(
        0.0, "For a bare image in place of a map YAML", "m", (0, 100), fixed=True
    )

    def load(self) -> Grid:
        """Read the file as a grid."""
        if not self.yaml_filename:
            raise InputError("yaml_filename must name a map or maze file")
        return load_grid(self.yaml_filename, self.cell_size or None, self.resolution or None)

    def maze_cell_size(self) -> float:
        """Return the cell size that the nodes which read this map must be given."""
        if self.cell_size:
            return self.cell_size
        loaded = load_map(self.yaml_filename, resolution=self.resolution or None)
        return (loaded if isinstance(loaded, Maze) else CellSettings()).cell_size
