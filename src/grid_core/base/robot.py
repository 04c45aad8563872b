"""The robot's body and limits."""

from dataclasses import dataclass
from functools import cached_property

from grid_core.base.footprint import Footprint
from grid_core.settings import Settings, setting

NO_BACKUP_LIMIT = 100.0  # m


@dataclass(frozen=True)
class RobotSettings(Settings):
    """What every node must agree on. With a `footprint`, `robot_radius` is the circle round it."""

    robot_radius: float = setting(0.17, "Radius of a circle round the whole robot", "m", (0.005, 5))
    max_linear_speed: float = setting(0.5, "Top speed", "m/s", (0.01, 10))
    max_angular_speed: float = setting(1.2, "Top turning speed", "rad/s", (0.05, 20))
    holonomic: bool = setting(False, "Whether the robot can move sideways")
    footprint: str = setting(
        "",
        "Corners as in Nav2, `[[x, y], [x, y], ...]`; this overrides robot_radius",
        fixed=True,
        numbers=True,
        kw_only=True,
    )
    wheel_separation: float = setting(
        0.0, "If given, the linear limits hold for each wheel", "m", (0, 5), kw_only=True
    )
    max_backup_distance: float = setting(
        NO_BACKUP_LIMIT,
        "How far the base reverses before it must go forward",
        "m",
        (0, 100),
        kw_only=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "robot_radius", self.body.radius)

    @cached_property
    def body(self) -> Footprint:
        """The outline on the floor."""
        if self.footprint:
            return Footprint.parse(self.footprint)
        return Footprint.disc(self.robot_radius)
