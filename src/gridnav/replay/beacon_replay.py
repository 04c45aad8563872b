"""Replay a beacon log through a landmark localizer, as if it were arriving live."""

from collections.abc import Iterable, Iterator
from typing import Any

from grid_core import Pose, PoseEstimate, Sightings
from landmark_trilateration.landmark_localizer import LandmarkLocalizer


def replay(
    localizer: LandmarkLocalizer[Any],
    odometry: Iterable[tuple[float, Pose]],
    sightings: Iterable[Sightings],
) -> Iterator[tuple[float, PoseEstimate | None]]:
    """Yield the estimate at each odometry stamp, from the sightings up to then."""
    unread = iter(sightings)
    upcoming = next(unread, None)
    for stamp, pose in odometry:
        while upcoming and upcoming.stamp <= stamp:
            localizer.add_sightings(upcoming)
            upcoming = next(unread, None)
        localizer.add_odometry(stamp, pose)
        yield stamp, localizer.estimate(stamp)
