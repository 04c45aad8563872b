"""Replay a bag through a landmark localizer, in the order in which it was recorded."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from grid_core.errors import GridnavError, InputError
from grid_core.estimate import PoseEstimate
from grid_core.formats.bag_topics import PATIENCE, SLACK, TF_TYPES, Bag, open_bag
from grid_core.formats.ros_fields import frame_of, planar_pose
from grid_core.sightings import SightingCloud
from grid_core.sightings_queue import SightingsQueue
from grid_core.transforms import TransformError
from landmark_trilateration.detectors.detector import Detector
from landmark_trilateration.detectors.settings import DetectorSettings
from landmark_trilateration.landmark_localizer import LandmarkLocalizer

_CLOUD, _RANGE, _SCAN, _IMAGE, _INFO = (
    f"sensor_msgs/msg/{name}"
    for name in ("PointCloud2", "Range", "LaserScan", "Image", "CameraInfo")
)


def replay_bag(
    localizer: LandmarkLocalizer[Any],
    path: Path,
    values: dict[str, Any],
    topics: Sequence[str] = (),
    show: Callable[[float], None] = lambda share: None,
) -> Iterator[tuple[float, PoseEstimate | None]]:
    """Yield the estimate at each odometry stamp.

    `values` are the nodes' parameters. With a `landmark_sensor` among them, that sensor's recorded
    messages go through the detector; else the bag must hold `sightings`.
    """
    sensor = str(values.get("landmark_sensor", "sightings")).lower()
    named = (str(values.get(f"{name}_frame_id", "")).lstrip("/") for name in ("odom", "base"))
    settings = None if sensor == "sightings" else DetectorSettings.from_values(values)
    with open_bag(path) as bag:
        connections = _connections(bag, sensor, topics)
        is_framed = sensor not in ("ranges", "tags")
        frame = frame_of(next(bag.messages(connections[:1]))[1]) if is_framed else ""
        odom, base = bag.follow(connections[0].topic if connections else "", frame, *named)
        queue = SightingsQueue(bag.buffer, odom, base, PATIENCE, SLACK)
        detector = None
        handlers: dict[str, Callable[[Any], None]] = {_CLOUD: queue.add}
        if settings:
            frames = str(values.get("global_frame_id", "map")), odom, base
            detector = Detector(localizer.landmarks, settings, bag.buffer, frames)
            handlers = _handlers(detector)
        problems, used, last = _Problems(), 0, None
        for kind, message in itertools.chain(bag.stream(connections), [("end", None)]):
            try:
                handlers.get(kind, lambda _: None)(message)
            except InputError as error:
                problems.note(error)
            for cloud in detector.ready() if detector else ():
                if isinstance(cloud, SightingCloud):
                    queue.add(cloud)
                else:
                    problems.note(cloud)
            for item in queue.ready(flush=kind == "end"):
                if isinstance(item, GridnavError):
                    problems.note(item)
                else:
                    used += len(item[0].items)
                    localizer.add_sightings(*item)
            try:
                stamp = bag.buffer.latest_stamp(odom, base)
                if stamp is None or stamp == last:
                    continue
                odometry, last = planar_pose(bag.buffer.lookup(odom, base, stamp)), stamp
            except TransformError:
                continue
            localizer.add_odometry(stamp, odometry)
            show(bag.progress)
            yield stamp, localizer.estimate(stamp)
        if not used or last is None:
            lack = (
                "it holds no odometry that moves" if used else f"nothing is found in its {sensor}"
            )
            raise InputError(f"no sighting can be used: {problems.first or lack}")
        if problems.count:
            bag.warn(f"{problems.count} messages are left out, the first because {problems.first}")


class _Problems:
    def __init__(self) -> None:
        self.count, self.first = 0, ""

    def note(self, error: GridnavError) -> None:
        self.count, self.first = self.count + 1, self.first or str(error)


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
