"""What RViz shows of a landmark localizer: the beacons, the matches and the error ellipse."""

import math
from collections.abc import Iterable, Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from grid_core.estimate import PoseEstimate, error_ellipse
from grid_core.geometry import Pose
from grid_core.landmarks import Landmarks
from grid_ros import messages
from landmark_trilateration.landmark_localizer import Match

_MAX_BEACONS, _MAX_LABELS = 5000, 50
_PLAIN, _USED, _REJECTED, _ELLIPSE = (200, 200, 200), (0, 200, 60), (255, 40, 40), (0, 140, 255)


class Markers:
    """Every array is whole, so that one which RViz gets late is enough."""

    def __init__(self, landmarks: Landmarks, frame: str) -> None:
        self._landmarks, self._frame = landmarks, frame
        shown = list(landmarks)[:_MAX_BEACONS]
        size = max(2 * landmarks.usual_radius, 0.15)
        beacons = self._marker("beacons", Marker.SPHERE_LIST, size, _PLAIN)
        beacons.points = [Point(x=float(b.x), y=float(b.y), z=float(b.z or 0)) for b in shown]
        beacons.colors = [_colour(beacon.color or _PLAIN) for beacon in shown]
        self._fixed = [beacons]
        for index, beacon in enumerate(shown if len(shown) <= _MAX_LABELS else ()):
            label = self._marker("ids", Marker.TEXT_VIEW_FACING, 0.2, _PLAIN)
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
                lines[match.is_used] += [
                    sensor[:2],
                    self._landmarks.positions[match.landmark].tolist(),
                ]
            elif not math.isnan(match.bearing):
                end = sensor.compose(Pose(yaw=match.bearing)).compose(Pose(match.range))
                lines[False] += [sensor[:2], end[:2]]
        drawn = [
            self._line("matches", Marker.LINE_LIST, _USED, lines[True]),
            self._line("rejected", Marker.LINE_LIST, _REJECTED, lines[False]),
            self._line("ellipse", Marker.LINE_STRIP, _ELLIPSE, error_ellipse(estimate).tolist()),
        ]
        return MarkerArray(markers=self._fixed + drawn)

    def _line(
        self, name: str, kind: int, colour: Sequence[int], points: Iterable[Sequence[float]]
    ) -> Marker:
        marker = self._marker(name, kind, 0.02, colour)
        marker.scale.y = marker.scale.z = 0.0  # RViz warns of a line with more than a width
        marker.points = [Point(x=float(x), y=float(y), z=0.05) for x, y in points]
        marker.action = Marker.ADD if marker.points else Marker.DELETE
        return marker

    def _marker(self, name: str, kind: int, size: float, colour: Sequence[int]) -> Marker:
        scale, header = Vector3(x=size, y=size, z=size), messages.header(0.0, self._frame)
        if kind == Marker.TEXT_VIEW_FACING:  # only the height counts
            scale = Vector3(z=size)
        return Marker(header=header, ns=name, type=kind, scale=scale, color=_colour(colour))


def _colour(parts: Sequence[int]) -> ColorRGBA:
    return ColorRGBA(r=parts[0] / 255, g=parts[1] / 255, b=parts[2] / 255, a=1.0)
