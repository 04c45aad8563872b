"""Sensor messages in, sightings out. The same object serves the node and the replay of a bag."""

from collections.abc import Iterator
from typing import Any

from grid_core import Floats, GridnavError, InputError, Landmarks, Pose, Scan
from grid_core.messages.images import camera_from, pixels_from
from grid_core.messages.message_filter import LIVE_PATIENCE, LIVE_SLACK, MessageFilter
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.messages.scan_queue import ScanQueue
from grid_core.messages.tf_buffer import TransformBuffer
from grid_core.sensors.camera import Camera
from grid_core.sensors.sightings import SightingCloud
from landmark_trilateration.detectors._finder import Finder
from landmark_trilateration.detectors.named import find_tags, read_range
from landmark_trilateration.detectors.settings import DetectorSettings

_OLDEST_SCAN = 0.5  # s from an image


class _ImageQueue(MessageFilter[tuple[Any, Pose, Floats]]):
    _MAX_WAITING = 15  # images are large

    def _place(self, message: Any, slack: float) -> tuple[Any, Pose, Floats]:
        return message, self._odometry(stamp_of(message), slack), self._mount(message, slack)


class Detector:
    """Hand it the messages of the chosen sensor, keep `buffer` filled, and take what is `ready`."""

    def __init__(
        self,
        landmarks: Landmarks,
        settings: DetectorSettings,
        buffer: TransformBuffer,
        frames: tuple[str, str, str],
    ) -> None:
        """`frames` are those of the map, the odometry and the base."""
        self._landmarks, self._buffer = landmarks, buffer
        self._global, self._odom, self._base = frames
        self._finder = Finder(landmarks, settings, settings.landmark_sensor)
        self._scans = ScanQueue(buffer, self._odom, self._base, LIVE_PATIENCE, LIVE_SLACK)
        self._images = _ImageQueue(buffer, self._odom, self._base, LIVE_PATIENCE, LIVE_SLACK)
        self._camera: Camera | None = None
        self._found: list[SightingCloud] = []
        self.advice = ""  # why nothing has been found of late, if that may be a fault

    def retune(self, settings: DetectorSettings) -> None:
        """Use new settings from now on."""
        self._finder.retune(settings)

    def add_scan(self, message: Any) -> None:
        """Take a LaserScan."""
        self._scans.add(message)

    def add_image(self, message: Any) -> None:
        """Take an Image."""
        self._images.add(message)

    def add_camera_info(self, message: Any) -> None:
        """Take a CameraInfo."""
        self._camera = camera_from(message, is_rectified=self._finder.settings.image_is_rectified)

    def add_tf(self, message: Any) -> None:
        """Take a TFMessage, which may hold tags."""
        if self._finder.settings.landmark_sensor == "tags":
            self._found += find_tags(message, self._landmarks, {self._global, self._odom})

    def add_range(self, message: Any) -> None:
        """Take a Range."""
        antenna = self._finder.settings.antenna_frame_id.lstrip("/") or self._base
        if cloud := read_range(message, self._landmarks, antenna):
            self._found.append(cloud)
        else:
            self.advice = "the ranges are not finite, or not between their min_range and max_range"

    def ready(self) -> Iterator[SightingCloud | GridnavError]:
        """Yield a cloud, perhaps empty, for each message that is done, or why it is refused."""
        for queue, read in ((self._scans, self._read_scan), (self._images, self._read_image)):
            for item in queue.ready():
                try:
                    if isinstance(item, GridnavError):
                        raise item
                    read(*item)
                except GridnavError as error:
                    yield error
        found, self._found = self._found, []
        for cloud in found:
            near = cloud.within(self._finder.settings.max_sighting_range)
            if len(near.ids):
                self.advice = ""
            elif len(cloud.ids):
                self.advice = "all that is found is beyond max_sighting_range"
            yield near

    def _read_scan(self, scan: Scan, odometry: Pose) -> None:
        self._finder.last_scan = scan, odometry
        if self._finder.settings.landmark_sensor == "reflectors":
            mount = self._buffer.lookup(self._base, scan.source, scan.stamp, LIVE_SLACK, mount=True)
            self._found.append(self._finder.reflectors(scan, mount))
            self.advice = "no short run of beams is bright enough; check min_intensity"

    def _read_image(self, message: Any, odometry: Pose, mount: Floats) -> None:
        stamp, cylinders = stamp_of(message), self._finder.cylinders
        if self._camera is None or cylinders is None:
            raise InputError("no usable CameraInfo has arrived")
        obstacles = self._finder.obstacles(stamp, odometry, _OLDEST_SCAN)
        if obstacles is None and self._finder.settings.range_source == "lidar":
            raise InputError("range_source is lidar, but no scan of that time has arrived")
        image = pixels_from(message), self._camera, mount
        self._found.append(cylinders.find(stamp, frame_of(message), *image, obstacles))
        if cylinders.contradicted:
            cure = "if it passes over the cylinders, set range_source: size"
            self.advice = f"the lidar contradicts the camera; {cure}"
