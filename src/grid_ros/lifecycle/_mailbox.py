"""A subscription whose messages wait to be fetched, and do not wake the node.

Each turn of rclpy's executor costs about a millisecond, which is more than most callbacks do.
"""

from collections.abc import Callable, Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile


class Mailbox(ReentrantCallbackGroup):
    """While `on_arrival` is set, a message does wake the node, which then calls that."""

    def __init__(
        self, node: Node, kind: type, topic: str, profile: QoSProfile, *, raw: bool
    ) -> None:
        super().__init__()
        self.on_arrival: Callable[[], None] | None = None
        self._kind, self._raw, self._depth = kind, raw, profile.depth
        self._delivered: list[Any] = []
        self.subscription = node.create_subscription(
            kind, topic, self._receive, profile, callback_group=self, raw=raw
        )

    def can_execute(self, entity: object) -> bool:
        """The executor waits only for what this allows."""
        return self.on_arrival is not None

    def fetch(self) -> Iterator[Any]:
        """Yield what has come, the oldest first."""
        while self._delivered:
            yield self._delivered.pop(0)
        handle = self.subscription.handle
        for _ in range(self._depth):
            with handle:
                taken = handle.take_message(self._kind, self._raw)
            if taken is None:
                return
            yield taken[0]

    def _receive(self, message: Any) -> None:
        self._delivered = [*self._delivered[-self._depth :], message]
        if self.on_arrival:
            self.on_arrival()
