"""What RViz shows of a scenario: the boxes, the doors, the people and what lies low."""

from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from grid_ros.conversions import messages
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scenario import Box, LowObstacle

_LOOKS = {  # shape, height in metres and colour
    "boxes": (Marker.CUBE, 0.4, ColorRGBA(r=0.8, g=0.55, b=0.25, a=1.0)),
    "doors": (Marker.CUBE, 1.0, ColorRGBA(r=0.75, g=0.15, b=0.15, a=1.0)),
    "low_obstacles": (Marker.CUBE, 0.05, ColorRGBA(r=0.1, g=0.65, b=0.65, a=1.0)),
    "cliffs": (Marker.CUBE, 0.005, ColorRGBA(a=1.0)),
    "people": (Marker.CYLINDER, 1.2, ColorRGBA(r=0.55, g=0.3, b=0.8, a=1.0)),
}


def world_markers(world: DynamicWorld, frame: str) -> MarkerArray:
    """Return everything as it is now, so that one array which RViz gets late is enough."""
    boxes = [_marker("boxes", index, box, frame) for index, box in enumerate(world.boxes)]
    for kind in ("low_obstacles", "cliffs"):
        boxes += [
            _marker(kind, *each, frame) for each in enumerate(getattr(world.happenings, kind))
        ]
    doors = [_marker("doors", index, door.leaf, frame) for index, door in enumerate(world.doors)]
    for marker, is_closed in zip(doors, world.closed_doors, strict=True):
        marker.action = Marker.ADD if is_closed else Marker.DELETE
    discs = zip(world.people.tolist(), world.people_radii.tolist(), strict=True)
    squares = [Box((x, y), (2 * radius, 2 * radius)) for (x, y), radius in discs]
    people = [_marker("people", index, square, frame) for index, square in enumerate(squares)]
    return MarkerArray(markers=boxes + doors + people)


def _marker(kind: str, index: int, footprint: Box, frame: str) -> Marker:
    shape, height, colour = _LOOKS[kind]
    height = footprint.height if isinstance(footprint, LowObstacle) else height
    placed = messages.stamped_pose(0.0, frame, footprint.pose)
    placed.pose.position.z = height / 2
    scale = Vector3(x=float(footprint.size[0]), y=float(footprint.size[1]), z=height)
    marker = Marker(header=placed.header, ns=kind, id=index, type=shape, color=colour)
    marker.pose, marker.scale = placed.pose, scale
    return marker
