"""Pieces of a MarkerArray."""

from collections.abc import Iterable, Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from grid_ros.conversions.messages import header

_LINES = Marker.LINE_LIST, Marker.LINE_STRIP


def colour_message(parts: Sequence[int]) -> ColorRGBA:
    """Return red, green and blue, from 0 to 255, as a message."""
    return ColorRGBA(r=parts[0] / 255, g=parts[1] / 255, b=parts[2] / 255, a=1.0)


def marker(frame: str, name: str, kind: int, size: float, colour: Sequence[int]) -> Marker:
    """Return a marker with only the scales that its kind has, since RViz warns of others."""
    scale = Vector3(x=size) if kind in _LINES else Vector3(x=size, y=size, z=size)
    if kind == Marker.TEXT_VIEW_FACING:
        scale = Vector3(z=size)
    paint = colour_message(colour)
    return Marker(header=header(0.0, frame), ns=name, type=kind, scale=scale, color=paint)


def through(drawn: Marker, points: Iterable[Sequence[float]]) -> Marker:
    """Give a marker its points, just above the floor. With none, it wipes the last of its name."""
    drawn.points = [Point(x=float(x), y=float(y), z=0.05) for x, y in points]
    drawn.action = Marker.ADD if drawn.points else Marker.DELETE
    return drawn
