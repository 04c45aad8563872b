"""What both navigators' nodes share, which is all but the job and the grid's topic."""

import time
from collections.abc import Callable
from functools import partial
from operator import methodcaller
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Path
from std_msgs.msg import String
from std_srvs.srv import Trigger

from grid_core import InputError, Pose, Scan, Velocity
from grid_navigation.jobs._runner import JobRunner
from grid_navigation.missions.map_mission import PREPARING
from grid_navigation.missions.mission import Mission
from grid_navigation.nodes._grid_topic import GridTopic
from grid_navigation.planning._worker import ThreadWorker
from grid_navigation.status import Status
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.diagnostics import ERROR, OK, WARN, Diagnostics
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import ControlSettings, FrameSettings, SensorTopicSettings
from grid_ros.topics._localizer_report import LocalizerReport
from grid_ros.topics._sensor_topics import SensorTopics
from grid_ros.topics._slam_pose import SlamPose
from grid_ros.topics.cmd_vel import CommandPublisher
from grid_ros.topics.map_input import subscribe_map, subscribe_maze
from grid_ros.topics.tf import RobotFrames

_CLOCK_PATIENCE = 1.0  # real s


class MissionNode(ManagedNode):
    """A subclass calls `_connect` from `build`."""

    def __init__(self) -> None:
        super().__init__()
        self._runner = JobRunner(ThreadWorker())

    def retune(self) -> None:
        """Apply changed parameters."""
        self._runner.mission.retune_from(self._values())

    def activated(self) -> None:
        """Say at once what is being waited for, even if no clock is running yet."""
        self._control()

    def deactivated(self) -> None:
        """Leave the robot standing, and save the progress."""
        self._commands.stop()
        if self._is_under_way():
            self._show_status(Status.WAIT, "the node is not active")
        self._save(self._runner.save_progress)

    def _connect(self, do: str, grid_topic: str, grid_period: float) -> None:
        """Set the job and connect the topics. The mission begins when all inputs have arrived."""
        runner, frames = self._runner, self.settings(FrameSettings)
        runner.configure(do, self._values())
        self._frame = frames.global_frame_id if runner.needs_map else frames.odom_frame_id
        self._shown_status: Status | None = None
        self._shown_plan: object = None
        self._commands = CommandPublisher(self)
        self._status = self.publisher(String, "status", qos.LATCHED)
        self._plan = self.publisher(Path, "plan", qos.LATCHED)
        in_maze = runner.factory.kind == "cell coverage"
        self._grid = GridTopic(self, grid_topic, self._frame, grid_period, in_maze=in_maze)
        self._diagnostics = Diagnostics(self)
        self._frames = RobotFrames(self, self._on_odometry, is_polled=True)
        self._frames.subscribe_scans(self._on_scan)
        self._slam = SlamPose(self._frames, frames.global_frame_id)
        self._connect_sensors()
        self._localizer = LocalizerReport(self)
        self._poll_pose = self.subscribe_polled(
            PoseWithCovarianceStamped, "pose", self._on_pose, qos.LATEST
        )
        if runner.needs_map:
            subscribe = subscribe_maze if in_maze else subscribe_map
            subscribe(self, lambda new: runner.set_map(new, self._values()), self._on_map_problem)
        for request in ("pause", "resume", "cancel"):
            # The first name is shared by all the navigators in a namespace.
            for name in (request, f"~/{request}"):
                self.serve(Trigger, name, partial(self._on_request, methodcaller(request)))
        self.every(1 / self.settings(ControlSettings).control_rate, self._control)
        self._clock_seen = self.now(), time.monotonic()
        self.chore(_CLOCK_PATIENCE / 4, self._check_clock)

    def _connect_sensors(self) -> None:
        runner = self._runner
        if runner.factory.kind == "cell coverage" and self.settings(SensorTopicSettings).obstacles:
            raise InputError("mode cells cannot obey obstacle_topics; use mode area")
        self._sensors = SensorTopics(
            self,
            self._frames,
            lambda reading, at: runner.mission.add_obstacles(reading, at, self.now()),
            lambda hazards, at: runner.mission.add_hazards(hazards, at, self.now()),
        )

    def _values(self) -> dict[str, Any]:
        return {k: v for group in self.SETTINGS for k, v in self.settings(group).values().items()}

    def _is_under_way(self) -> bool:
        return not self._runner.map_problem and self._runner.mission.is_under_way

    def _on_map_problem(self, problem: str) -> None:
        self._runner.refuse_map(problem)

    def _take_prepared_map(self) -> None:
        if self._runner.is_preparing:
            try:
                self._runner.take_prepared(self._values())
            except InputError as error:
                self.complain("map", error)

    def _on_odometry(self, stamp: float, odometry: Pose) -> None:
        self._runner.mission.add_odometry(stamp, odometry, self.now())

    def _on_scan(self, scan: Scan, odometry: Pose) -> None:
        mission, now = self._runner.mission, self.now()
        mission.add_scan(scan, odometry, now)
        is_foreign = self._runner.is_mapping and not self._localizer.is_ours
        if estimate := self._slam.estimate(scan.stamp, odometry, is_wanted=is_foreign):
            mission.add_pose(estimate, odometry, now)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        if self._slam.is_in_use:
            return
        estimate = messages.estimate_in(self.settings(FrameSettings).global_frame_id, message)
        if odometry := self._frames.odometry_near(estimate.stamp):
            self._runner.mission.add_pose(self._localizer.added_to(estimate), odometry, self.now())

    def _on_request(
        self, action: Callable[[Mission], bool], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        response.success = action(self._runner.mission)
        if not response.success:
            response.message = f"the mission is over: {self._runner.mission.status.value}"
        return response

    def _check_clock(self) -> None:
        """With use_sim_time, `_control` is not called at all while /clock stands."""
        self._take_prepared_map()
        if self.now() != self._clock_seen[0]:
            self._clock_seen = self.now(), time.monotonic()
        elif time.monotonic() - self._clock_seen[1] > _CLOCK_PATIENCE:
            stopped = "the clock stands still; is /clock running?"
            self._hold(stopped if self.now() else "waiting for /clock")

    def _hold(self, reason: str) -> None:
        """Stand, for a reason that the mission cannot know of."""
        mission = self._runner.mission
        self._commands.release()
        if self._is_under_way():
            mission.hold(self.now(), reason)
            self._show_status(Status.INIT if mission.status is Status.INIT else Status.WAIT, reason)

    def _control(self) -> None:
        self._take_prepared_map()
        self._frames.poll()  # nothing acts on these between two steps, so they need not wake it
        self._localizer.poll()
        self._poll_pose()
        mission, now = self._runner.mission, self.now()
        if self._runner.map_problem:
            self._show_status(mission.status, mission.reason or self._runner.map_problem)
            return
        if self._runner.is_preparing and self._is_under_way():
            self._hold(PREPARING)
            return
        if (problem := self._commands.problem or self._sensors.problem) and self._is_under_way():
            self._hold(problem)
            return
        with self._commands.stopping_if_slow() as was_stopped:
            velocity = mission.step(now)
            if was_stopped.is_set():  # so the velocity is from scans that are out of date
                velocity = Velocity()
            if mission.is_in_command:
                self._commands.send(velocity)
            else:
                self._commands.release()
            self._grid.draw_if_due(mission, now, self._runner.draw)
            self._grid.publish_if_drawn(now)
            self._save(partial(self._runner.keep_progress, now))
            if self._shown_plan != (mission, mission.revision):
                self._shown_plan, self._figures = (mission, mission.revision), mission.figures()
                self._plan.publish(messages.path_message(now, self._frame, mission.plan()))
        if was_stopped.is_set():
            mission.halt(now)
        is_standing = mission.status in (Status.INIT, Status.WAIT)
        reason = (is_standing and self._frames.problem) or mission.reason
        self._show_status(mission.status, reason, **self._figures)

    def _save(self, save: Callable[[], None]) -> None:
        try:
            save()
        except InputError as error:  # a full disk is no reason to leave the floor half done
            self.complain("to save the progress", error)

    def _show_status(self, status: Status, reason: str, **figures: Any) -> None:
        is_held_up = status is Status.WAIT or figures.get("blocked_cells")
        level = ERROR if status is Status.FAILED else WARN if is_held_up else OK
        details = {
            name: f"{value:.4f}" if isinstance(value, float) else " ".join(map(str, value))
            for name, value in figures.items()
        }
        self._diagnostics.report(level, status.value, reason, **details)
        if status is not self._shown_status:
            self._shown_status = status
            self._status.publish(String(data=status.value))
