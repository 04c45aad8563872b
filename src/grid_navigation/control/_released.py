"""Released fronts on the controller's band. gridnav itself uses none of them."""

import math

import numpy as np

from grid_core import Floats, Pose, Velocity
from grid_core.geometry import lengths
from grid_navigation.control._band import Band, split_at_cusps
from grid_navigation.control._base_model import Forecast
from grid_navigation.control.collision_monitor import CollisionMonitor

_USUAL_LAG = 0.1  # s


class Leg:
    """A polyline that can be driven without stopping."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self._directions = np.diff(points, axis=0) / lengths(points)[:, None]
        self._marks = np.concatenate([[0.0], np.cumsum(lengths(points))])  # m along the leg
        self.length = float(self._marks[-1])
        self.progress = 0.0  # m

    def pose_at(self, along: float) -> Pose:
        """Return a place on the leg, which goes on straight beyond its ends."""
        index = min(max(int(self._marks.searchsorted(along)) - 1, 0), len(self._directions) - 1)
        (x, y), (dx, dy) = self.points[index].tolist(), self._directions[index].tolist()
        beyond = along - float(self._marks[index])
        return Pose(x + beyond * dx, y + beyond * dy, math.atan2(dy, dx))

    def advance(self, robot: Pose) -> None:
        """Move `progress` on to where the robot is. Small steps keep it from skipping a loop."""
        for _ in range(4):
            ahead = self.pose_at(self.progress + 1e-9).step_to(robot).x
            self.progress += min(max(ahead, 0.0), 0.05)
            if ahead < 0.005:
                break

    def rest(self) -> Floats:
        """Return the polyline that is still to drive."""
        here = self.pose_at(min(self.progress, self.length))
        return np.vstack([here[:2], self.points[self._marks > self.progress]])


def split_into_legs(path: Floats, *, exact: bool) -> list[Leg]:
    """Cut a path at the corners that are too sharp to round."""
    return [Leg(part) for part in split_at_cusps(path, 0.7 if exact else 1.3)]


def pursue(
    leg: Leg,
    robot: Pose,
    speed: float,
    odometry: Pose,
    surroundings: CollisionMonitor,
    *,
    exact: bool = False,
    hug: bool = False,
) -> Velocity:
    """Return the velocity that follows a leg. `robot` is its pose in the leg's frame."""
    if leg.length - leg.progress < 1e-6:
        return Velocity()
    settings, anchor = surroundings.settings, robot.compose(odometry.inverse())
    band, base = Band(leg.rest(), settings, exact=exact), (odometry, Velocity(speed), 0, _USUAL_LAG)
    return band.steer(anchor, Forecast(*base), surroundings, settings.max_linear_speed, hug=hug)
