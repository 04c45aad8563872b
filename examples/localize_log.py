"""Find a robot in its map from a laser log: localize_log.py MAP LOG."""

import sys

from grid_core import load_grid, read_log
from grid_localization import ScanLocalizer

map_file, log = sys.argv[1:] if len(sys.argv) == 3 else sys.exit(__doc__)
localizer = ScanLocalizer(load_grid(map_file))
for readings in read_log(log):
    if estimate := localizer.update(readings):
        print(readings.stamp, *estimate.pose, estimate.confidence.value)
