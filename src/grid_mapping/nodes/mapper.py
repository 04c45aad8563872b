"""The `mapper` node."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import Range
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from grid_core import InputError, Pose, Scan, save_nav2_map
from grid_core.formats._keeping import keeping
from grid_core.messages.range_queue import RangeQueue
from grid_core.sensors.range_reading import RangeReading
from grid_localization._findings import lag_in_words
from grid_mapping.corners.features import FeatureSettings, find_features
from grid_mapping.mapper import Mapper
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
_DRAWN_AT_ONCE = 100  # readings, so that drawing a large map again does not hold up the poses


class MapperNode(ManagedNode):
    """Maps while somebody drives. The map is kept until a cleanup."""

    NAME = "mapper"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Connect the topics."""
        own = self.settings(MapperNodeSettings)
        self._mapper = Mapper(self.settings(MapperSettings))
        self._frame = self.settings(FrameSettings).global_frame_id
        use_odometry = self._mapper.settings.use_odometry
        inputs = "scans or ranges, and odometry" if use_odometry else "scans"
        self._output = LocalizerOutput(self, waiting_for=inputs)
        self._maps = self.publisher(OccupancyGrid, "map", qos.LATCHED)
        self._markers = self.publisher(MarkerArray, "markers", qos.LATCHED)
        self._shown_revision, self._map_due = 0, 0.0
        self._frames = RobotFrames(self, use_odometry=use_odometry)
        self._has_told_lag = False
        self._frames.subscribe_scans(self._on_reading, own.scan_topic)
        for topic in own.range_topics.replace(",", " ").split():
            self._frames.subscribe_sensor(
                Range, topic, RangeQueue, self._on_reading, qos.SENSOR_BURST
            )
        self.serve(Trigger, "save_map", self._on_save)
        self.every(_DRAW_PERIOD, self._draw, real=True)

    def retune(self) -> None:
        """Apply changed parameters."""
        self._mapper.slam.settings = self.settings(MapperSettings)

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
        if self._mapper.revision == self._shown_revision or time.monotonic() < self._map_due:
            return
        try:
            if self._mapper.draw(_DRAWN_AT_ONCE):
                self._shown_revision = self._mapper.revision
                interval = self.settings(MapperNodeSettings).map_update_interval
                self._map_due, grid = time.monotonic() + interval, self._mapper.grid()
                self._maps.publish(messages.grid_message(self.now(), self._frame, grid))
        except InputError as error:
            self.complain("a reading", error)

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        path = Path(self.settings(MapperNodeSettings).map_file).expanduser().absolute()
        notes: list[str] = []
        try:
            self._mapper.finish()
            with keeping({path: "map", path.with_suffix(".pgm"): "image"}, notes.append):
                save_nav2_map(self._mapper.grid(), path)
            response.success, outcome = True, f"saved {path}"
        except InputError as error:
            response.success, outcome = False, str(error)
        response.message = "; ".join([outcome, *notes, *self._mapper.findings.notes()])
        self._map_due = 0.0
        return response


main = MapperNode.main
