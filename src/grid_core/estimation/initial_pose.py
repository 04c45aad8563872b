"""The pose that a localizer may be told to start from."""

from dataclasses import dataclass

from grid_core.geometry import Pose
from grid_core.settings import Settings, setting

_FAR = (-1e9, 1e9)


@dataclass(frozen=True)
class InitialPoseSettings(Settings):
    """Under AMCL's names."""

    set_initial_pose: bool = setting(False, "Take initial_pose as a hint at the start", fixed=True)
    initial_x: float = setting(0.0, "The hint", "m", _FAR, name="initial_pose.x", fixed=True)
    initial_y: float = setting(0.0, "The hint", "m", _FAR, name="initial_pose.y", fixed=True)
    initial_yaw: float = setting(0.0, "The hint", "rad", _FAR, name="initial_pose.yaw", fixed=True)

    @property
    def initial_pose(self) -> Pose | None:
        """The hint to start from, if there is one."""
        pose = Pose(self.initial_x, self.initial_y, self.initial_yaw)
        return pose if self.set_initial_pose else None
