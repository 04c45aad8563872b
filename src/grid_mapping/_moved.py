"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

MODULES: dict[str, str] = {
    "grid_mapping.canvas": "grid_mapping.occupancy.renderer",
    "grid_mapping.corner_localizer": "grid_mapping.corners.localizer",
    "grid_mapping.features": "grid_mapping.corners.features",
    "grid_mapping.inverse_models": "grid_mapping.occupancy.inverse_sensor_models",
    "grid_mapping.keyframes": "grid_mapping.graph_slam.keyframes",
    "grid_mapping.laser_slam": "grid_mapping.graph_slam.slam",
    "grid_mapping.leaps": "grid_core.base.odometry_resets",
    "grid_mapping.loop_closing": "grid_mapping.graph_slam.loop_closure",
    "grid_mapping.map_corners": "grid_mapping.corners.map_corners",
    "grid_mapping.pose_arrays": "grid_core.pose_arrays",
    "grid_mapping.pose_graph": "grid_mapping.graph_slam.pose_graph",
    "grid_mapping.segmentation": "grid_mapping.rooms.segmentation",
    "grid_mapping.surfaces": "grid_localization.odometry.registration",
    "grid_mapping.topology": "grid_mapping.rooms.topology",
    "grid_mapping.tracking": "grid_mapping.graph_slam.front_end",
}
NAMES: dict[str, str] = {
    "grid_mapping.canvas:Canvas": "grid_mapping.occupancy.renderer:MapRenderer",
    "grid_mapping.laser_slam:LaserSlam": "grid_mapping.graph_slam.slam:GraphSlam",
    "grid_mapping.leaps:MendedOdometry": "grid_core.base.odometry_resets:ContinuousOdometry",
    "grid_mapping.occupancy:MAX_MAPPED_PIXELS": "grid_mapping.occupancy.log_odds:MAX_MAPPED_PIXELS",
    "grid_mapping.occupancy:OccupancyMap": "grid_mapping.occupancy.log_odds:OccupancyMap",
    "grid_mapping.occupancy:log_odds_of": "grid_mapping.occupancy.log_odds:log_odds_of",
}
