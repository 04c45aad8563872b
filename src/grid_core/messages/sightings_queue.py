"""Holds `sightings` until TF can say where the robot and their sensor were."""

from typing import Any

from grid_core.geometry import Pose
from grid_core.messages.message_filter import MessageFilter
from grid_core.messages.sighting_clouds import cloud_from
from grid_core.sensors.sightings import SightingCloud, Sightings


class SightingsQueue(MessageFilter[tuple[Sightings, Pose]]):
    """Takes PointCloud2 messages or clouds. Yields their sightings, with the odometry then."""

    def add(self, message: Any) -> None:
        """Queue a message, or raise an InputError if it is malformed."""
        super().add(message if isinstance(message, SightingCloud) else cloud_from(message))

    def _header(self, message: SightingCloud) -> tuple[float, str]:
        return message.stamp, message.frame

    def _place(self, message: SightingCloud, slack: float) -> tuple[Sightings, Pose]:
        odometry = self._odometry(message.stamp, slack)
        return message.placed(self._mount(message, slack)), odometry
