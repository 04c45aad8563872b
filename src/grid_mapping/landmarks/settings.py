"""What landmark SLAM can be told."""

from dataclasses import dataclass

from grid_core import setting
from grid_core.base.motion_model import OdometryNoise
from grid_core.sensors.sighting_settings import SightingSettings


@dataclass(frozen=True)
class LandmarkSlamSettings(SightingSettings, OdometryNoise):
    """What EKF-SLAM, SEIF and FastSLAM share."""

    travel_scale_sigma: float = setting(
        0.05, "Doubt in odometry's distances", "", (0, 0.5), fixed=True
    )
    turn_scale_sigma: float = setting(0.05, "Doubt in odometry's angles", "", (0, 0.5), fixed=True)
    veer_sigma: float = setting(
        0.02, "Doubt in its turn from unequal wheels", "rad/m", (0, 1), fixed=True
    )
    landmark_density: float = setting(
        0.01,
        "Of anonymous things not seen before; more makes more of them new",
        "1/m^2",
        (1e-9, 10),
    )
    particles: int = setting(
        100, "FastSLAM: how many paths are followed", "", (1, 5000), fixed=True
    )
    proposal: str = setting(
        "sightings",
        "FastSLAM draws poses from odometry and the sightings (2.0), or odometry alone (1.0)",
        choices=("sightings", "odometry"),
    )
    seed: int = setting(0, "Of FastSLAM's random numbers", "", (0, 2**53), fixed=True)


@dataclass(frozen=True)
class SurveySettings(LandmarkSlamSettings):
    """Everything that a survey can be told. It assumes worse sensors than a localizer does."""

    travel_noise: float = setting(0.05, "Position error after 1 m", "m", (0, 1))
    veer_noise: float = setting(0.1, "Heading error after 1 m", "rad", (0, 1))
    turn_noise: float = setting(0.12, "Heading error after turning 1 rad", "rad", (0, 1))
    range_noise_share: float = setting(0.07, "Error that grows with the range", "m/m", (0, 1))
    bearing_noise: float = setting(0.03, "Error of a bearing", "rad", (1e-5, 1))
    particles: int = setting(200, "FastSLAM: how many paths are followed", "", (1, 5000))
    runs: int = setting(6, "FastSLAM: how many runs are averaged", "", (1, 100))
    use_ids: bool = setting(True, "With false, every sighting is taken as anonymous")
    min_sightings: int = setting(5, "What is seen from fewer poses is left out", "", (1, 1e6))
    odometry_lead: float = setting(
        0.0, "How far odometry runs ahead of the robot, as commanded speeds do", "s", (-2, 2)
    )
    active_landmarks: int = setting(
        10, "SEIF: how many stay linked to the robot; more is nearer the EKF", "", (2, 1000)
    )
