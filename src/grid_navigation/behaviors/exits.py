"""Find the ways out of a room in one scan.

A room is convex but for the jambs of its exits. So wherever a wall ends and the outline falls back
behind it, the wall's line is continued. If it meets something within an exit's width, that is the
other jamb, or the side wall of a corridor that starts in a corner.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grid_core import Floats, Pose
from grid_core.geometry import QUARTER_TURN, lengths
from grid_core.polylines import split_indices
from grid_navigation.costmap.observation import Observation

# In metres:
_STRAIGHT = 0.06  # by which a wall's points may stray from a line
_SHORTEST_WALL = 0.3
_DEPTH = 0.15  # that must be seen behind the mouth
_DRIFT = 1.5
_RECESS = 1.0  # deep, at the most
_FLANK = 1.0  # of wall beside each jamb; a box or a person is smaller
_BREAK = 0.3  # between two points of one wall

_SKEW = 0.35  # rad by which the mouth may differ from the wall's line


class Exit(NamedTuple):
    """A gap in the walls."""

    mouth: Pose  # its middle, facing out of the room
    width: float  # m

    def may_be(self, mouth: Pose) -> bool:
        """Return whether an earlier look, with odometry's drift since, may have been at this."""
        return self.mouth.distance_to(mouth) < _DRIFT and self.faces_like(mouth)

    def faces_like(self, mouth: Pose) -> bool:
        """Return whether another mouth leads the same way."""
        return abs(self.mouth.step_to(mouth).yaw) < 2 * _SKEW


def find_exits(view: Observation, narrowest: float, widest: float) -> list[Exit]:
    """Return the exits in the view's frame. One whose jambs are both plain may be there twice."""
    outline = view.ends()
    outline = outline[np.isfinite(outline[:, 0])]
    if view.room_in_view(0.0) == math.inf:  # an exit may lie across the first beam
        outline = np.vstack([outline, outline[: len(outline) // 2]])
    lidar = Pose(view.lidar.x, view.lidar.y)
    found = (
        _gap_after(points, first, last, lidar)
        for points in (outline, outline[::-1])
        for first, last in pairwise(split_indices(points, _STRAIGHT))
    )
    return [gap for gap in found if gap and narrowest <= gap.width <= widest]


def _gap_after(points: Floats, first: int, jamb: int, lidar: Pose) -> Exit | None:
    """Return the gap that continues the wall from `first` to `jamb`, if there is one."""
    dx, dy = (points[jamb] - points[first]).tolist()
    if jamb - first < 3 or math.hypot(dx, dy) < _SHORTEST_WALL:
        return None
    wall = Pose(points[jamb, 0], points[jamb, 1], math.atan2(dy, dx))
    side = math.copysign(1.0, wall.step_to(lidar).y)
    beyond = _other_jamb(wall.inverse().transform(points[jamb:]) * (1, side))
    if not beyond:
        return None
    other = jamb + beyond
    dx, dy = (points[other] - points[jamb]).tolist()
    middle = (points[other] + points[jamb]) / 2
    mouth = Pose(middle[0], middle[1], math.atan2(dy, dx) - side * QUARTER_TURN)
    outline, width = mouth.inverse().transform(points), math.hypot(dx, dy)
    leads_on = _leads_on(outline[jamb : other + 1], width)
    is_exit = leads_on and _is_solid(outline[jamb::-1]) and _is_solid(outline[other:])
    return Exit(mouth, width) if is_exit else None


def _other_jamb(outline: Floats) -> int:
    """Return where an outline comes back to the x axis, if it first falls below it. Else 0."""
    along, inward = outline.T
    deep = int((inward < -_DEPTH).argmax())
    goes_straight_on = (along[:deep] > _DEPTH) & (inward[:deep] > -_STRAIGHT)
    is_back = abs(inward) < _STRAIGHT + _SKEW * along
    is_back[:deep] = False
    if not deep or goes_straight_on.any():
        return 0
    return int(np.where(is_back, np.hypot(along, inward) + abs(inward), np.inf).argmin())


def _leads_on(pocket: Floats, width: float) -> bool:
    """Return whether what is behind a mouth is deep, or partly hidden. A recess is neither."""
    depth, jump = pocket[:, 0].max(), lengths(pocket).max()
    return bool(depth > _RECESS or (depth > _DEPTH and jump > width / 2))


def _is_solid(flank: Floats) -> bool:
    """Return whether an outline that starts at a jamb runs on unbroken, on the room's side."""
    reach = np.hypot(*(flank - flank[0]).T)
    end = int((reach > _FLANK).argmax()) + 1
    is_in_front = flank[:end, 0] < _DEPTH + _SKEW * reach[:end]
    is_joined = lengths(flank[:end]) < _BREAK
    return bool(end > 1 and is_in_front.all() and is_joined.all())
