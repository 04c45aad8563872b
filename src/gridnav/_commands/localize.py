"""`gridnav localize`: replay a laser log against a map."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from grid_core import InputError, Pose, load_grid, located
from grid_core.formats.files import replacing
from grid_core.formats.logs.tum import tum_line
from grid_core.formats.maps.loading import files_of_map
from grid_localization import ScanLocalizer, ScanLocalizerSettings
from grid_localization._findings import Findings
from gridnav._options.common import cell_size_of, parameters_of
from gridnav._options.logs import read_laser_log
from gridnav._options.outputs import check_outputs, warn
from gridnav._options.states import writing_states
from gridnav.bringup.parameters import initial_pose_values, values_of
from gridnav.bundled import find_map
from gridnav.replay._verdict import Verdict
from gridnav.replay.track import Track, print_shares, shares_in_words
from gridnav.reports.progress import progress_bar


def run(options: Namespace) -> int:
    """Return 0, or 1 if the map or the lidar's mount is wrong."""
    values = values_of(parameters_of(options), "scan_localizer", also="amcl")
    map_file, out = find_map(options.map), Path(options.out)
    inputs = options.log, *files_of_map(map_file), options.params
    outputs = {"poses": out, "states": options.states, "report": options.report}
    keeping = check_outputs("localize", inputs, **outputs)
    grid = load_grid(map_file, cell_size_of(options), options.resolution)
    values |= initial_pose_values(Pose(*options.initial_pose)) if options.initial_pose else {}
    with located(options.params):
        settings = ScanLocalizerSettings.from_values(values)
    log, use_odometry = read_laser_log(options, values, use_odometry=settings.use_odometry)
    with located(map_file):
        localizer = ScanLocalizer(grid, replace(settings, use_odometry=use_odometry))
    track, verdict, findings, unplaced, backwards = Track(), Verdict(), Findings(), 0, 0
    with (
        keeping,
        replacing(out) as file,
        writing_states(options.states) as write_state,
        progress_bar("Localizing") as show,
    ):
        for scan, odometry, done in log:
            if estimate := localizer.localize(scan, odometry):
                file.write(tum_line(estimate.stamp, estimate.pose).encode())
                write_state(estimate.stamp, estimate)
                verdict.add(estimate, localizer.odometry.pose, localizer.chance_off_map)
                backwards += track.last is not None and estimate.stamp < track.last.stamp
                track.add(estimate, scan)
            else:
                unplaced += 1
            findings.add(localizer.odometry, scan.stamp, odometry)
            show(done)
        if track.last is None:
            raise InputError(f"{options.log}: none of its {unplaced} scans has enough readings")
        if options.report:
            from gridnav.reports.track_report import write_track_report  # slow to import

            title = f"{options.log} on {options.map}\n{shares_in_words(verdict.counts)}"
            write_track_report(Path(options.report), grid, track, title)
    for note in findings.notes():
        warn(f"{options.log}: {note}")
    if backwards:
        warn(f"{options.log}: time runs backwards at {backwards} scans")
    was_hinted = settings.initial_pose is not None
    conclusion, status = verdict.conclusion(findings.mount_problem, was_hinted=was_hinted)
    print_shares(verdict.counts, track, out, "" if conclusion else track.last.reason)
    if unplaced:
        print(f"The first {unplaced} scans had too few readings to give a pose")
    if conclusion:
        print(conclusion)
    return status
