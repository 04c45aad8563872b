"""The topics of a navigator whose mission is `jobs`."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.duration import Duration
from sensor_msgs.msg import BatteryState, PointCloud2
from std_msgs.msg import Bool, String
from visualization_msgs.msg import MarkerArray

from grid_core import Grid, InputError
from grid_core.messages.sightings_queue import SightingsQueue
from grid_navigation.jobs._dispatcher import Dispatcher
from grid_navigation.jobs._queue import Report
from grid_navigation.missions.area_coverage import AreaCoverage
from grid_navigation.nodes._create3_dock import connect_dock
from grid_navigation.nodes._grid_topic import GridTopic
from grid_navigation.nodes._map_loader import connect_map_loader
from grid_navigation.nodes._nav2_actions import Nav2Actions, pose_in_job
from grid_navigation.nodes._place_markers import place_markers
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.topics.tf import RobotFrames

_HEARTBEAT = 1.0  # real s
_REPEATED = 20  # jobs at the head of the queue, whose status goes out with each beat
_COVERAGE_PERIOD = 2.0  # s


class JobTopics:
    """Call `publish` after each control step."""

    def __init__(
        self, node: ManagedNode, frames: RobotFrames, jobs: Dispatcher, frame: str
    ) -> None:
        self._node, self._jobs, self._frame = node, jobs, frame
        self._statuses = node.publisher(String, "job_status", qos.HISTORY)
        self._list = node.publisher(String, "job_list", qos.LATCHED)
        self._tool = node.publisher(Bool, "tool", qos.LATCHED)
        self._places = node.publisher(MarkerArray, "places", qos.LATCHED)
        self._coverage = GridTopic(node, "coverage", frame, _COVERAGE_PERIOD)
        self._listed: object = None
        self._marked: object = None
        self._clicked = ""
        self._switch(is_on=False)
        jobs.work.dock, jobs.work.maps = connect_dock(node), connect_map_loader(node, frame)
        topic = node.resolve_topic_name("sightings")
        jobs.work.has_detector = lambda: node.count_publishers(topic)
        self._old = set(jobs.queue.ended)  # whose ends have been logged
        self._actions = Nav2Actions(node, jobs, frame)
        node.subscribe(String, "job", self._on_job, qos.BURST)
        node.subscribe(BatteryState, "battery_state", self._on_battery, qos.SENSOR)
        self._subscribe_mask("keep_out_mask", jobs.set_keep_out_mask)
        self._subscribe_mask("speed_mask", jobs.set_speed_mask)
        frames.subscribe_sensor(
            PointCloud2,
            "sightings",
            SightingsQueue,
            lambda seen, odometry: jobs.add_sightings(seen, odometry, node.now()),
            qos.SENSOR_BURST,
        )
        node.every(_HEARTBEAT, self._beat, real=True)
        if not jobs.queue.is_kept:
            node.get_logger().info("there is no progress_file, so the jobs end with this process")

    def publish(self) -> None:
        """Send what has changed."""
        jobs = self._jobs
        if jobs.is_tool_on != self._is_tool_on:
            self._switch(is_on=jobs.is_tool_on)
        for report in jobs.news():
            self._tell(report)
        self._actions.update()
        self._show_coverage()
        if self._listed != jobs.queue.revision:
            self._send_list()

    def stop(self) -> None:
        """Switch the tool off and save, since the process may exit next."""
        self._jobs.hold(self._node.now(), "the node is not active")
        self._jobs.save()
        self.publish()
        self._actions.abort_all("the navigator is not active")
        self._tool.wait_for_all_acked(Duration(seconds=0.5))

    def go_to(self, message: PoseStamped) -> None:
        """Take a goal, as from RViz, in place of the last such one."""
        goal = pose_in_job(messages.goal_in(self._frame, message))
        if self._clicked:
            self._jobs.desk.cancel(self._clicked, "a new goal has replaced it")
        self._clicked = self._jobs.desk.take({"do": "goto", "to": goal})["id"]

    def _on_job(self, message: String) -> None:
        self._jobs.submit(message.data)
        self.publish()

    def _on_battery(self, message: BatteryState) -> None:
        jobs = self._jobs
        jobs.add_battery(message.percentage, self._node.now())
        if jobs.is_battery_low and not jobs.floor.site.has_home:
            self._node.warn("the battery is low, but no place is called home")

    def _subscribe_mask(self, topic: str, take: Callable[[Grid | None], None]) -> None:
        def receive(message: OccupancyGrid) -> None:
            if not (message.info.width or message.info.height or len(message.data)):
                take(None)
                return
            messages.check_frame(self._frame, message)
            mask = messages.grid_from(message)
            take(replace(mask, origin=mask.origin._replace(yaw=0.0)))  # as Nav2's filters do

        self._node.subscribe(OccupancyGrid, topic, receive, qos.LATCHED, while_inactive=True)

    def _beat(self) -> None:
        jobs = self._jobs
        self.publish()
        self._switch(is_on=jobs.is_tool_on)  # so that a driver can notice a node that was killed
        for ticket, _ in zip(jobs.queue.tickets, range(_REPEATED), strict=False):
            self._statuses.publish(_as_text(ticket.report()))
        if jobs.queue.tickets:
            self._send_list()
        if jobs.queue.problem:
            self._node.complain("to save the jobs", jobs.queue.problem)
        site = jobs.floor.site
        try:
            site.reread()
        except InputError as error:
            self._node.complain("the places", error)
        if self._marked != (shown := (site, tuple(site.places.items()))):
            self._marked = shown
            self._places.publish(place_markers(site.places, site.rooms, self._frame))

    def _switch(self, *, is_on: bool) -> None:
        self._is_tool_on = is_on
        self._tool.publish(Bool(data=is_on))

    def _tell(self, report: Report) -> None:
        self._statuses.publish(_as_text(report))
        self._actions.hear(report)
        if report["state"] in ("rejected", "failed") and report["id"] not in self._old:
            self._node.warn(f"job {report['id']} {report['state']}: {report['reason']}")

    def _send_list(self) -> None:
        queue, level = self._jobs.queue, self._jobs.battery.level
        self._listed, battery = queue.revision, round(level, 3) if level >= 0 else None
        state = {"paused": queue.is_paused, "charging": queue.is_charging, "battery": battery}
        self._list.publish(_as_text(state | {"jobs": queue.listing()}))

    def _show_coverage(self) -> None:
        mission, now = self._jobs.floor.mission, self._node.now()
        if isinstance(mission, AreaCoverage):
            draw = partial(self._jobs.floor.worker.start, mission.as_grid)
            self._coverage.draw_if_due(mission, now, draw)
        self._coverage.publish_if_drawn(now)


def _as_text(document: dict[str, Any]) -> String:
    return String(data=json.dumps(document))
