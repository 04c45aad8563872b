"""The topics by which a program gives a navigator jobs, and hears of them."""

import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import String

from grid_core import InputError, PoseEstimate
from grid_ros import qos
from grid_ros.clients.observer import Observer
from grid_ros.conversions import messages

_REMEMBERED = 5000  # jobs


class JobLink(Observer):
    """It hears only while `until` runs."""

    def __init__(self, namespace: str, domain_id: int | None) -> None:
        super().__init__(f"gridnav_client_{os.getpid()}", domain_id)
        self.statuses: dict[str, dict[str, Any]] = {}  # the last of each job, by id
        self.listing: dict[str, Any] | None = None
        self.estimate: PoseEstimate | None = None
        self.heard_at = time.monotonic()
        prefix, subscribe = f"/{namespace.strip('/')}".rstrip("/"), self.node.create_subscription
        self.topic = f"{prefix}/job"
        try:
            self._jobs = self.node.create_publisher(String, self.topic, qos.BURST)
        except (RuntimeError, ValueError):
            self.close()
            raise InputError(f"{namespace!r} is not a valid namespace") from None
        subscribe(String, f"{prefix}/job_status", self._on_status, qos.HISTORY)
        subscribe(String, f"{prefix}/job_list", self._on_list, qos.LATCHED)
        subscribe(PoseWithCovarianceStamped, f"{prefix}/pose", self._on_pose, qos.LATEST)

    @property
    def is_connected(self) -> bool:
        """Whether a navigator listens, and has been heard."""
        return bool(self._jobs.get_subscription_count()) and self.listing is not None

    def send(self, text: str) -> None:
        """Publish a message of jobs."""
        self._jobs.publish(String(data=text))

    def until(self, condition: Callable[[], object], timeout: float) -> bool:
        """Listen until something holds, for at most some seconds. Return whether it does."""
        deadline = time.monotonic() + timeout
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self.spin(min(left, 0.05))
        return bool(condition())

    def _on_status(self, message: String) -> None:
        with suppress(ValueError, TypeError, KeyError):  # anyone may publish there
            status = json.loads(message.data)
            self.statuses.pop(status["id"], None)
            self.statuses[status["id"]], self.heard_at = status, time.monotonic()
            if len(self.statuses) > _REMEMBERED:
                del self.statuses[next(iter(self.statuses))]

    def _on_list(self, message: String) -> None:
        with suppress(ValueError):
            self.listing = json.loads(message.data)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        with suppress(InputError):
            self.estimate = messages.estimate_from(message)
