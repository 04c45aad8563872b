"""The `coverage_navigator` node."""

from collections.abc import Callable
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import String
from std_srvs.srv import Trigger

from grid_core.geometry import Pose
from grid_core.maze import Maze
from grid_core.scan import Scan
from grid_navigation.cell_coverage import CellCoverage, CellCoverageSettings
from grid_navigation.status import Status
from grid_ros import messages, qos
from grid_ros.commands import CommandPublisher, CommandSettings, ControlSettings
from grid_ros.diagnostics import ERROR, OK, WARN, Diagnostics
from grid_ros.maze_input import subscribe_maze
from grid_ros.node import ManagedNode
from grid_ros.process import run_node
from grid_ros.robot_frames import FrameSettings, RobotFrames


class CoverageNavigatorNode(ManagedNode):
    """Drives the robot through every cell that it can reach."""

    NAME = "coverage_navigator"
    SETTINGS = (CellCoverageSettings, FrameSettings, CommandSettings, ControlSettings)

    def build(self) -> None:
        """Connect the topics. The mission begins when all inputs have arrived."""
        self._mission: CellCoverage | None = None
        self._shown_revision: int | None = None
        self._shown_status: Status | None = None
        self._map_problem = "waiting for map"
        self._global_frame = self.settings(FrameSettings).global_frame_id
        self._commands = CommandPublisher(self)
        self._status = self.publisher(String, "status", qos.LATCHED)
        self._plan = self.publisher(Path, "plan", qos.LATCHED)
        self._coverage = self.publisher(OccupancyGrid, "coverage", qos.LATCHED)
        self._diagnostics = Diagnostics(self)
        self._frames = RobotFrames(self, self._on_odometry)
        self._frames.subscribe_scans(self._on_scan)
        self.subscribe(PoseWithCovarianceStamped, "pose", self._on_pose, qos.LATEST)
        subscribe_maze(self, self._on_maze, self._on_map_problem)
        for request in (CellCoverage.pause, CellCoverage.resume, CellCoverage.cancel):
            self.serve(Trigger, request.__name__, partial(self._on_request, request))
        self.every(1 / self.settings(ControlSettings).control_rate, self._control)

    def retune(self) -> None:
        """Apply changed parameters."""
        if self._mission:
            self._mission.retune(self.settings(CellCoverageSettings))

    def activated(self) -> None:
        """Say at once what is being waited for, even if no clock is running yet."""
        self._control()

    def deactivated(self) -> None:
        """Leave the robot standing."""
        self._commands.stop()
        if self._mission and not self._mission.status.is_final:
            self._show_status(Status.WAIT, "the node is not active")

    def _on_maze(self, maze: Maze) -> None:
        settings = self.settings(CellCoverageSettings)
        self._mission = CellCoverage(maze, settings, np.random.default_rng(settings.seed))
        self._shown_revision = None

    def _on_map_problem(self, problem: str) -> None:
        self._map_problem = problem

    def _on_odometry(self, stamp: float, odometry: Pose) -> None:
        if self._mission:
            self._mission.add_odometry(stamp, odometry, self.now())

    def _on_scan(self, scan: Scan, odometry: Pose) -> None:
        if self._mission:
            self._mission.add_scan(scan, odometry, self.now())

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        estimate = messages.estimate_in(self._global_frame, message)
        odometry = self._frames.odometry_near(estimate.stamp)
        if self._mission and odometry:
            self._mission.add_pose(estimate, odometry, self.now())

    def _on_request(
        self, action: Callable[[CellCoverage], bool], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        if self._mission is None:
            response.message = f"there is no mission yet: {self._map_problem}"
        elif action(self._mission):
            response.success = True
        else:
            response.message = f"the mission is over: {self._mission.status.value}"
        return response

    def _control(self) -> None:
        mission, now = self._mission, self.now()
        if mission is None:
            self._show_status(Status.INIT, self._map_problem)
            return
        velocity = mission.step(now)
        if mission.status is Status.INIT or mission.status.is_final:
            self._commands.release()
        else:
            self._commands.send(velocity)
        if self._shown_revision != mission.revision:
            self._shown_revision, frame = mission.revision, self._global_frame
            self._coverage.publish(messages.grid_message(now, frame, mission.coverage_grid()))
            self._plan.publish(messages.path_message(now, frame, mission.plan()))
        blocked = " ".join(str(mission.maze.number(cell)) for cell in mission.blocked_cells)
        is_standing = mission.status in (Status.INIT, Status.WAIT)
        reason = (is_standing and self._frames.problem) or mission.reason
        self._show_status(mission.status, reason, blocked)

    def _show_status(self, status: Status, reason: str, blocked_cells: str = "") -> None:
        level = ERROR if status is Status.FAILED else WARN if reason else OK
        level = OK if status is Status.INIT else level
        self._diagnostics.report(level, status.value, reason, blocked_cells=blocked_cells)
        if status is not self._shown_status:
            self._shown_status = status
            self._status.publish(String(data=status.value))


def main(arguments: list[str] | None = None) -> int:
    """Run the node until it is interrupted."""
    return run_node(CoverageNavigatorNode, arguments)
