import numpy as np
import pytest

from grid_core import Pose
from grid_mapping import MapperSettings, map_log
from grid_mapping.classic._grid_matching import GridPyramid
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import OccupancySettings
from support.helpers import scan_at
from support.mapping_drives import OFFICE, TOUR, log_of, wall_errors, weaving

SETTINGS = OccupancySettings()


def test_the_interpolated_probability_and_its_slope():
    grid = OccupancyMap(OccupancySettings(resolution=0.1, hit_probability=0.9))
    grid.trace(np.array([0.55, 0.05]), np.array([(0.55, 0.05)]), np.array([True]))
    chances, slopes = grid.interpolated(np.array([0.55 + 0.05j, 0.525 + 0.05j, 0.55 + 0.1j]))
    assert chances == pytest.approx([0.9, 0.8, 0.7])
    assert (slopes[1].real, slopes[2].imag) == pytest.approx((4, -4))


def test_a_scan_is_pulled_back_to_where_it_was_taken():
    pyramid, true = GridPyramid(SETTINGS, 3), Pose(3.2, 3.1, 0.3)
    for pose in Pose(3, 3), Pose(3.5, 3.3, 1), Pose(2.7, 3.4, 2):
        pyramid.draw(Rays.of(scan_at(OFFICE, pose), SETTINGS), pose)
    fit = pyramid.match(
        scan_at(OFFICE, true).points, true.compose(Pose(0.15, -0.1, 0.05)), np.eye(3)
    )
    assert fit.pose == pytest.approx(true, abs=0.03)


def test_scans_alone_follow_the_robot_whatever_odometry_says():
    path = weaving(80)
    log = log_of(path=path, odometry=[Pose(index, 0, index) for index in range(len(path))])
    result = map_log(log, MapperSettings(mapping_method="scans"), start=path[0])
    assert result.poses[:, 1:] == pytest.approx(np.array(path)[:, 1:], abs=0.04)
    assert result.poses[-1, 0] == pytest.approx(path[-1].x, abs=0.1)
    assert not result.notes


def test_scans_that_are_too_far_apart_are_said_to_spoil_the_map():
    log = log_of(path=[pose._replace(yaw=1.3 * index) for index, pose in enumerate(weaving(30))])
    assert "did not fit" in map_log(log, MapperSettings(mapping_method="scans")).notes[0]


def test_particles_map_an_office_and_a_seed_repeats_them():
    settings = MapperSettings(mapping_method="particles", particles=4)
    result = map_log(log_of()[::2], settings)
    assert result.poses[:, :2] == pytest.approx(np.array(TOUR)[::2, :2], abs=0.12)
    assert wall_errors(result.grid, OFFICE).max() < 0.2
    first, again = (map_log(log_of(path=TOUR[:12]), settings).poses for _ in range(2))
    assert (first == again).all()
