import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from grid_core import FREE, OCCUPIED, UNKNOWN, Grid, Pose
from grid_core.maps.grid import centres_of
from grid_mapping import clean_map, square_map
from support.helpers import painted


def room():
    """Thin walls round 6 x 4 m, with a pillar and a screen that must both stay."""
    grid = Grid(np.full((200, 240), UNKNOWN, np.int8), 0.05)
    grid = painted(painted(grid, 4, 3, 6.1, 4.1), 4, 3, 6, 4, FREE)
    return painted(painted(grid, 2, 2, 0.3), 5.5, 2.025, 1.2, 0.05)


def test_a_clean_map_stays_as_it_is():
    assert clean_map(room()).same_as(room())


def test_specks_trails_shadows_and_rays_go():
    dirty = painted(room(), 3, 4, 0.1)
    for x in np.arange(3.525, 6, 0.2):
        dirty = painted(dirty, x, 3.525, 0.05)
    dirty = painted(dirty, 2.5, 4.4, 0.1, 1, UNKNOWN)
    dirty = painted(painted(dirty, 8.5, 3, 3, 0.1, FREE), 10.025, 3.025, 0.05)
    differs = centres_of(dirty, *np.nonzero(clean_map(dirty).values != room().values))
    assert abs(differs - (7.15, 3)).max() < 0.25  # only the window itself is left


def test_a_fan_of_rays_is_not_filled_in():
    dirty = painted(room(), 7.025, 3.35, 0.1, 0.9, FREE)
    for y in np.arange(3.025, 3.8, 0.15):
        dirty = painted(dirty, 8.5, y, 3, 0.05, FREE)
    assert centres_of(dirty, *np.nonzero(clean_map(dirty).values == FREE))[:, 0].max() < 7.5


def test_a_person_who_stood_on_the_path_goes_however_large():
    dirty, path = painted(room(), 4, 3.5, 0.4), np.array([(4.0, 3.5)])
    assert clean_map(dirty).same_as(dirty)
    assert clean_map(dirty, path).same_as(room())


def test_a_room_behind_a_narrow_door_stays():
    two = painted(painted(room(), 8.05, 3, 2.1, 3.1), 8.05, 3, 2, 3, FREE)
    two = painted(two, 7.025, 3, 0.2, 0.45, FREE)
    assert clean_map(two).same_as(two)


@pytest.mark.parametrize("degrees", [0, 1.3, -17, 130])
def test_squaring_finds_the_walls_and_opens_no_gap(degrees):
    turned = replace(room(), origin=Pose(2, -1, math.radians(degrees)))
    squared, turn = square_map(turned)
    assert math.remainder(math.degrees(turn) + degrees, 90) == pytest.approx(0, abs=0.15)
    assert squared.origin.yaw == 0
    labels = ndimage.label(squared.values != OCCUPIED)[0]
    assert not set(labels[squared.values == FREE]) & set(labels[squared.values == UNKNOWN])
    pillar = Pose(yaw=turn).compose(turned.origin).transform(np.array([(2.0, 2.0)]))
    assert squared.values_at(pillar)[0] == OCCUPIED


def test_a_map_that_is_square_to_a_pixel_keeps_its_frame_and_walls():
    leaning = painted(room(), 0.5, 0.125, 0.3, 0.15)
    assert square_map(leaning) == (leaning, 0.0)
