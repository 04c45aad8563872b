"""A plain node for a program that watches other nodes."""

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor

_ROBOT_TOPICS = "cmd_vel", "odom", "scan"


class Observer:
    """Has a ROS context of its own, and leaves the program's signals alone."""

    def __init__(self, name: str, domain_id: int | None) -> None:
        self._context = Context()
        self._context.init(args=[], domain_id=domain_id)  # `rclpy.init` would take the signals
        self.node = rclpy.create_node(name, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def spin(self, timeout: float) -> None:
        """Handle one message, waiting at most `timeout` seconds for it."""
        self._executor.spin_once(timeout_sec=timeout)

    def count_robots(self, namespace: str = "") -> int:
        """Return how many bases take `cmd_vel` and send odometry or scans, of those found yet."""
        topics = [f"/{namespace.strip('/')}/{name}".replace("//", "/") for name in _ROBOT_TOPICS]
        senders = max(map(self.node.count_publishers, topics[1:]))
        return int(min(self.node.count_subscribers(topics[0]), senders))

    def close(self) -> None:
        """Leave the ROS graph."""
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
