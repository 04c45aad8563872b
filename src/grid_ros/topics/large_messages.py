"""Subscribing to images and other messages that travel in many packets."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import ReliabilityPolicy

from grid_ros import qos
from grid_ros.lifecycle.node import ManagedNode

_CHECK_PERIOD = 0.5  # s


def subscribe_large(
    node: ManagedNode, kind: type, topic: str, callback: Callable[[Any], None]
) -> None:
    """Subscribe as reliably as the publishers allow.

    With best effort, one lost packet loses the message, and most large images are lost even on one
    computer. But a reliable subscription hears nothing from a best-effort driver.
    """
    is_reliable, cancel = False, node.subscribe(kind, topic, callback, qos.SENSOR_LATEST)

    def follow_publishers() -> None:
        nonlocal is_reliable, cancel
        publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
        offered = {each.qos_profile.reliability for each in publishers}
        if is_reliable != (offered == {ReliabilityPolicy.RELIABLE}):
            cancel()
            is_reliable = not is_reliable
            profile = qos.LATEST if is_reliable else qos.SENSOR_LATEST
            cancel = node.subscribe(kind, topic, callback, profile)

    node.chore(_CHECK_PERIOD, follow_publishers)
