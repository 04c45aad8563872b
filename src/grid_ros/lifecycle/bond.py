"""The bond by which Nav2's lifecycle manager knows that a node is alive."""

import uuid

from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode

try:
    from bond.msg import Status
except ImportError:  # it has no wheel; without it there is no manager to answer either
    Status = None

_PERIOD = 0.25  # s, as in Nav2 from Lyrical on
_TIMEOUT = 4.0  # s


class Heartbeat:
    """Beats while the node is active, where the `bond` package is installed."""

    def __init__(self, node: ManagedNode) -> None:
        self._node = node
        self._instance = str(uuid.uuid4())
        self._publisher = Status and node.publisher(Status, "bond", qos.STREAM)
        if self._publisher:
            node.chore(_PERIOD, lambda: self._beat(active=True))

    def end(self) -> None:
        """Break the bond on purpose. The next activation forms a new one."""
        if self._publisher:
            self._beat(active=False)
        self._instance = str(uuid.uuid4())

    def _beat(self, *, active: bool) -> None:
        names = {"id": self._node.get_name(), "instance_id": self._instance}
        timing = {"heartbeat_timeout": _TIMEOUT, "heartbeat_period": _PERIOD}
        header = messages.header(self._node.now(), "")
        self._publisher.publish(Status(header=header, active=active, **names, **timing))
