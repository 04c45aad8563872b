"""The simulated robot's base and lidar, and their flaws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grid_core import Floats, InputError, Pose, RobotSettings, setting
from grid_core.base.motion_model import OdometryNoise
from grid_core.sensors.scan import MAX_BEAMS
from grid_core.settings import as_numbers

MOST_LAG = 2.0  # s


def rows_of(name: str, text: str, *columns: str) -> Floats:
    """Return a setting's numbers as a table."""
    numbers = as_numbers(name, text)
    if len(numbers) % len(columns):
        raise InputError(f"{name} needs [{', '.join(columns)}] for each, not {text!r}")
    return np.array(numbers, float).reshape(-1, len(columns))


@dataclass(frozen=True)
class SimulatorSettings(OdometryNoise, RobotSettings):
    """The simulated robot and its sensors."""

    time_step: float = setting(0.05, "Simulated time a step", "s", (0.001, 0.2), fixed=True)
    motor_lag: float = setting(
        0.08, "Time constant with which speed follows a command", "s", (0, 2)
    )
    command_timeout: float = setting(
        0.5, "The base stops this long after a command", "s", (0.01, 1e6)
    )
    odometry_scale: float = setting(1.02, "Distance counted over distance driven", "", (0.5, 2))
    odometry_turn_scale: float = setting(0.97, "Angle counted over angle turned", "", (0.5, 2))
    odometry_veer: float = setting(
        0.01, "False turn counted, from unequal wheels", "rad/m", (-1, 1)
    )
    lidar_rate: float = setting(10.0, "Scans a second", "Hz", (0.1, 1000))
    lidar_beams: int = setting(360, "Beams a scan", "", (2, MAX_BEAMS))
    lidar_fov: float = setting(6.2832, "Field of view, about the lidar's x", "rad", (0.01, 6.2832))
    lidar_min_range: float = setting(0.02, "Nearer readings are -inf", "m", (0, 10))
    lidar_max_range: float = setting(8.0, "Farther readings are +inf", "m", (0.05, 1000))
    lidar_noise: float = setting(0.01, "Standard deviation of a range", "m", (0, 1))
    lidar_dropout: float = setting(0.02, "Share of beams that fail, as NaN", "", (0, 1))
    lidar_x: float = setting(0.03, "The lidar ahead of the centre", "m", (-5, 5), fixed=True)
    lidar_y: float = setting(0.0, "The lidar left of the centre", "m", (-5, 5), fixed=True)
    lidar_yaw: float = setting(0.0, "The lidar's turn on its mount", "rad", (-7, 7), fixed=True)
    bumper_reach: float = setting(0.75, "Reach of the four feelers from the centre", "m", (0, 100))
    bumper_error: float = setting(0.0, "Share of bumper readings that are wrong", "", (0, 1))
    lidar_yaw_error: float = setting(
        0.0, "How far the lidar is really turned from what TF says", "rad", (-7, 7), kw_only=True
    )
    lidar_mirrored: bool = setting(
        False, "The lidar is upside down, and TF does not say so", kw_only=True
    )
    scan_lag: float = setting(
        0.0, "Scans are stamped this long after they were taken", "s", (0, MOST_LAG), kw_only=True
    )
    spin_after: float = setting(
        0.0, "The robot meets a sill after driving this far", "m", (0, 1e6), kw_only=True
    )
    spin_time: float = setting(
        0.0, "How long the wheels must spin on it until they grip", "s", (0, 1e6), kw_only=True
    )
    command_latency: float = setting(
        0.0, "A command reaches the motors this long after it is sent", "s", (0, 5), kw_only=True
    )
    min_linear_speed: float = setting(
        0.0, "A slower command does not drive the base", "m/s", (0, 10), kw_only=True
    )
    min_angular_speed: float = setting(
        0.0, "A slower command does not turn the base", "rad/s", (0, 20), kw_only=True
    )
    wheel_acceleration: float = setting(
        0.0, "Limit on a wheel's speed changes; 0 is none", "m/s^2", (0, 100), kw_only=True
    )
    lidar_zeros: bool = setting(
        False, "Too near, too far and failed readings are all 0", kw_only=True
    )
    lidar_posts: str = setting(
        "",
        "The robot's own posts in the lidar's plane, `[[x, y, radius], ...]`",
        numbers=True,
        kw_only=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lidar_min_range >= self.lidar_max_range:
            raise InputError("lidar_min_range must be below lidar_max_range")
        if (self.posts[:, 2] <= 0).any():
            raise InputError("lidar_posts: a radius must be above 0")

    @cached_property
    def posts(self) -> Floats:
        """Rows of x, y and radius, in the robot's frame."""
        return rows_of("lidar_posts", self.lidar_posts, "x", "y", "radius")

    @property
    def lidar_mount(self) -> Pose:
        """The lidar in the robot's frame, as the robot is told."""
        return Pose(self.lidar_x, self.lidar_y, self.lidar_yaw)
