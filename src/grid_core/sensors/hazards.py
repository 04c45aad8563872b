"""What a robot senses besides the lidar's plane: depth clouds, bumps, cliffs and being lifted."""

from dataclasses import dataclass, field

import numpy as np

from grid_core.geometry import Floats, Pose


def _no_points() -> Floats:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class DepthCloud:
    """All that a depth sensor returned, the floor included."""

    stamp: float  # s
    points: Floats  # (n, 3) in the robot's frame, with z = 0 on the floor
    mount: Pose = Pose()  # the sensor in the robot's frame
    source: str = ""  # tells the sensors of one robot apart
    height: float = 0.0  # m, of the sensor; it tells what has only gone out of view


@dataclass(frozen=True, eq=False)
class Hazards:
    """The present state of some contact sensors. It holds until the same source says otherwise.

    A place of NaN is on whichever side the robot was moving to.
    """

    stamp: float  # s
    bumps: Floats = field(default_factory=_no_points)  # (n, 2), the pressed places on the robot
    cliffs: Floats = field(default_factory=_no_points)  # (n, 2), the sensors that see no floor
    is_lifted: bool = False  # whether a wheel has dropped
    source: str = ""
    sees_cliffs: bool = False  # whether the source can report one, so that speed must allow for it
    is_periodic: bool = False  # if so, silence means that the source has failed
