"""Continuing and updating a map that exists."""

from dataclasses import replace

import numpy as np
import pytest

from grid_core import FREE, OCCUPIED, UNKNOWN, Confidence, InputError, Pose
from grid_core.maps.grid import centres_of
from grid_mapping import Mapper, MapperSettings, map_log
from grid_mapping.upkeep._update import changes, on_pixels_of
from support.floors import floor_of
from support.helpers import line, painted
from support.mapping_drives import drifting, log_of, wall_errors

ROOMS = (0.2, 0.2, 6, 4), (6.3, 0.2, 4.5, 4), (6.1, 1.5, 0.3, 1), (0.2, 4.1, 1.5, 1.5)
FLAT = floor_of((11, 6), ROOMS, [(4.5, 3.4, 1.2, 0.8), (9, 0.2, 0.6, 1)])
PATH = line((1, 1), (3, 2), (9.5, 2), (9.5, 3.2), step=0.15)


def drive(world=FLAT, path=PATH):
    return log_of(world, path, drifting(path, start=Pose(-40, 7, 2)))


def value_at(grid, x, y):
    return grid.values_at(np.array([(x, y)]))[0]


def test_a_new_wing_joins_the_old_map_in_its_frame_however_that_is_turned():
    frame = Pose(3.013, -7.02, 0.6)
    old = replace(painted(FLAT, 9, 3, 5.6, 9, UNKNOWN), origin=frame)
    result = map_log(drive(), start_map=old)
    assert result.poses == pytest.approx(np.array([frame.compose(p) for p in PATH]), abs=0.06)
    kept = centres_of(old, *np.nonzero(old.values != UNKNOWN))
    assert (result.grid.values_at(kept) == old.values_at(kept)).mean() > 0.99
    assert changes(old, result.grid)[2].sum() * 0.05**2 == pytest.approx(4.5 * 4 - 0.6, rel=0.08)
    is_new = on_pixels_of(old, result.grid) == UNKNOWN
    new_walls = replace(result.grid, values=result.grid.values * is_new)
    assert wall_errors(new_walls, replace(FLAT, origin=frame)).max() < 0.1


def test_a_drive_may_begin_where_the_old_map_has_nothing():
    back = line((9.5, 3.2), (9.5, 2), (3, 2), (1, 1), (1, 4), step=0.15)
    result = map_log(drive(path=back), start_map=painted(FLAT, 9, 3, 5.6, 9, UNKNOWN))
    assert result.poses[:, :2] == pytest.approx(np.array(back)[:, :2], abs=0.08)


def test_furniture_moves_and_walls_that_are_not_seen_stay():
    old = painted(painted(FLAT, 3, 0.9, 0.5), 1.55, 5.5, 0.2)  # the second is round a corner
    now = painted(FLAT, 4.6, 0.9, 0.5)
    grid = map_log(
        drive(now, line((3, 2.6), (9.5, 1.8), (2.5, 1.8), step=0.15)), start_map=old
    ).grid
    assert [value_at(grid, x, y) for x, y in [(3, 0.9), (1.55, 5.5)]] == [FREE, OCCUPIED]
    come, gone, _ = (centres_of(grid, *np.nonzero(mask)) for mask in changes(old, grid))
    assert len(come) > 15
    assert abs(come - (4.6, 0.9)).max() < 0.35
    assert abs(gone - (3, 0.9)).max() < 0.3


def test_a_dark_wall_is_not_worn_away_by_the_beams_that_it_swallows():
    log = []
    for (scan, odometry), pose in zip(drive(), PATH, strict=True):
        x, y = pose.transform(scan.ends).T
        is_dark = (y < 0.3) & (abs(x - 3) < 0.7)
        log.append((replace(scan, ranges=np.where(is_dark, np.inf, scan.ranges)), odometry))
    assert not changes(FLAT, map_log(log, start_map=FLAT).grid)[1].any()


def test_a_drive_in_another_building_is_refused_and_never_sure():
    other = floor_of((11, 6), [(0.2, 0.2, 10.6, 5.6, 0.0)], [(5, 4, 3, 0.3, 0.5)])
    mapper = Mapper(MapperSettings(), FLAT)
    states = {mapper.add(*each).confidence for each in drive(other)}
    assert Confidence.LOCALIZED not in states
    assert mapper.grid() is FLAT
    with pytest.raises(InputError, match="the log: the drive does not fit the map"):
        map_log(drive(other), start_map=FLAT)


def test_a_frozen_map_stays_and_can_be_taken_up_again():
    mapper, log = Mapper(MapperSettings(), start=PATH[0]), drive()
    for each in log[:25]:
        mapper.add(*each)
    mapper.freeze(first := mapper.grid())
    for each in log[25:32]:
        estimate = mapper.add(*each)
    assert (estimate.confidence, mapper.grid()) == (Confidence.LOCALIZED, first)
    mapper.is_frozen = False
    for each in log[32:]:
        estimate = mapper.add(*each)
    assert estimate.pose == pytest.approx(PATH[-1], abs=0.06)
    assert (value_at(first, 7, 3.9), value_at(mapper.grid(), 7, 3.9)) == (UNKNOWN, FREE)


def test_only_the_pose_graph_continues_a_map():
    with pytest.raises(InputError, match="only the pose graph"):
        Mapper(MapperSettings(mapping_method="particles"), FLAT)
