"""The `mapper` node."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import Range
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from grid_core import InputError, Pose, Scan
from grid_core.messages.range_queue import RangeQueue
from grid_core.sensors.range_reading import RangeReading
from grid_localization._findings import lag_in_words
from grid_mapping._live import LiveMap, MapUpkeepSettings
from grid_mapping.corners.features import FeatureSettings, find_features
from grid_mapping.nodes._markers import feature_markers
from grid_mapping.nodes.settings import GROUPS, MapperNodeSettings
from grid_mapping.settings import MapperSettings
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings
from grid_ros.topics.localizer_output import LocalizerOutput
from grid_ros.topics.tf import RobotFrames

_DRAW_PERIOD = 0.1  # s


class MapperNode(ManagedNode):
    """Maps while somebody drives. The map is kept until a cleanup."""

    NAME = "mapper"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Connect the topics."""
        own = self.settings(MapperNodeSettings)
        self.settings(MapUpkeepSettings).check(own.map_file)
        groups = MapperSettings, MapUpkeepSettings
        self._live = LiveMap({k: v for g in groups for k, v in self.settings(g).values().items()})
        self._mapper = self._live.mapper
        self._frame = self.settings(FrameSettings).global_frame_id
        use_odometry = self._mapper.settings.use_odometry
        inputs = "scans or ranges, and odometry" if use_odometry else "scans"
        self._output = LocalizerOutput(self, waiting_for=inputs)
        self._maps = self.publisher(OccupancyGrid, "map", qos.LATCHED)
        self._markers = self.publisher(MarkerArray, "markers", qos.LATCHED)
        self._frames = RobotFrames(self, use_odometry=use_odometry)
        self._has_told_lag = False
        # By the faster clock: a simulation's may race, and that of a bag that has ended stands.
        self._elapsed, self._ticked = 0.0, (self.now(), time.monotonic())
        self._frames.subscribe_scans(self._on_reading, own.scan_topic)
        for topic in own.range_topics.replace(",", " ").split():
            self._frames.subscribe_sensor(
                Range, topic, RangeQueue, self._on_reading, qos.SENSOR_BURST
            )
        services = {
            "save_map": lambda: self._live.save(self._file)[1],
            "finish_map": lambda: self._live.finish(self._file),
            "resume_mapping": self._resume,
        }
        for name, work in services.items():
            self.serve(Trigger, name, partial(self._answer, work))
        self.every(_DRAW_PERIOD, self._draw, real=True)

    def retune(self) -> None:
        """Apply changed parameters."""
        self._mapper.slam.settings = self.settings(MapperSettings)
        self._live.settings = self.settings(MapUpkeepSettings)

    def deactivated(self) -> None:
        """Save a draft, since the process may end next."""
        self._keep(at_once=True)

    def _on_reading(self, reading: Scan | RangeReading, odometry: Pose) -> None:
        mapper, revision = self._mapper, self._mapper.revision
        estimate = mapper.add(reading, odometry)
        slam, lag = mapper.slam, mapper.findings.lag
        if not mapper.settings.use_odometry:
            if not isinstance(reading, Scan):  # whose stamp would date the last scan's pose anew
                return
            odometry = self._frames.supply_odometry(reading.stamp, mapper.tracked)
        if lag and not self._has_told_lag:
            self._has_told_lag = True
            self.warn(lag_in_words(lag))
        counts: dict[str, Any] = {"keyframes": len(slam.frames), "unmatched": slam.unmatched}
        self._output.publish(estimate, odometry, **counts, lag=f"{lag:.2f}")
        if isinstance(reading, Scan) and mapper.revision != revision:
            features = find_features(reading, self.settings(FeatureSettings))
            markers = feature_markers(self._frame, features, estimate.pose, np.empty((0, 2)))
            self._markers.publish(markers)

    def _draw(self) -> None:
        if self._frames.problem and self._mapper.is_empty:
            self._output.report_no_pose(self._frames.problem)
        now, real = self.now(), time.monotonic()
        self._elapsed += max(now - self._ticked[0], real - self._ticked[1])
        self._ticked = now, real
        try:
            interval = self.settings(MapperNodeSettings).map_update_interval
            if grid := self._live.news(self._elapsed, interval):
                self._maps.publish(messages.grid_message(self.now(), self._frame, grid))
        except InputError as error:
            self.complain("a reading", error)
        self._keep()

    def _keep(self, *, at_once: bool = False) -> None:
        try:
            for note in self._live.keep(self._elapsed, self._file, at_once=at_once):
                self.get_logger().info(note)
        except InputError as error:
            self.complain("to save a draft", error)

    @property
    def _file(self) -> str:
        return self.settings(MapperNodeSettings).map_file

    def _answer(
        self, work: Callable[[], list[str]], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        try:
            response.success, response.message = True, "; ".join(work())
        except InputError as error:
            notes = self._mapper.notes()
            response.success, response.message = False, "; ".join([str(error), *notes])
        self._draw()
        return response

    def _resume(self) -> list[str]:
        self._mapper.is_frozen = False
        return []


main = MapperNode.main
