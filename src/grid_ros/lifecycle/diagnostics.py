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
        self._throttle, self._logged = LogThrottle(_LOG_AGAIN_AFTER), ""
        node.chore(_PERIOD, self._repeat)

    def report(self, level: bytes, state: str, reason: str = "", **details: object) -> None:
        """Set the state, which is one word where others may act on it."""
        latest = level, state, {"reason": reason, **details}
        if latest != self._state:
            self._state = latest
            self._repeat()

    def _repeat(self) -> None:
        """A state that the throttle has kept out of the log gets there later, if it lasts."""
        if self._state:
            level, state, details = self._state
            self._publish(level, state, details)
            self._log(level, f"{state}: {details['reason']}" if details["reason"] else state)

    def _log(self, level: bytes, text: str) -> None:
        if text == self._logged or not self._throttle.allows(text):
            return
        self._logged = text
        if level == OK:  # rclpy ties each call site to one severity
            self._node.get_logger().info(text)
        else:
            self._node.get_logger().warning(text)

    def _publish(self, level: bytes, state: str, details: dict[str, object]) -> None:
        if not self._node.is_active:
            return
        status = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name().lstrip("/"),
            message=state,
            hardware_id="gridnav",
            values=[KeyValue(key=key, value=str(value)) for key, value in details.items()],
        )
        header = messages.header(self._node.now(), "")
        self._publisher.publish(DiagnosticArray(header=header, status=[status]))
