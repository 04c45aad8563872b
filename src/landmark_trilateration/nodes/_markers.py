"""What RViz shows of a landmark localizer: the beacons, the matches and the error ellipse."""

import math
from collections.abc import Sequence

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from grid_core import Landmarks, Pose, PoseEstimate
from grid_core.estimation.estimate import error_ellipse
from grid_ros.conversions.markers import colour_message, marker, through
from landmark_trilateration.landmark_localizer import Match

_MAX_BEACONS, _MAX_LABELS = 5000, 50
_WIDTH = 0.02  # m, of a line
_PLAIN, _USED, _REJECTED, _ELLIPSE = (200, 200, 200), (0, 200, 60), (255, 40, 40), (0, 140, 255)


class Markers:
    """Every array is whole, so that one which RViz gets late is enough."""

    def __init__(self, landmarks: Landmarks, frame: str) -> None:
        self._landmarks, self._frame = landmarks, frame
        shown = list(landmarks)[:_MAX_BEACONS]
        size = max(2 * landmarks.usual_radius, 0.15)
        beacons = marker(frame, "beacons", Marker.SPHERE_LIST, size, _PLAIN)
        beacons.points = [Point(x=float(b.x), y=float(b.y), z=float(b.z or 0)) for b in shown]
        beacons.colors = [colour_message(beacon.color or _PLAIN) for beacon in shown]
        self._fixed = [beacons]
        for index, beacon in enumerate(shown if len(shown) <= _MAX_LABELS else ()):
            label = marker(frame, "ids", Marker.TEXT_VIEW_FACING, 0.2, _PLAIN)
            label.id, label.text = index, str(beacon.id)
            label.pose.position = Point(x=float(beacon.x), y=beacon.y + size, z=0.3)
            self._fixed.append(label)

    def draw(
        self,
        estimate: PoseEstimate | None = None,
        odometry: Pose = Pose(),
        matches: Sequence[Match] = (),
    ) -> MarkerArray:
        """A sighting that was used is a green line to its beacon; a rejected one is red."""
        if estimate is None:
            return MarkerArray(markers=self._fixed)
        to_map = estimate.pose.compose(odometry.inverse())
        lines: dict[bool, list[Sequence[float]]] = {True: [], False: []}
        for match in matches:
            sensor = to_map.compose(match.sensor)
            if match.landmark is not None:
                beacon = self._landmarks.positions[match.landmark].tolist()
                lines[match.is_used] += [sensor[:2], beacon]
            elif not math.isnan(match.bearing):
                end = sensor.compose(Pose(yaw=match.bearing)).compose(Pose(match.range))
                lines[False] += [sensor[:2], end[:2]]
        frame, ellipse = self._frame, error_ellipse(estimate).tolist()
        drawn = [
            through(marker(frame, "matches", Marker.LINE_LIST, _WIDTH, _USED), lines[True]),
            through(marker(frame, "rejected", Marker.LINE_LIST, _WIDTH, _REJECTED), lines[False]),
            through(marker(frame, "ellipse", Marker.LINE_STRIP, _WIDTH, _ELLIPSE), ellipse),
        ]
        return MarkerArray(markers=self._fixed + drawn)
