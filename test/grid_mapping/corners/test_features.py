import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from grid_core.estimation.estimate import Confidence
from grid_core.formats.maps.floor_plan_json import load_floor_plan
from grid_core.geometry import Pose
from grid_core.maps.floor_plan_grid import draw_floor_plan
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_core.sensors.scan import Scan
from grid_mapping.corners.features import FeatureSettings, find_features, fit_line
from grid_mapping.corners.localizer import CornerLocalizer, CornerLocalizerSettings
from grid_mapping.corners.map_corners import UNMATCHED, corners_of_map, match_corners
from gridnav.bundled import find_map
from gridnav.cli import main
from support.helpers import line, painted, scan_at
from support.mapping_drives import OFFICE, drifting, log_of

SETTINGS = FeatureSettings()
ROOM = painted(Grid(np.full((120, 160), OCCUPIED, np.int8), 0.05), 4, 3, 6, 4, FREE)
CORNERS = [(1, 1), (1, 5), (7, 1), (7, 5)]


def features_at(world, pose, stamp=0.0, **lidar):
    return find_features(scan_at(world, pose, stamp, lidar_beams=720, **lidar), SETTINGS)


def are_at(points, pose, expected, within=0.04):
    gaps = np.linalg.norm(pose.transform(points)[:, None] - np.reshape(expected, (-1, 2)), axis=-1)
    return len(points) == len(expected) and (gaps.min(axis=0, initial=9) < within).all()


def test_total_least_squares_fits_an_upright_line_as_well_as_a_level_one():
    points = np.array([(2.1, 0), (1.9, 1), (1.9, 2), (2.1, 3)])
    assert np.array(fit_line(points)) == pytest.approx(np.array([(2, 0), (2, 3)]))
    assert np.array(fit_line(points[:, ::-1])) == pytest.approx(np.array([(0, 2), (3, 2)]))


@pytest.mark.parametrize("yaw", np.arange(0, 6, 0.7))
def test_a_room_has_four_walls_and_four_corners_wherever_the_scan_begins(yaw):
    found = features_at(ROOM, pose := Pose(3, 2.5, yaw), yaw)
    assert sorted(each.length for each in found.lines) == pytest.approx([4, 4, 6, 6], abs=0.25)
    assert are_at(found.corners, pose, CORNERS, 0.02)
    assert len(found.edges) == 0


def test_the_near_edge_of_an_occlusion_is_kept_and_its_shadow_is_not():
    found = features_at(painted(ROOM, 5, 3, 0.6, 1), pose := Pose(3, 3))
    assert are_at(found.edges, pose, [(4.7, 2.5), (4.7, 3.5)])
    assert are_at(found.corners, pose, CORNERS)


def test_the_ends_of_the_view_and_of_the_range_are_no_corners():
    assert len(features_at(ROOM, Pose(5.5, 3), lidar_fov=1.5).points) == 0
    found = features_at(ROOM, Pose(4, 1.6), lidar_max_range=2)
    assert (len(found.lines), len(found.points)) == (1, 0)


def test_a_thin_post_gives_no_corner_and_an_upside_down_lidar_the_same_ones():
    scan = scan_at(painted(ROOM, 4, 3, 0.2), pose := Pose(3, 3), lidar_beams=720)
    last = scan.angle_min + 719 * scan.angle_increment
    flipped = replace(
        scan, ranges=scan.ranges[::-1], angle_min=last, angle_increment=-scan.angle_increment
    )
    assert are_at(find_features(scan, SETTINGS).points, pose, CORNERS)
    assert are_at(find_features(flipped, SETTINGS).points, pose, CORNERS)


@pytest.mark.parametrize(
    "ranges", [[np.nan] * 9, [np.inf] * 9, [1.0] * 2, [1.0] * 360, [1, 9] * 50]
)
def test_a_scan_with_no_walls_has_no_corners(ranges):
    scan = Scan(0, np.array(ranges, float), 0, math.tau / len(ranges), 0.1, 10)
    assert find_features(scan, SETTINGS).edges.shape == (0, 2)


def test_a_floor_plans_corners_are_found_and_matched():
    plan = load_floor_plan(find_map("hospital"))
    grid = draw_floor_plan(plan)
    known = corners_of_map(grid, SETTINGS)
    assert len(known) > 40
    assert cKDTree(plan.corners).query(known)[0].max() < 0.06
    seen = features_at(grid, pose := Pose(1.4, 1.5, 1)).points
    matches = match_corners(np.vstack([seen, (0.3, 0)]), pose.compose(Pose(0.03, 0.02)), known, 0.2)
    assert len(seen) >= 4
    assert known[matches[:-1]] == pytest.approx(pose.transform(seen), abs=0.06)
    assert matches[-1] == UNMATCHED


def test_fastslam_keeps_the_pose_maps_a_box_and_notices_being_carried():
    path = line((15.5, 9.5), (15.5, 8), (12.5, 8), (12.5, 3), (10.5, 3), step=0.06)
    localizer = CornerLocalizer(OFFICE, CornerLocalizerSettings())
    log, errors = log_of(painted(OFFICE, 11, 4.2, 0.6), path, drifting(path, veer=0.03)), []
    for (scan, odometry), truth in zip(log, path, strict=True):
        errors.append(localizer.localize(scan, odometry).pose.distance_to(truth))
    assert max(errors[5:]) < 0.12
    assert localizer.finder.searches <= 2  # so the corners did the rest
    mapped = cKDTree([each.position for each in localizer.slam.landmarks()])
    assert mapped.query([(11.3, 3.9), (10.7, 3.9)])[0].max() < 0.08

    after = [localizer.localize(scan_at(OFFICE, path[0], 900 + i / 5), odometry) for i in range(20)]
    assert Confidence.LOST in [each.confidence for each in after]
    assert after[-1].pose == pytest.approx(path[0], abs=0.06)


def test_with_no_map_the_corners_still_beat_odometry():
    path = line((2, 2), (6, 2), (6, 4), (2, 4), (2, 2), (6, 2), step=0.06)
    localizer = CornerLocalizer(None, CornerLocalizerSettings())
    for scan, odometry in log_of(ROOM, path, drifting(path, veer=0.03, start=path[0])):
        estimate = localizer.localize(scan, odometry)
    assert estimate.pose.distance_to(path[-1]) < 0.1 < 0.4 < odometry.distance_to(path[-1])
    assert len(localizer.slam.landmarks()) == 4


def test_a_delivery_completes_on_fastslam(tmp_path):
    command = f"simulate deliver --map hospital --localizer fastslam --cabinets 4 --out {tmp_path}"
    assert main(command.split()) == 0
