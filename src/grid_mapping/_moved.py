"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

MODULES: dict[str, str] = {
    "grid_mapping.leaps": "grid_core.base.odometry_resets",
    "grid_mapping.pose_arrays": "grid_core.pose_arrays",
    "grid_mapping.surfaces": "grid_localization.odometry.registration",
}
NAMES: dict[str, str] = {
    "grid_mapping.leaps:MendedOdometry": "grid_core.base.odometry_resets:ContinuousOdometry",
}
