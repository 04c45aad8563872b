"""Subscribes to `obstacle_topics` and `hazard_topics`, once the graph says what type each has."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from sensor_msgs.msg import LaserScan, PointCloud2, Range
from std_msgs.msg import Bool

from grid_core import GridnavError, InputError, Pose
from grid_core.messages import _hazard_fields
from grid_core.messages._obstacle_queues import CloudQueue, ExtraScanQueue
from grid_core.messages.range_queue import RangeQueue
from grid_core.sensors.hazards import Hazards
from grid_ros import qos
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import SensorTopicSettings
from grid_ros.topics.tf import RobotFrames

_LOOK_PERIOD = 0.25  # real s
_CLOUD, _BOOL = "sensor_msgs/msg/PointCloud2", "std_msgs/msg/Bool"
_DETECTIONS = "irobot_create_msgs/msg/HazardDetectionVector"
_OBSTACLES: dict[str, tuple[type, Any, Any]] = {
    "sensor_msgs/msg/LaserScan": (LaserScan, ExtraScanQueue, qos.SENSOR),
    _CLOUD: (PointCloud2, CloudQueue, qos.SENSOR_LATEST),
    "sensor_msgs/msg/Range": (Range, RangeQueue, qos.SENSOR_BURST),  # several may share a topic
}


class SensorTopics:
    """Hands over each reading with the odometry then, and with its topic as the source."""

    def __init__(
        self,
        node: ManagedNode,
        frames: RobotFrames,
        on_obstacles: Callable[[Any, Pose], None],
        on_hazards: Callable[[Hazards, Pose], None],
    ) -> None:
        self._node, self._frames = node, frames
        self._on_obstacles, self._on_hazards = on_obstacles, on_hazards
        self._names = node.settings(SensorTopicSettings)
        topics = [*self._names.obstacles, *self._names.hazards]
        self._full_names = {topic: _resolved(node, topic) for topic in topics}
        self._unpublished = list(topics)
        self._problems = {topic: f"waiting for {topic}" for topic in topics}
        self._subscribed: set[str] = set()
        if topics:
            node.every(_LOOK_PERIOD, self._look, real=True)

    @property
    def problem(self) -> str:
        """Why the robot must stand, if a source is missing or unusable."""
        if self._unpublished:
            return f"waiting for {', '.join(self._unpublished)}"
        return next(iter(self._problems.values()), "")

    def _look(self) -> None:
        self._unpublished = []
        for topic, name in self._full_names.items():
            kinds = {each.topic_type for each in self._node.get_publishers_info_by_topic(name)}
            if not kinds:
                self._unpublished.append(topic)
            elif topic not in self._subscribed:
                is_hazard = topic in self._names.hazards
                try:
                    (self._subscribe_hazards if is_hazard else self._subscribe)(topic, kinds)
                    self._subscribed.add(topic)
                except InputError as error:
                    self._refuse(topic, error)

    def _refuse(self, topic: str, error: GridnavError) -> None:
        self._problems[topic] = f"{topic} is refused: {error}"
        self._node.complain(topic, error)

    def _subscribe(self, topic: str, kinds: set[str]) -> None:
        kind, queue_type, profile = _OBSTACLES[_one_of(kinds, *_OBSTACLES)]
        is_working = False

        def deliver() -> None:
            nonlocal is_working
            for item in queue.ready():
                if not isinstance(item, GridnavError):
                    is_working = True
                    self._problems.pop(topic, None)
                    self._on_obstacles(replace(item[0], source=topic), item[1])
                elif is_working:  # the mission stops if that goes on
                    self._node.complain(topic, item)
                else:
                    self._refuse(topic, item)

        def receive(message: Any) -> None:
            queue.add(message)
            deliver()

        queue = self._frames.queue(queue_type, deliver)
        self._node.subscribe(kind, topic, receive, profile)

    def _subscribe_hazards(self, topic: str, kinds: set[str]) -> None:
        name = _one_of(kinds, _BOOL, _CLOUD, _DETECTIONS)
        kind = Bool if name == _BOOL else PointCloud2 if name == _CLOUD else _detections_type()
        receive = partial(self._on_hazard_message, topic, name)
        # An event that came while the node was inactive still holds afterwards.
        self._node.subscribe(kind, topic, receive, qos.SENSOR_BURST, while_inactive=True)
        if name != _DETECTIONS:  # these speak only when something happens
            receive(kind())

    def _on_hazard_message(self, topic: str, kind: str, message: Any) -> None:
        """A hazard cannot wait for TF, so it goes with the newest odometry."""
        now, mounts = self._node.now(), self._frames.on_robot
        try:
            if kind == _BOOL:
                hazards = _hazard_fields.from_switch(message.data, topic, now)
            elif kind == _CLOUD:
                hazards = _hazard_fields.from_cloud(message, topic, now, mounts)
            else:
                hazards = _hazard_fields.from_detections(message, topic, now, mounts)
        except InputError as error:
            self._refuse(topic, error)
        else:
            self._problems.pop(topic, None)
            self._on_hazards(hazards, self._frames.odometry_near(now) or Pose())


def _resolved(node: ManagedNode, topic: str) -> str:
    try:
        return str(node.resolve_topic_name(topic))
    except (RuntimeError, ValueError):
        raise InputError(f"{topic!r} is not a valid name for a topic") from None


def _one_of(kinds: set[str], *known: str) -> str:
    if len(kinds) > 1 or not kinds <= set(known):
        names = ", ".join(name.rpartition("/")[2] for name in known)
        raise InputError(f"its type is {' and '.join(sorted(kinds))}, and not one of {names}")
    return min(kinds)


def _detections_type() -> type:
    try:
        kind: type = import_module("irobot_create_msgs.msg").HazardDetectionVector
    except ImportError:
        raise InputError("the package irobot_create_msgs is not installed") from None
    return kind
