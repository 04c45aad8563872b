"""A node's state on `/diagnostics`, and in its log."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.log_throttle import LogThrottle
from grid_ros.lifecycle.node import ManagedNode

OK: bytes = DiagnosticStatus.OK
WARN: bytes = DiagnosticStatus.WARN
ERROR: bytes = DiagnosticStatus.ERROR

_PERIOD = 1.0  # s
_LOG_AGAIN_AFTER = 10.0  # s, so that a state that flickers does not flood the log


class Diagnostics:
    """Publishes each change at once, and the present state every second."""

    def __init__(self, node: ManagedNode) -> None:
        self._node = node
        self._publisher = node.publisher(DiagnosticArray, "/diagnostics", qos.STREAM)
        self._state: tuple[bytes, str, dict[str, object]] | None = None
        self._throttle = LogThrottle(_LOG_AGAIN_AFTER)
        node.chore(_PERIOD, self._publish)

    def report(self, level: bytes, state: str, reason: str = "", **details: object) -> None:
        """Set the state, which is one word where others may act on it."""
        latest = level, state, {"reason": reason, **details}
        if latest != self._state:
            self._state, before = latest, self._state
            self._publish()
            if not before or (before[1], before[2]["reason"]) != (state, reason):
                self._log(level, f"{state}: {reason}" if reason else state)

    def _log(self, level: bytes, text: str) -> None:
        if not self._throttle.allows(text):
            return
        if level == OK:  # rclpy ties each call site to one severity
            self._node.get_logger().info(text)
        else:
            self._node.get_logger().warning(text)

    def _publish(self) -> None:
        if self._state is None or not self._node.is_active:
            return
        level, state, details = self._state
        status = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name().lstrip("/"),
            message=state,
            hardware_id="gridnav",
            values=[KeyValue(key=key, value=str(value)) for key, value in details.items()],
        )
        header = messages.header(self._node.now(), "")
        self._publisher.publish(DiagnosticArray(header=header, status=[status]))
