"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

MODULES: dict[str, str] = {
    "grid_localization.belief_picture": "grid_localization.scan._released",
    "grid_localization.distance_field": "grid_localization.matching.distance_field",
    "grid_localization.hints": "grid_localization.scan._released",
    "grid_localization.hypotheses": "grid_localization.scan._released",
    "grid_localization.pose_search": "grid_localization.matching.pose_search",
    "grid_localization.scan_localizer": "grid_localization.scan.localizer",
    "grid_localization.scan_matching": "grid_localization.matching.scan_matching",
    "grid_localization.scan_settings": "grid_localization.scan.settings",
    "grid_localization.search_policy": "grid_localization.scan._released",
    "grid_localization.sensorless": "grid_localization.walls.sensorless",
    "grid_localization.wall_filter": "grid_localization.walls.wall_filter",
    "grid_localization.wall_localizer": "grid_localization.walls.localizer",
}
NAMES: dict[str, str] = {
    "grid_localization.pose_search:SearchJob": "grid_localization.scan._released:SearchJob"
}
