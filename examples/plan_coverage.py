"""Print a path that covers a map's floor: plan_coverage.py MAP X Y."""

import sys

from grid_core import load_grid
from grid_navigation import ClearanceField, GlobalPlanner, plan_area

grid, start, radius = load_grid(sys.argv[1]), (float(sys.argv[2]), float(sys.argv[3])), 0.17
planner = GlobalPlanner(ClearanceField.of_grid(grid, radius), radius)
for x, y in plan_area(planner, start, tool_width=2 * radius).path:
    print(x, y)
