"""Places and rooms with their names, for RViz."""

import math
from collections.abc import Mapping, Sequence

from visualization_msgs.msg import Marker, MarkerArray

from grid_core import Pose
from grid_core.maps.rooms import Room
from grid_ros.conversions import markers, messages

_PLACE, _ROOM = (0, 120, 255), (170, 80, 200)


def place_markers(places: Mapping[str, Pose], rooms: Sequence[Room], frame: str) -> MarkerArray:
    """Return markers that replace all earlier ones."""
    drawn = []

    def add(group: str, kind: int, size: float, colour: Sequence[int], at: Pose) -> Marker:
        drawn.append(marker := markers.marker(frame, group, kind, size, colour))
        marker.id, marker.pose = len(drawn), messages.stamped_pose(0.0, frame, at).pose
        return marker

    for name, (x, y, yaw) in places.items():
        if math.isnan(yaw):
            add("places", Marker.SPHERE, 0.15, _PLACE, Pose(x, y))
        else:
            add("places", Marker.ARROW, 0.08, _PLACE, Pose(x, y, yaw)).scale.x = 0.4
        beside = Pose(x, y - 0.2 if math.sin(yaw) > 0.3 else y + 0.3)  # clear of the arrow
        add("place names", Marker.TEXT_VIEW_FACING, 0.25, _PLACE, beside).text = name
    for room in rooms:
        outline = add("rooms", Marker.LINE_STRIP, 0.03, _ROOM, Pose())
        markers.through(outline, (*room.outline, room.outline[0]))
        label = add("room names", Marker.TEXT_VIEW_FACING, 0.3, _ROOM, Pose(*room.centre))
        label.text = room.name or str(room.id)
    wipe = Marker(header=messages.header(0.0, frame), action=Marker.DELETEALL)
    return MarkerArray(markers=[wipe, *drawn])
