"""What the landmark localizers can be told."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

from grid_core import setting
from grid_core.base.motion_model import OdometryNoise
from grid_core.estimation.initial_pose import InitialPoseSettings
from grid_core.sensors.sighting_settings import SightingSettings

# With no odometry, all motion counts as drift, and nothing tells the scale of the ranges.
_WITHOUT_ODOMETRY = {"drift_noise": 0.5, "spin_noise": 0.5, "range_scale_sigma": 0.0}
_Settings = TypeVar("_Settings", bound="LandmarkLocalizerSettings")


@dataclass(frozen=True)
class LandmarkLocalizerSettings(SightingSettings, OdometryNoise):
    """What trilateration and the EKF share."""

    drift_noise: float = setting(0.003, "Position error after 1 s, moving or not", "m", (0, 100))
    spin_noise: float = setting(0.001, "Heading error after 1 s, moving or not", "rad", (0, 10))
    odometry_lead: float = setting(
        0.0, "How far odometry runs ahead of the robot, as commanded speeds do", "s", (-2, 2)
    )
    max_lateness: float = setting(2.0, "Sightings that come later are dropped", "s", (0, 60))
    max_position_error: float = setting(
        1.0, "A pose with a larger standard deviation is `ambiguous`", "m", (0.001, 1e4)
    )
    anchor_offset_sigma: float = setting(
        0.7, "Usual offset of a biased radio anchor; 0 learns none", "m", (0, 100), kw_only=True
    )

    def without_odometry(self: _Settings) -> _Settings:
        """Return the settings for a robot that has none. Those that were changed are kept."""
        values = self.values()
        usual = {name for name, spec in self.specs().items() if values[name] == spec.default}
        changes: dict[str, Any] = {k: v for k, v in _WITHOUT_ODOMETRY.items() if k in usual}
        return replace(self, **changes)


@dataclass(frozen=True)
class TrilaterationSettings(LandmarkLocalizerSettings):
    """Everything that trilateration can be told."""

    sighting_memory: float = setting(
        60.0, "How long odometry carries a landmark's last sighting along", "s", (0, 3600)
    )
    outlier_sigmas: float = setting(
        3.5, "A range that is off by more standard deviations is rejected", "", (1, 1000)
    )


@dataclass(frozen=True)
class BeaconEkfSettings(InitialPoseSettings, LandmarkLocalizerSettings):
    """Everything that the beacon EKF can be told."""

    sideways_noise: float = setting(0.02, "Error across the way after 1 m", "m", (0, 1))
    gate_probability: float = setting(0.95, "Chi-square level of the gate", "", (0.5, 0.999999))
    use_ids: bool = setting(True, "With false, every sighting is taken as anonymous")
    clutter_density: float = setting(
        0.02, "False anonymous sightings in one message", "1/m^2", (1e-6, 10)
    )
    outlier_share: float = setting(0.02, "Sightings with an id that are wrong", "", (1e-6, 0.9))
    adapt_noise: bool = setting(
        True, "Learn how much noisier the odometry and the sensor are than stated"
    )
    range_scale_sigma: float = setting(0.05, "Doubt in range_scale; 0 fixes it", "", (0, 0.5))
    range_offset_sigma: float = setting(0.25, "Doubt in range_offset; 0 fixes it", "m", (0, 100))
    bearing_offset_sigma: float = setting(0.01, "Doubt in the sensor's yaw", "rad", (0, 0.5))
    travel_scale_sigma: float = setting(0.05, "Doubt in odometry's distances", "", (0, 0.5))
    turn_scale_sigma: float = setting(0.05, "Doubt in odometry's angles", "", (0, 0.5))
    veer_sigma: float = setting(0.02, "Doubt in its turn from unequal wheels", "rad/m", (0, 1))
    gyro_bias_sigma: float = setting(0.002, "Doubt in its turn from a gyro", "rad/s", (0, 1))
    calibration_time: float = setting(
        36000.0, "Time in which those seven wander by their doubt", "s", (1, 1e12)
    )
