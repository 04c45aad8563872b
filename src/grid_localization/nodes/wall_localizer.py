"""The `wall_localizer` node."""

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Int8MultiArray

from grid_core import Maze, Pose, PoseEstimate, Scan
from grid_localization.nodes.settings import GROUPS
from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings
from grid_ros.topics.localizer_output import LocalizerOutput
from grid_ros.topics.map_input import subscribe_maze
from grid_ros.topics.tf import RobotFrames


class WallLocalizerNode(ManagedNode):
    """Publishes the pose, the belief and map -> odom from a map, odometry and walls."""

    NAME = "wall_localizer"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Connect the topics. Localization begins when the map arrives."""
        settings = self.settings(WallLocalizerSettings)
        self._localizer: WallLocalizer | None = None
        self._shown_revision: int | None = None
        self._output = LocalizerOutput(self)
        self._belief = self.publisher(OccupancyGrid, "belief", qos.LATCHED)
        self._frames = RobotFrames(self)
        self._frames.subscribe_scans(self._on_scan)
        if settings.wall_sensor == "bumpers":
            self.subscribe(Int8MultiArray, "bumpers", self._on_bumpers, qos.SENSOR)
        subscribe_maze(self, self._on_maze, self._output.report_no_pose)

    def retune(self) -> None:
        """Apply changed parameters."""
        if self._localizer:
            self._localizer.retune(self.settings(WallLocalizerSettings))

    def _on_maze(self, maze: Maze) -> None:
        settings = self.settings(WallLocalizerSettings)
        self._localizer = WallLocalizer(maze, settings, np.random.default_rng(settings.seed))
        self._shown_revision = None
        self._output.report_no_pose(f"waiting for {settings.wall_sensor} and odometry")

    def _on_scan(self, scan: Scan, odometry: Pose) -> None:
        if self._localizer:
            self._publish(self._localizer, self._localizer.add_scan(scan, odometry), odometry)

    def _on_bumpers(self, message: Int8MultiArray) -> None:
        reading = messages.bumpers_from(message)
        stamp, odometry = self._frames.latest_odometry()
        if self._localizer:
            estimate = self._localizer.add_bumpers(stamp, reading, odometry)
            self._publish(self._localizer, estimate, odometry)

    def _publish(self, localizer: WallLocalizer, estimate: PoseEstimate, odometry: Pose) -> None:
        self._output.publish(estimate, odometry)
        if self._shown_revision != localizer.revision:
            self._shown_revision = localizer.revision
            frame = self.settings(FrameSettings).global_frame_id
            belief = localizer.belief_grid()
            self._belief.publish(messages.grid_message(estimate.stamp, frame, belief))


main = WallLocalizerNode.main
