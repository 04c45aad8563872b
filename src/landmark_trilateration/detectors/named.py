"""Tags and radio anchors. Other programs have found them, and tell which is which by a frame."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from grid_core import InputError, Landmarks
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.sensors.sightings import SightingCloud

# What apriltag_ros and the ArUco nodes call a tag unless told otherwise: tag36h11:7 or marker_7.
_TAG_FRAME = re.compile(
    r"(?:.*/)?(?:(?:tag)?\w*\d+h\d+:|(?:aruco_marker|aruco|marker|tag)_)(\d{1,10})"
)
_ANCHOR_FRAME = re.compile(r"(?:.*\D)?(\d{1,10})")


def find_tags(
    message: Any, landmarks: Landmarks, fixed_frames: set[str]
) -> Iterator[SightingCloud]:
    """Yield the tags in a TFMessage, as one cloud for each camera and time.

    A tag whose parent is one of the `fixed_frames` is somebody's drawing of the map.
    """
    seen: dict[tuple[float, str], dict[int, tuple[float, float, float]]] = {}
    for link in message.transforms:
        identity = _identify(link.child_frame_id.lstrip("/"), landmarks, _TAG_FRAME)
        if identity is not None and frame_of(link) not in fixed_frames:
            at = link.transform.translation
            seen.setdefault((stamp_of(link), frame_of(link)), {})[identity] = at.x, at.y, at.z
    for (stamp, camera), tags in seen.items():
        yield SightingCloud.of_points(stamp, camera, np.array(list(tags.values())), tags)


def read_range(message: Any, landmarks: Landmarks, antenna: str) -> SightingCloud | None:
    """Return a Range message as a sighting, or nothing if the reading failed."""
    identity = _identify(frame_of(message), landmarks, _ANCHOR_FRAME)
    if identity is None:
        raise InputError(
            f"the frame {frame_of(message)!r} names no landmark; give that as an anchor's `frame`"
        )
    farthest = message.max_range if message.max_range > message.min_range else np.inf
    if not (message.min_range <= message.range < farthest and message.range > 0):
        return None
    ranges = np.array([message.range])
    return SightingCloud.of_ranges(stamp_of(message), antenna, ranges, [identity])


def _identify(frame: str, landmarks: Landmarks, usual: re.Pattern[str]) -> int | None:
    """A landmark with a `frame` goes by that alone, and any other by the number in the name."""
    if frame in landmarks.by_frame:
        return landmarks.by_frame[frame].id
    match = usual.fullmatch(frame)
    index = landmarks.index_of.get(int(match[1])) if match else None
    return None if index is None or landmarks[index].frame else landmarks[index].id
