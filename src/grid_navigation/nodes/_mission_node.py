"""What both navigators' nodes share: the inputs, the controls, `cmd_vel`, `plan` and `status`."""

import math
import time
from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import String
from std_srvs.srv import Trigger

from grid_core.geometry import Pose, Velocity
from grid_core.maps.grid import Grid
from grid_core.sensors.scan import Scan
from grid_navigation.missions.mission import Mission
from grid_navigation.status import Status
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.diagnostics import ERROR, OK, WARN, Diagnostics
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import ControlSettings, FrameSettings
from grid_ros.topics.cmd_vel import CommandPublisher
from grid_ros.topics.tf import RobotFrames

_CLOCK_PATIENCE = 1.0  # real s


class GridPublisher:
    """Publishes a grid that is dear to draw: only when it has changed, and not too often."""

    def __init__(self, node: ManagedNode, topic: str, period: float) -> None:
        self._node, self._period = node, period
        self._publisher = node.publisher(OccupancyGrid, topic, qos.LATCHED)
        self._shown: object = None
        self._shown_at = -math.inf

    def show(self, draw: Callable[[], Grid], version: object, frame: str, *, now: bool) -> None:
        """Publish a new `version`. Unless it must be `now`, wait for the period and a reader."""
        stamp = self._node.now()
        is_due = abs(stamp - self._shown_at) >= self._period
        if version != self._shown and (
            now or (is_due and self._publisher.get_subscription_count())
        ):
            self._shown, self._shown_at = version, stamp
            self._publisher.publish(messages.grid_message(stamp, frame, draw()))


class MissionNode(ManagedNode):
    """A subclass makes the mission, hands it to `_begin`, and publishes its own grid."""

    def build(self) -> None:
        """Connect the topics. The mission begins when all inputs have arrived."""
        self._mission: Mission | None = None
        self._shown_revision: int | None = None
        self._shown_status: Status | None = None
        self._map_problem = "waiting for map"
        self._frame = self.settings(FrameSettings).global_frame_id  # of the plan and the grid
        self._commands = CommandPublisher(self)
        self._status = self.publisher(String, "status", qos.LATCHED)
        self._plan = self.publisher(Path, "plan", qos.LATCHED)
        self._diagnostics = Diagnostics(self)
        self._frames = RobotFrames(self, self._on_odometry)
        self._frames.subscribe_scans(self._on_scan)
        self.subscribe(PoseWithCovarianceStamped, "pose", self._on_pose, qos.LATEST)
        for request in (Mission.pause, Mission.resume, Mission.cancel):
            self.serve(Trigger, request.__name__, partial(self._on_request, request))
        self.every(1 / self.settings(ControlSettings).control_rate, self._control)
        self._clock_seen = self.now(), time.monotonic()
        self.every(_CLOCK_PATIENCE / 4, self._check_clock, real=True)

    def activated(self) -> None:
        """Say at once what is being waited for, even if no clock is running yet."""
        self._control()

    def deactivated(self) -> None:
        """Leave the robot standing."""
        self._commands.stop()
        if self._mission and not self._mission.status.is_final:
            self._show_status(Status.WAIT, "the node is not active")

    def _begin(self, mission: Mission) -> None:
        self._mission, self._shown_revision = mission, None

    def _after_step(self, mission: Mission) -> dict[str, object]:
        """Publish and save what is this node's own. Return its details for `/diagnostics`."""
        raise NotImplementedError

    def _on_map_problem(self, problem: str) -> None:
        self._map_problem = problem

    def _on_odometry(self, stamp: float, odometry: Pose) -> None:
        if self._mission:
            self._mission.add_odometry(stamp, odometry, self.now())

    def _on_scan(self, scan: Scan, odometry: Pose) -> None:
        if self._mission:
            self._mission.add_scan(scan, odometry, self.now())

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        estimate = messages.estimate_in(self.settings(FrameSettings).global_frame_id, message)
        odometry = self._frames.odometry_near(estimate.stamp)
        if self._mission and odometry:
            self._mission.add_pose(estimate, odometry, self.now())

    def _on_request(
        self, action: Callable[[Mission], bool], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        if self._mission is None:
            response.message = f"there is no mission yet: {self._map_problem}"
        elif action(self._mission):
            response.success = True
        else:
            response.message = f"the mission is over: {self._mission.status.value}"
        return response

    def _check_clock(self) -> None:
        """With use_sim_time, `_control` is not called at all while /clock stands."""
        if self.now() != self._clock_seen[0]:
            self._clock_seen = self.now(), time.monotonic()
        elif time.monotonic() - self._clock_seen[1] > _CLOCK_PATIENCE:
            self._hold(
                "the clock stands still; is /clock running?" if self.now() else "waiting for /clock"
            )

    def _hold(self, reason: str) -> None:
        """Stand, for a reason that the mission cannot know of."""
        mission = self._mission
        self._commands.release()
        if mission and not mission.status.is_final:
            mission.halt(self.now())
            self._show_status(Status.INIT if mission.status is Status.INIT else Status.WAIT, reason)

    def _control(self) -> None:
        mission, now = self._mission, self.now()
        if mission is None:
            self._show_status(Status.INIT, self._map_problem)
            return
        if self._commands.problem and not mission.status.is_final:
            self._hold(self._commands.problem)
            return
        with self._commands.stopping_if_slow() as was_stopped:
            velocity = mission.step(now)
            if was_stopped.is_set():  # so the velocity is from scans that are out of date
                velocity = Velocity()
            if mission.status is Status.INIT or mission.status.is_final:
                self._commands.release()
            else:
                self._commands.send(velocity)
            details = self._after_step(mission)
            if self._shown_revision != mission.revision:
                self._shown_revision = mission.revision
                self._plan.publish(messages.path_message(now, self._frame, mission.plan()))
        if was_stopped.is_set():
            mission.halt(now)
        is_standing = mission.status in (Status.INIT, Status.WAIT)
        reason = (is_standing and self._frames.problem) or mission.reason
        self._show_status(mission.status, reason, **details)

    def _show_status(self, status: Status, reason: str, **details: object) -> None:
        is_held_up = status is Status.WAIT or details.get("blocked_cells")
        level = ERROR if status is Status.FAILED else WARN if is_held_up else OK
        self._diagnostics.report(level, status.value, reason, **details)
        if status is not self._shown_status:
            self._shown_status = status
            self._status.publish(String(data=status.value))
