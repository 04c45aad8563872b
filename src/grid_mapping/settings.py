"""What the mapper can be told."""

from dataclasses import dataclass

from grid_core import Settings, setting
from grid_core.base.motion_model import OdometryNoise


@dataclass(frozen=True)
class OccupancySettings(Settings):
    """The grid, and what a reading says about it."""

    resolution: float = setting(0.05, "The side of a pixel", "m", (0.002, 1), fixed=True)
    min_laser_range: float = setting(0.0, "Nearer readings are the robot itself", "m", (0, 10))
    max_laser_range: float = setting(25.0, "Farther readings only clear space", "m", (0.1, 200))
    no_return_range: float = setting(
        3.0, "How far a beam that met nothing clears space; glass also gives none", "m", (0, 200)
    )
    hit_probability: float = setting(
        0.75, "That a pixel in which a beam ends is occupied", "", (0.51, 0.99), fixed=True
    )
    miss_probability: float = setting(
        0.42, "That a pixel which a beam crosses is occupied", "", (0.01, 0.49), fixed=True
    )
    max_probability: float = setting(
        0.995, "No pixel gets surer, so that each can still change", "", (0.6, 0.999999), fixed=True
    )
    range_model: str = setting(
        "auto",
        "For Range messages; auto: sonar for ultrasound, and yam for infrared",
        choices=("auto", "sonar", "yam"),
        fixed=True,
    )
    robot_radius: float = setting(0.15, "yam: the robot's own pixels are free", "m", (0.005, 5))
    hit_depth: float = setting(
        0.0,
        "Hits are drawn so far behind the surface; 0.5 keeps doors and areas at their true size",
        "pixels",
        (0, 1),
        fixed=True,
        kw_only=True,
    )


@dataclass(frozen=True)
class MapperSettings(OccupancySettings, OdometryNoise):
    """Everything that the mapper can be told."""

    travel_noise: float = setting(0.06, "Position error after 1 m", "m", (0, 1))
    veer_noise: float = setting(0.08, "Heading error after 1 m", "rad", (0, 1))
    turn_noise: float = setting(0.1, "Heading error after turning 1 rad", "rad", (0, 1))
    mapping_method: str = setting(
        "slam",
        "slam: the pose graph; particles: as gMapping; scans: as Hector, with no odometry; "
        "odometry: the poses are taken as they come",
        choices=("slam", "odometry", "particles", "scans"),
        fixed=True,
    )
    keyframe_travel: float = setting(0.35, "A scan is kept after this distance", "m", (0.01, 5))
    keyframe_turn: float = setting(0.3, "Or after this turn", "rad", (0.01, 3))
    close_loops: bool = setting(True, "Whether places that are seen again correct the path")
    max_drift: float = setting(
        0.05, "A loop may correct the pose by this share of its length", "m/m", (0.001, 1)
    )
    use_odometry: bool = setting(
        True, "With false, motion comes from the scans alone", fixed=True, kw_only=True
    )
    trust_silent_beams: bool = setting(
        False, "On a lidar that reports 0 for no return, wide gaps of 0 clear space", kw_only=True
    )
    straighten_walls: bool = setting(
        True, "Whether walls that are all but parallel or square steady the heading", kw_only=True
    )
    particles: int = setting(
        30, "Of that method; each holds a whole map", "", (1, 1000), fixed=True, kw_only=True
    )
    seed: int = setting(0, "Of the particles' draws", "", (0, 2**62), fixed=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mapping_method == "scans":
            object.__setattr__(self, "use_odometry", False)
