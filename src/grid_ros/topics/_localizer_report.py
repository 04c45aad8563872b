"""What the robot's localizer says on `/diagnostics`, for which a pose message has no room."""

import math
import time
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from grid_core import Confidence, PoseEstimate
from grid_core.settings import as_number
from grid_ros import qos
from grid_ros.lifecycle.node import ManagedNode

_VALID_FOR = 3.5  # real s; a localizer that runs repeats itself each second
_STATES = {state.value: state for state in Confidence}


class LocalizerReport:
    """Listens for a node in the same namespace that reports a confidence and a `fault`.

    Call `poll` to hear it.
    """

    def __init__(self, node: ManagedNode) -> None:
        self._namespace = node.get_namespace().strip("/")
        self._said: dict[str, Any] = {}
        self._heard_at = -math.inf
        self.poll = node.subscribe_polled(
            DiagnosticArray, "/diagnostics", self._on_diagnostics, qos.SENSOR_BURST
        )

    @property
    def is_ours(self) -> bool:
        """Whether such a node has ever been heard."""
        return self._heard_at > -math.inf

    def added_to(self, estimate: PoseEstimate) -> PoseEstimate:
        """Return an estimate with what else the localizer has said, if that is known."""
        is_fresh = time.monotonic() - self._heard_at < _VALID_FOR
        return replace(estimate, **self._said) if is_fresh else estimate

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.message in _STATES and status.name.rpartition("/")[0] == self._namespace:
                values = {pair.key: pair.value for pair in status.values}
                if "fault" in values:
                    self._heard_at = time.monotonic()
                    self._said = {
                        "confidence": _STATES[status.message],
                        "reason": values.get("reason", ""),
                        "is_fault": values["fault"] == "True",
                        "lag": as_number("lag", values.get("lag", 0)),
                    }
