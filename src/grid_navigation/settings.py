"""The settings that missions share."""

from dataclasses import dataclass

import numpy as np

from grid_core import Floats, InputError, RobotSettings, Settings, setting
from grid_core.settings import as_numbers

OWN_BODY = 0.9  # of the radius; nearer returns are the robot's own posts and cables


@dataclass(frozen=True)
class DrivingSettings(RobotSettings):
    """How hard the robot may be driven."""

    max_linear_acceleration: float = setting(0.8, "Limit on speed changes", "m/s^2", (0.01, 50))
    max_angular_acceleration: float = setting(3.0, "Limit on turn changes", "rad/s^2", (0.05, 100))
    safety_margin: float = setting(0.04, "Gap kept to obstacles where there is room", "m", (0, 1))
    blocked_wait: float = setting(2.0, "How long to wait for an obstacle to leave", "s", (0, 3600))
    command_latency: float = setting(
        0.0, "Until the wheels begin to follow a command; 0 learns it", "s", (0, 2), kw_only=True
    )
    min_linear_speed: float = setting(
        0.0, "The base ignores slower commands; 0 learns it", "m/s", (0, 10), kw_only=True
    )
    min_angular_speed: float = setting(
        0.0, "The base ignores slower turns; 0 learns it", "rad/s", (0, 20), kw_only=True
    )


@dataclass(frozen=True)
class MissionSettings(Settings):
    """When a mission stops, and how it begins."""

    input_timeout: float = setting(
        0.4, "Stop when scans, odometry or pose pause for this long", "s", (0.01, 60)
    )
    stall_timeout: float = setting(
        10.0, "Fail when commands move nothing for this long", "s", (0.5, 3600)
    )
    look_round: bool = setting(
        False, "First turn once on the spot, even with no pose, so that a camera sees its landmarks"
    )
    look_speed: float = setting(0.6, "How fast it turns for that", "rad/s", (0.01, 20))


@dataclass(frozen=True)
class NavigationSettings(MissionSettings, DrivingSettings):
    """How near the robot goes to things, and how long it keeps trying."""

    tight_margin: float = setting(
        0.015, "The least gap: in narrow doors, and on wall passes", "m", (0.002, 1), fixed=True
    )
    blind_margin: float = setting(
        0.18,
        "The least gap if the lidar does not see beside the robot, times the root of the metres "
        "that it then drives blind",
        "m",
        (0, 1),
        fixed=True,
    )
    people_margin: float = setting(0.45, "It does not drive nearer to what moves", "m", (0, 2))
    obstacle_range: float = setting(3.0, "Nearer scan points go on the costmap", "m", (0.1, 20))
    failed_beams_are_free: bool = setting(
        False, "For a lidar that reports 0 or NaN where nothing is within its range"
    )
    min_obstacle_height: float = setting(
        0.03, "Lower points of a depth cloud are floor", "m", (0, 10), kw_only=True
    )
    max_obstacle_height: float = setting(
        1.5, "The robot passes under higher points", "m", (0, 10), kw_only=True
    )
    sure_sigma: float = setting(
        0.25, "Scout until the pose's standard deviation is below this", "m or rad", (0.001, 100)
    )
    scout_when_lost: bool = setting(
        True, "If not, a robot that is not sure of its pose stands and says so", kw_only=True
    )
    scout_timeout: float = setting(300.0, "Fail after scouting for this long", "s", (1, 1e6))
    blocked_timeout: float = setting(
        90.0, "Fail when every way to a goal stays blocked for this long", "s", (0, 1e6)
    )

    @property
    def tight_radius(self) -> float:
        """How near to an obstacle the robot's centre may be planned."""
        return self.body.half_width + self.tight_margin


def corners_of(zone: str) -> Floats:
    """Return the corners that a `zone` setting lists, shaped (n, 2)."""
    numbers = as_numbers("zone", zone)
    if len(numbers) % 2 or 0 < len(numbers) < 6:
        raise InputError(f"zone needs an x and a y for three or more corners, not {zone!r}")
    return np.reshape(numbers, (-1, 2))
