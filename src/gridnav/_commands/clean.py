"""`gridnav clean`: make any map fit for coverage."""

import math
from argparse import Namespace
from pathlib import Path

from grid_core import save_nav2_map
from grid_core.formats.maps.loading import files_of_map
from grid_mapping import clean_map, square_map
from gridnav._options.common import floor_map_of
from gridnav._options.outputs import check_outputs
from gridnav.bundled import find_map
from gridnav.reports.map_report import cleaning_in_words, write_cleaning_report


def run(options: Namespace) -> int:
    """Write the map and a picture of what has gone, and return 0."""
    source, out = find_map(options.map), Path(options.out)
    map_file, report = out / "map.yaml", out / "report.png"
    outputs = {"map": map_file, "image": out / "map.pgm", "report": report}
    keeping = check_outputs("clean", (*files_of_map(source), options.params), **outputs)
    before = floor_map_of(options, source)
    cleaned = clean_map(before)
    summary = cleaning_in_words(before, cleaned)
    result, turn = square_map(cleaned) if options.square else (cleaned, 0.0)
    if turn:
        summary += f"\nTurned by {math.degrees(turn):.2f} degrees, so its frame is a new one"
    elif options.square:
        summary += "\nIt is square already, so its frame stays"
    with keeping:
        write_cleaning_report(report, before, cleaned, f"{source.name}\n{summary}")
        save_nav2_map(result, map_file)
    print(f"{summary}\nWrote {map_file}; look at {report}")
    return 0
