"""The `scan_localizer` node, which stands in for AMCL."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import Empty

from grid_core import Confidence, Floats, Grid, InputError, Pose, PoseEstimate, Scan
from grid_localization._findings import lag_in_words
from grid_localization.nodes._amcl_extras import AmclExtras
from grid_localization.nodes._amcl_pose import AmclPose
from grid_localization.nodes.settings import GROUPS, InputSettings
from grid_localization.scan._search import Search
from grid_localization.scan._tracks import Tracks
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import IGNORED_AMCL_PARAMETERS, ScanLocalizerSettings
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.bond import Heartbeat
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings
from grid_ros.topics.localizer_output import LocalizerOutput
from grid_ros.topics.tf import RobotFrames

_BELIEF_PERIOD = 0.5  # s


class ScanLocalizerNode(ManagedNode):
    """Preparing a map and searching it run in a second thread, so nothing else waits for them."""

    NAME = "scan_localizer"
    SETTINGS = GROUPS[NAME]
    IGNORED = IGNORED_AMCL_PARAMETERS

    def __init__(self) -> None:
        super().__init__()
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._work_done = self.create_guard_condition(self._collect_work)
        self._last_estimate: PoseEstimate | None = None
        # Each map gets a new localizer, whose lidar odometry begins at zero. Ours must not jump.
        self._odometry_origin = self._lidar_odometry = Pose()

    def build(self) -> None:
        """Connect the topics. Localization begins when the map arrives."""
        inputs = self.settings(InputSettings)
        self._global_frame = self.settings(FrameSettings).global_frame_id
        self._localizer: ScanLocalizer | None = None
        self._grid: Grid | None = None  # the newest map that is in use or being prepared
        self._work: list[tuple[Future[Any], Callable[[Any], None]]] = []
        self._hint: tuple[Pose, Floats, Pose | None] | None = None
        self._last_scan: tuple[Scan, Pose] | None = None
        self._belief_due = 0.0
        self._output = LocalizerOutput(self)
        is_hinted = self.settings(ScanLocalizerSettings).set_initial_pose
        self._amcl_pose = AmclPose(self, wants_hint=not is_hinted)
        self._extras = AmclExtras(self, self._on_hint)
        self._belief = self.publisher(OccupancyGrid, "belief", qos.LATCHED)
        self._hypotheses = self.publisher(PoseArray, "hypotheses", qos.LATCHED)
        self._heartbeat = Heartbeat(self)
        self._use_odometry = self.settings(ScanLocalizerSettings).use_odometry
        self._has_told_lag = False
        self._frames = RobotFrames(self, use_odometry=self._use_odometry)
        self._frames.subscribe_scans(self._on_scan, inputs.scan_topic)
        listen = partial(self.subscribe, while_inactive=True)
        listen(OccupancyGrid, inputs.map_topic, self._on_map, qos.LATCHED)
        listen(PoseWithCovarianceStamped, "initialpose", self._on_hint, qos.STREAM)
        self.serve(Empty, "reinitialize_global_localization", self._on_restart)
        self.serve(Empty, "request_nomotion_update", self._on_update_request)
        self.answer_state_as("amcl")
        self.chore(_BELIEF_PERIOD, self._collect_work)

    def retune(self) -> None:
        """Apply changed parameters."""
        if self._localizer:
            self._localizer.settings = self.settings(ScanLocalizerSettings)

    def deactivated(self) -> None:
        """Tell the lifecycle manager that the silence to come is meant."""
        self._heartbeat.end()

    def _on_map(self, message: OccupancyGrid) -> None:
        grid = messages.grid_from(message)
        if self._grid and (self.settings(InputSettings).first_map_only or grid.same_as(self._grid)):
            return
        self._grid = grid
        prepare = partial(ScanLocalizer, grid, self.settings(ScanLocalizerSettings))
        self._begin(prepare, self._on_prepared)

    def _on_prepared(self, localizer: ScanLocalizer) -> None:
        self._localizer, self._odometry_origin = localizer, self._lidar_odometry
        self.retune()
        last, forget = self._last_estimate, self.settings(InputSettings).always_reset_initial_pose
        if last and last.confidence is Confidence.LOCALIZED and not forget:
            localizer.hint(last.pose, last.covariance)
        inputs = "scans and odometry" if self._use_odometry else "scans"
        self._output.report_no_pose(f"waiting for {inputs}")
        if self._last_scan:
            self._on_scan(*self._last_scan)

    def _on_hint(self, message: PoseWithCovarianceStamped) -> None:
        hint = messages.estimate_in(self._global_frame, message)
        then = (
            self._frames.odometry_near(hint.stamp)
            if self.is_active and self._use_odometry
            else None
        )
        self._hint, self._amcl_pose.wants_hint = (hint.pose, hint.covariance, then), False
        note = "initial pose ({:.2f}, {:.2f}, {:.2f}); the scans overrule it if another fits better"
        self.get_logger().info(note.format(*hint.pose), throttle_duration_sec=1.0)

    def _on_restart(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self._hint = self._last_estimate = None
        if self._localizer:
            self._localizer.restart()
            self._output.report_no_pose("searching the whole map")
        return response

    def _on_update_request(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        if self._localizer:
            self._localizer.force_update()
        return response

    def _on_scan(self, scan: Scan, odometry: Pose) -> None:
        localizer, self._last_scan = self._localizer, (scan, odometry)
        if localizer is None:
            return
        if self._hint and not any(then == self._on_prepared for _, then in self._work):
            localizer.hint(*self._hint)
            self._hint = None
        estimate = localizer.add_scan(scan, odometry)
        if not self._use_odometry:
            self._lidar_odometry = self._odometry_origin.compose(localizer.odometry.pose)
            odometry = self._frames.supply_odometry(scan.stamp, self._lidar_odometry)
            self._last_scan = scan, odometry
        if localizer.odometry.lag and not self._has_told_lag:
            self._has_told_lag = True
            self.warn(lag_in_words(localizer.odometry.lag))
        self._publish(localizer, estimate, odometry)
        if job := localizer.take_search():
            self._begin(job.run, partial(self._on_found, localizer, job))

    def _begin(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        self._work.append((future := self._worker.submit(work), then))
        future.add_done_callback(lambda _: self.is_active and self._work_done.trigger())

    def _on_found(self, localizer: ScanLocalizer, job: Search, found: Tracks) -> None:
        localizer.finish_search(job, found)
        if localizer is self._localizer and self._last_scan:
            scan, odometry = self._last_scan
            self._belief_due = 0.0
            self._publish(localizer, localizer.estimate(scan.stamp, odometry), odometry)

    def _collect_work(self) -> None:
        if not self.is_active:
            return
        self._amcl_pose.release()
        while self._work and self._work[0][0].done():
            future, on_done = self._work.pop(0)
            try:
                on_done(future.result())
            except InputError as error:
                self.complain(self.settings(InputSettings).map_topic, error)
                self._grid = self._localizer.grid if self._localizer else None
                if self._localizer is None:
                    self._output.report_no_pose(f"the map cannot be used: {error}")
        is_starved = time.monotonic() > self._belief_due + _BELIEF_PERIOD  # no pose of late
        if self._localizer and self._frames.problem and is_starved:
            self._output.report_no_pose(self._frames.problem)

    def _publish(
        self, localizer: ScanLocalizer, estimate: PoseEstimate | None, odometry: Pose
    ) -> None:
        if estimate is None:
            return
        self._amcl_pose.wants_hint &= estimate.confidence is not Confidence.LOCALIZED
        self._output.publish(estimate, odometry, lag=f"{localizer.odometry.lag:.2f}")
        self._amcl_pose.publish(self._output.last_message)
        changed = not self._last_estimate or self._last_estimate.confidence != estimate.confidence
        self._last_estimate = estimate
        if changed or time.monotonic() >= self._belief_due:
            self._belief_due = time.monotonic() + _BELIEF_PERIOD
            self._show_belief(localizer, estimate.stamp, is_news=changed)

    def _show_belief(self, localizer: ScanLocalizer, stamp: float, *, is_news: bool) -> None:
        """Only news is drawn while nobody listens."""
        frame, topics = self._global_frame, (self._belief, self._hypotheses)
        if is_news or self._extras.is_watched or any(t.get_subscription_count() for t in topics):
            places = localizer.hypotheses()
            self._belief.publish(messages.grid_message(stamp, frame, localizer.belief_grid()))
            self._hypotheses.publish(messages.poses_message(stamp, frame, [p for p, _ in places]))
            self._extras.show(stamp, frame, places)


main = ScanLocalizerNode.main
