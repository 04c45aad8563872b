"""What every way of mapping by a lidar keeps: some of the scans, and a pose for each."""

from collections.abc import Sequence

from grid_core import Pose
from grid_localization.odometry.registration import Surface
from grid_mapping.graph_slam.keyframes import Keyframe
from grid_mapping.graph_slam.pose_graph import PoseGraph
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.settings import MapperSettings


class KeyframeSlam:
    """By itself it takes the poses as they come."""

    def __init__(self, settings: MapperSettings) -> None:
        self.settings = settings
        self.graph = PoseGraph()
        self.frames: list[Keyframe] = []
        self.odometry = Pose()  # at the last keyframe
        self.unmatched = 0  # keyframes whose step the scans did not confirm

    def add_keyframe(self, rays: Sequence[Rays], odometry: Pose) -> None:
        """Take what the lidars see now."""
        surface = Surface.joined((Pose(), Surface.of(each)) for each in rays)
        self._place(Keyframe(rays, surface, odometry))
        self.odometry = odometry

    def finish(self) -> None:
        """Settle the poses. More keyframes may still follow."""

    def _place(self, frame: Keyframe) -> None:
        self.frames.append(frame)
        self.graph.add_pose(frame.tracked)
