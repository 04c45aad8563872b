"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

from operator import attrgetter
from typing import Any


def alias(name: str) -> Any:
    """Return a property under which a released attribute reads and writes its successor."""
    return property(attrgetter(name), lambda self, value: setattr(self, name, value))


MODULES: dict[str, str] = {
    "grid_navigation.area": "grid_navigation.coverage",
    "grid_navigation.area.floor": "grid_navigation.coverage.floor",
    "grid_navigation.area.planner": "grid_navigation.coverage.planner",
    "grid_navigation.area_coverage": "grid_navigation.missions.area_coverage",
    "grid_navigation.area_ledger": "grid_navigation.behaviors.coverage_grid",
    "grid_navigation.area_progress": "grid_navigation.missions.area_progress",
    "grid_navigation.astar": "grid_navigation.planning.astar",
    "grid_navigation.cell_coverage": "grid_navigation.missions.cell_coverage",
    "grid_navigation.cell_pilot": "grid_navigation.cells.controller",
    "grid_navigation.clearance": "grid_navigation.planning.clearance",
    "grid_navigation.delivery": "grid_navigation.missions.delivery",
    "grid_navigation.distances": "grid_navigation.costmap.distances",
    "grid_navigation.driving": "grid_navigation.control.motion",
    "grid_navigation.escape": "grid_navigation.missions.escape",
    "grid_navigation.exits": "grid_navigation.behaviors.exits",
    "grid_navigation.follower": "grid_navigation.control._released",
    "grid_navigation.goto": "grid_navigation.missions.goto",
    "grid_navigation.job_files": "grid_navigation.jobs.files",
    "grid_navigation.keep_out": "grid_navigation.planning.keep_out",
    "grid_navigation.navigation": "grid_navigation.missions.map_mission",
    "grid_navigation.open_floor": "grid_navigation.missions.open_floor",
    "grid_navigation.pilot": "grid_navigation.control.controller",
    "grid_navigation.progress_keeper": "grid_navigation.jobs.progress_keeper",
    "grid_navigation.retreat": "grid_navigation.behaviors.backtrack",
    "grid_navigation.routes": "grid_navigation.planning.global_planner",
    "grid_navigation.scout": "grid_navigation.behaviors.active_localization",
    "grid_navigation.stalls": "grid_navigation.control.progress_checker",
    "grid_navigation.strategies": "grid_navigation.cells.strategies",
    "grid_navigation.stroke_driver": "grid_navigation.behaviors.follow_swaths",
    "grid_navigation.supervisor": "grid_navigation.missions.mission",
    "grid_navigation.surroundings": "grid_navigation.control.collision_monitor",
    "grid_navigation.teleop": "grid_navigation.cells.teleop",
    "grid_navigation.tour": "grid_navigation.cells.tour",
    "grid_navigation.trail": "grid_navigation.cells.visits",
    "grid_navigation.travel": "grid_navigation.behaviors.navigate_to_pose",
    "grid_navigation.view": "grid_navigation.costmap.observation",
}
NAMES: dict[str, str] = {
    "grid_navigation.area.planner:Stroke": "grid_navigation.coverage.planner:Swath",
    "grid_navigation.area_ledger:Ledger": "grid_navigation.behaviors.coverage_grid:CoverageGrid",
    "grid_navigation.cell_pilot:CellPilot": "grid_navigation.cells.controller:CellController",
    "grid_navigation.cell_pilot:PilotSettings": "grid_navigation.cells.controller:CellControllerSettings",
    "grid_navigation.costmap:Costmap": "grid_navigation.costmap.costmap_2d:Costmap",
    "grid_navigation.costmap:POSE_SLACK": "grid_navigation.costmap.costmap_2d:POSE_SLACK",
    "grid_navigation.costmap:pose_slack": "grid_navigation.costmap.costmap_2d:pose_slack",
    "grid_navigation.driving:DrivingSettings": "grid_navigation.settings:DrivingSettings",
    "grid_navigation.driving:OWN_BODY": "grid_navigation.settings:OWN_BODY",
    "grid_navigation.pilot:Pilot": "grid_navigation.control.controller:Controller",
    "grid_navigation.retreat:Retreat": "grid_navigation.behaviors.backtrack:Backtrack",
    "grid_navigation.routes:Router": "grid_navigation.planning.global_planner:GlobalPlanner",
    "grid_navigation.scout:Scout": "grid_navigation.behaviors.active_localization:ActiveLocalization",
    "grid_navigation.stalls:StallWatch": "grid_navigation.control.progress_checker:ProgressChecker",
    "grid_navigation.stroke_driver:StrokeDriver": "grid_navigation.behaviors.follow_swaths:FollowSwaths",
    "grid_navigation.supervisor:MissionError": "grid_navigation.status:MissionError",
    "grid_navigation.supervisor:Supervisor": "grid_navigation.missions.mission:Mission",
    "grid_navigation.supervisor:SupervisorSettings": "grid_navigation.settings:MissionSettings",
    "grid_navigation.surroundings:Surroundings": "grid_navigation.control.collision_monitor:CollisionMonitor",
    "grid_navigation.travel:Traveller": "grid_navigation.behaviors.navigate_to_pose:NavigateToPose",
    "grid_navigation.view:View": "grid_navigation.costmap.observation:Observation",
}
