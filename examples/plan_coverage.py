"""Print a path that covers a map's floor: plan_coverage.py MAP X Y."""

import sys

from grid_core import load_grid
from grid_navigation import ClearanceField, GlobalPlanner, plan_area

map_file, x0, y0 = sys.argv[1:] if len(sys.argv) == 4 else sys.exit(__doc__)
grid, start, radius = load_grid(map_file), (float(x0), float(y0)), 0.17
planner = GlobalPlanner(ClearanceField.of_grid(grid, radius), radius)
for x, y in plan_area(planner, start, tool_width=2 * radius).path:
    print(x, y)
