"""Coverage planning and driving."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from grid_navigation.coverage.planner import plan_area
    from grid_navigation.exploration.settings import ExploreSettings
    from grid_navigation.jobs._dispatcher import Dispatcher
    from grid_navigation.jobs._factory import Job, make_mission
    from grid_navigation.missions.area_coverage import AreaCoverage, AreaCoverageSettings
    from grid_navigation.missions.cell_coverage import CellCoverage, CellCoverageSettings
    from grid_navigation.missions.delivery import Delivery, DeliverySettings
    from grid_navigation.missions.escape import Escape, EscapeSettings
    from grid_navigation.missions.explore import Explore
    from grid_navigation.missions.goto import GoTo, GoToSettings
    from grid_navigation.planning.clearance import ClearanceField
    from grid_navigation.planning.global_planner import GlobalPlanner
    from grid_navigation.status import Status

__all__ = [
    "AreaCoverage", "AreaCoverageSettings", "CellCoverage", "CellCoverageSettings",
    "ClearanceField", "Delivery", "DeliverySettings", "Dispatcher", "Escape", "EscapeSettings",
    "Explore", "ExploreSettings", "GlobalPlanner", "GoTo", "GoToSettings", "Job", "Status",
    "make_mission", "plan_area",
]  # fmt: skip

forward(__name__)
