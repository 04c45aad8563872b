"""The robot's body and limits."""

from dataclasses import dataclass

from grid_core.settings import Settings, setting


@dataclass(frozen=True)
class RobotSettings(Settings):
    """A round robot."""

    robot_radius: float = setting(0.17, "Radius of a circle round the whole robot", "m", (0.005, 5))
    max_linear_speed: float = setting(0.5, "Top speed", "m/s", (0.01, 10))
    max_angular_speed: float = setting(1.2, "Top turning speed", "rad/s", (0.05, 20))
    holonomic: bool = setting(False, "Whether the robot can move sideways")
