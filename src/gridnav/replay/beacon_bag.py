"""Replay a bag through a landmark localizer, in the order in which it was recorded."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from grid_core import GridnavError, InputError, Landmarks, Pose, PoseEstimate, Sightings
from grid_core.formats.logs.bag_topics import PATIENCE, SLACK, TF_TYPES, Bag, open_bag
from grid_core.messages.ros_fields import frame_of
from grid_core.messages.sightings_queue import SightingsQueue
from grid_core.messages.tf_buffer import TransformError
from grid_core.rotations import planar_pose
from grid_core.sensors.sightings import SightingCloud
from landmark_trilateration.detectors.detector import Detector
from landmark_trilateration.detectors.settings import DetectorSettings
from landmark_trilateration.landmark_localizer import LandmarkLocalizer

_KINDS = "PointCloud2", "Range", "LaserScan", "Image", "CameraInfo"
_CLOUD, _RANGE, _SCAN, _IMAGE, _INFO = (f"sensor_msgs/msg/{name}" for name in _KINDS)
_END = "the end of the bag"


class BagReading(NamedTuple):
    """New odometry, or sightings with the odometry at their stamp."""

    stamp: float
    odometry: Pose
    sightings: Sightings | None = None
    is_static: bool = False  # whether the robot has only a static link in place of odometry


def replay_bag(
    localizer: LandmarkLocalizer[Any],
    path: Path,
    values: dict[str, Any],
    topics: Sequence[str] = (),
    show: Callable[[float], None] = lambda share: None,
) -> Iterator[tuple[float, PoseEstimate | None]]:
    """Yield the estimate at each odometry stamp, or at each sighting if there is no odometry."""
    is_first = True
    readings = read_beacon_bag(path, localizer.landmarks, values, topics, show)
    for stamp, odometry, sightings, is_static in readings:
        if sightings is None:
            localizer.add_odometry(stamp, odometry)
        else:
            if is_first and is_static:
                localizer.retune(localizer.settings.without_odometry())
            localizer.add_sightings(sightings, odometry)
            is_first = False
        if sightings is None or is_static:
            yield stamp, localizer.estimate(stamp)


def read_beacon_bag(
    path: Path,
    landmarks: Landmarks | None,
    values: dict[str, Any],
    topics: Sequence[str] = (),
    show: Callable[[float], None] = lambda share: None,
) -> Iterator[BagReading]:
    """Yield the readings in the order of their recording.

    `values` are the nodes' parameters. With a `landmark_sensor` among them, that sensor's recorded
    messages go through the detector; else the bag must hold `sightings`.
    """
    sensor = str(values.get("landmark_sensor", "sightings")).lower()
    named = (str(values.get(f"{name}_frame_id", "")).lstrip("/") for name in ("odom", "base"))
    settings = None if sensor == "sightings" else DetectorSettings.from_values(values)
    with open_bag(path) as bag:
        connections = _connections(bag, sensor, topics)
        is_framed = sensor not in ("ranges", "tags")
        frame = frame_of(bag.first_message(connections[:1])) if is_framed else ""
        odom, base = bag.follow(connections[0].topic if connections else "", frame, *named)
        frames = str(values.get("global_frame_id", "map")), odom, base
        if settings and landmarks is None:
            raise InputError(
                f"finding landmarks by {sensor} takes --landmarks FILE, which describes them"
            )
        detector = settings and landmarks and Detector(landmarks, settings, bag.buffer, frames)
        robot = _Robot(bag, (odom, base), detector or None)
        for kind, message in itertools.chain(bag.stream(connections), [(_END, None)]):
            yield from robot.take(kind, message)
            show(bag.progress)
        if not robot.used:
            advice = robot.detector.advice if robot.detector else ""
            cause = robot.first_problem or advice or f"nothing is found in its {sensor}"
            raise InputError(f"no sighting can be used: {cause}")
        if robot.refused:
            cause = robot.first_problem
            bag.warn(f"{robot.refused} messages are left out, the first because {cause}")


class _Robot:
    """Does with each recorded message what the nodes would have done."""

    def __init__(self, bag: Bag, link: tuple[str, str], detector: Detector | None) -> None:
        self.used = self.refused = 0  # sightings, and messages
        self.first_problem = ""
        self.detector, self._buffer, self._link = detector, bag.buffer, link
        self._queue = SightingsQueue(bag.buffer, *self._link, PATIENCE, SLACK)
        self._handlers = _handlers(detector) if detector else {_CLOUD: self._queue.add}
        self._last_stamp: float | None = None

    def take(self, kind: str, message: Any) -> Iterator[BagReading]:
        """Yield what one more message makes ready."""
        try:
            self._handlers.get(kind, lambda _: None)(message)
        except InputError as error:
            self._refuse(error)
        for cloud in self.detector.ready() if self.detector else ():
            if isinstance(cloud, SightingCloud):
                self._queue.add(cloud)
            else:
                self._refuse(cloud)
        for item in self._queue.ready(flush=kind == _END):
            if isinstance(item, GridnavError):
                self._refuse(item)
            else:
                sightings, odometry = item
                self.used += len(sightings.items)
                is_static = self._buffer.latest_stamp(*self._link) is None
                yield BagReading(sightings.stamp, odometry, sightings, is_static)
        try:
            stamp = self._buffer.latest_stamp(*self._link)
            if stamp is None or stamp == self._last_stamp:
                return
            odometry = planar_pose(self._buffer.lookup(*self._link, stamp))
        except TransformError:
            return
        self._last_stamp = stamp
        yield BagReading(stamp, odometry)

    def _refuse(self, error: GridnavError) -> None:
        self.refused, self.first_problem = self.refused + 1, self.first_problem or str(error)


def _handlers(detector: Detector) -> dict[str, Callable[[Any], None]]:
    handlers = {_RANGE: detector.add_range, _SCAN: detector.add_scan, _IMAGE: detector.add_image}
    return {**handlers, _INFO: detector.add_camera_info, **dict.fromkeys(TF_TYPES, detector.add_tf)}


def _connections(bag: Bag, sensor: str, topics: Sequence[str]) -> list[Any]:
    """Return the sensor's connections, with the one whose frame matters first."""
    if sensor == "tags":
        return []
    if sensor == "ranges":  # often one topic for each anchor
        return bag.choose(_RANGE, "ranges", topics or [c.topic for c in bag.of_type(_RANGE)], "")
    if sensor == "reflectors":
        return bag.choose(_SCAN, "scans", topics, "scan")
    if sensor == "camera":
        images = bag.choose(_IMAGE, "images", topics[:1], "camera/image_raw")
        beside = images[0].topic.rpartition("/")[0] + "/camera_info"
        scans = bag.choose(_SCAN, "scans", (), "scan") if bag.of_type(_SCAN) else []
        return [*images, *bag.choose(_INFO, "CameraInfo", [beside], ""), *scans]
    named = [c.topic for c in bag.of_type(_CLOUD) if c.topic.rpartition("/")[2] == "sightings"]
    if not topics and not named:
        raise InputError(
            "has no `sightings`; name their topic with --topic, or the sensor to detect them in "
            "with --sensor"
        )
    return bag.choose(_CLOUD, "sightings", topics or (() if len(named) > 1 else named), "sightings")
