"""`gridnav localize`: replay a laser log against a map."""

from argparse import Namespace
from collections import Counter
from pathlib import Path

from grid_core import Confidence, InputError, Pose, Readings, load_grid, located
from grid_core.formats.files import replacing
from grid_core.formats.logs.tum import tum_line
from grid_core.formats.maps.loading import files_of_map
from gridnav._options.common import cell_size_of, parameters_of
from gridnav._options.logs import read_laser_log
from gridnav._options.outputs import check_outputs, warn
from gridnav.bringup.localizers import make_localizer
from gridnav.bringup.parameters import initial_pose_values, values_of
from gridnav.bundled import find_map
from gridnav.replay.track import Track, print_shares
from gridnav.reports.progress import progress_bar


def run(options: Namespace) -> int:
    """Return 0 unless the robot was never localized and often lost, and then 1."""
    values = values_of(parameters_of(options), "scan_localizer", also="amcl")
    map_file, out = find_map(options.map), Path(options.out)
    inputs = options.log, *files_of_map(map_file), options.params
    keeping = check_outputs("localize", inputs, poses=out, report=options.report)
    grid = load_grid(map_file, cell_size_of(options), options.resolution)
    values |= initial_pose_values(Pose(*options.initial_pose)) if options.initial_pose else {}
    with located(map_file):
        localizer = make_localizer("scan_localizer", grid, values)
    track, counts, unplaced, backwards = Track(), Counter[Confidence](), 0, 0
    with keeping, replacing(out) as file, progress_bar("Localizing") as show:
        for scan, odometry, done in read_laser_log(Path(options.log), options.scan_topic, values):
            if estimate := localizer.update(Readings(scan.stamp, odometry, scan)):
                file.write(tum_line(estimate.stamp, estimate.pose).encode())
                counts[estimate.confidence] += 1
                backwards += track.last is not None and estimate.stamp < track.last.stamp
                track.add(estimate, scan)
            else:
                unplaced += 1
            show(done)
        if track.last is None:
            raise InputError(f"{options.log}: none of its {unplaced} scans has enough readings")
        if options.report:
            from gridnav.reports.track_report import write_track_report  # slow to import

            write_track_report(Path(options.report), grid, track, Path(options.log).name)
    print_shares(counts, track, out)
    if unplaced:
        print(f"The first {unplaced} scans had too few readings to give a pose")
    if backwards:
        warn(f"{options.log}: time runs backwards at {backwards} scans")
    if not counts[Confidence.LOCALIZED] and counts[Confidence.LOST] > counts.total() / 4:
        print("The scans never fitted one place; is this the right map?")
        return 1
    return 0
