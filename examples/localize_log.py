"""Find a robot in its map from a laser log: localize_log.py MAP LOG."""

import sys

from grid_core import load_grid, read_log
from grid_localization import ScanLocalizer

localizer = ScanLocalizer(load_grid(sys.argv[1]))
for readings in read_log(sys.argv[2]):
    if estimate := localizer.update(readings):
        print(readings.stamp, *estimate.pose, estimate.confidence.value)
