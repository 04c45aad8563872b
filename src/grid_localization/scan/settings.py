"""The settings of the scan localizer. Where AMCL has the same one, it has AMCL's name."""

from dataclasses import dataclass

from grid_core import setting
from grid_core.estimation.initial_pose import InitialPoseSettings

_ALPHA = (0.0, 100.0)
_FAR = (-1e9, 1e9)

# What AMCL takes but means nothing here. Its laser model sums cubes of beam scores, so values that
# were tuned for it would mislead a product of likelihoods.
IGNORED_AMCL_PARAMETERS = tuple(
    """
    beam_skip_distance beam_skip_error_threshold beam_skip_threshold bond_heartbeat_period
    do_beamskip freespace_downsampling initial_pose initial_pose.z initialize_at_saved_pose
    lambda_short laser_likelihood_max_dist laser_model_type max_beams max_particles min_particles
    pf_err pf_z random_seed recovery_alpha_fast recovery_alpha_slow resample_interval
    save_pose_rate saved_pose_filepath sigma_hit update_min_a update_min_d z_hit z_max z_rand
    z_short autostart_node introspection_mode allow_parameter_qos_overrides
    """.split()  # noqa: SIM905
)


@dataclass(frozen=True)
class ScanLocalizerSettings(InitialPoseSettings):
    """One setting serves tracking, starting with no pose, and recovery."""

    alpha1: float = setting(0.2, "Variance of the turn, for each squared turn", "", _ALPHA)
    alpha2: float = setting(0.2, "Variance of the turn, for each squared travel", "", _ALPHA)
    alpha3: float = setting(0.2, "Variance of the travel, for each squared travel", "", _ALPHA)
    alpha4: float = setting(0.2, "Variance of the travel, for each squared turn", "", _ALPHA)
    alpha5: float = setting(0.2, "The same as alpha3, sideways; omni robots only", "", _ALPHA)
    robot_model_type: str = setting(
        "nav2_amcl::DifferentialMotionModel", "A name with `omni` in it turns alpha5 on"
    )
    laser_min_range: float = setting(-1.0, "Drop nearer readings; 0 or less is off", "m", _FAR)
    laser_max_range: float = setting(100.0, "Drop farther readings; 0 or less is off", "m", _FAR)
    match_sigma: float = setting(
        0.07, "How far a reading of a mapped wall lies from it", "m", (0.005, 2), fixed=True
    )
    max_hypotheses: int = setting(100, "The most places that are tracked at once", "", (2, 400))
    use_odometry: bool = setting(
        True, "With false, motion comes from the scans alone", fixed=True, kw_only=True
    )
