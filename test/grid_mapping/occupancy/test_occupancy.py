import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN
from grid_core.sensors.range_reading import RangeReading
from grid_core.sensors.scan import Scan
from grid_mapping.mapper import Mapper
from grid_mapping.occupancy import _ray_kernels
from grid_mapping.occupancy.inverse_sensor_models import Rays, cone_evidence
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import MapperSettings, OccupancySettings
from support.helpers import line
from support.mapping_drives import OFFICE, wall_errors

SETTINGS, ROBOT = OccupancySettings(resolution=0.1), Pose(0.05, 0.05)


def ahead(distance, beams=2):
    return Scan(0, np.full(beams, distance), 0, 1e-5, 0.1, 10)


def drawn(*readings, robot=ROBOT, settings=SETTINGS):
    occupancy = OccupancyMap(settings)
    for each in readings:
        evidence = (
            Rays.of(each, settings) if isinstance(each, Scan) else cone_evidence(each, settings)
        )
        evidence.draw(occupancy, robot)
    return occupancy


def percent(occupancy, *points):
    return occupancy.grid(graded=True).values_at(np.add(points, ROBOT[:2])).tolist()


def test_bayes_rule_adds_up_and_is_clamped():
    places = (1, 0), (2, 0), (2.1, 0), (1, 0.1)
    assert percent(drawn(ahead(2)), *places) == [42, 75, -1, -1]
    assert percent(drawn(ahead(2), ahead(2)), *places[:2]) == [34, 90]  # odds of 0.724^2, and 3^2
    # The limit is log(199) = 5.29, which 17 misses of 0.323 undo.
    assert percent(drawn(*[ahead(2)] * 100, *[ahead(3)] * 16), (2, 0))[0] > 50
    assert percent(drawn(*[ahead(2)] * 100, *[ahead(3)] * 17), (2, 0))[0] < 50


def test_many_beams_through_one_pixel_count_once_and_a_hit_wins():
    scan = Scan(0, np.array([2.0, 3.0] * 25), 0, 1e-5, 0.1, 10)
    assert percent(drawn(scan), (1, 0), (2, 0), (3, 0)) == [42, 75, 75]


def test_beams_that_met_nothing_clear_a_little_but_not_behind_a_wall():
    assert percent(drawn(ahead(np.inf)), (2.8, 0), (3.2, 0)) == [42, -1]
    assert percent(drawn(ahead(1), ahead(np.inf)), (1, 0), (1.5, 0)) == [68, -1]
    assert len(Rays.of(Scan(0, np.array([np.nan, 0, -np.inf]), 0, 1, 0.1, 9), SETTINGS).ends) == 0


def test_the_grid_grows_every_way_and_keeps_what_it_has():
    occupancy, poses = (
        OccupancyMap(SETTINGS),
        [Pose(x + 0.05, y + 0.05) for x, y in [(0, 0), (-40, 3), (7, -90), (60, 60)]],
    )
    for pose in poses:
        Rays.of(ahead(2), SETTINGS).draw(occupancy, pose)
    grid = occupancy.grid()
    assert grid.values_at(np.array([(x + 2, y) for x, y, _ in poses])).tolist() == [OCCUPIED] * 4
    assert ((grid.values == OCCUPIED).sum(), grid.origin, grid.width) == (
        4,
        (-40.2, -90.2, 0),
        1025,
    )


def test_a_vast_map_is_refused_before_it_is_made_and_nothing_is_lost():
    occupancy = drawn(ahead(2))
    with pytest.raises(InputError, match="over the limit"):
        Rays.of(ahead(2), SETTINGS).draw(occupancy, Pose(1e6, 1e6))
    assert percent(occupancy, (2, 0)) == [75]


def test_a_sonar_clears_its_cone_and_spreads_the_echo_over_the_arc():
    occupancy = drawn(RangeReading(0, 2.0, 0.1, 5, 0.5))
    on_arc = 2 * math.cos(0.2), 2 * math.sin(0.2)
    assert percent(occupancy, (1.5, 0.3), (1.5, 0.5), (2, 0), on_arc, (2.3, 0)) == [
        42,
        -1,
        54,
        54,
        -1,
    ]
    assert (drawn(RangeReading(0, np.inf, 0.1, 2, 0.5)).grid().values != OCCUPIED).all()
    assert cone_evidence(RangeReading(0, np.nan, 0.1, 2, 0.5), SETTINGS) is None


def test_yam_has_four_zones():
    occupancy = drawn(RangeReading(0, 2.0, 0.1, 5, 0.0, is_infrared=True))
    # The minimum, half of it, one miss, and four misses the other way: 1 / (1 + 0.724^4).
    assert percent(occupancy, (-0.1, 0), (0.4, 0), (1.2, 0), (2, 0), (1.2, 0.2)) == [
        0,
        7,
        42,
        78,
        -1,
    ]


@pytest.mark.parametrize("is_infrared", [False, True])
def test_a_ring_of_rangers_maps_a_room(is_infrared):
    mapper, width = Mapper(MapperSettings()), 0.05 if is_infrared else 0.3
    for index, pose in enumerate(line((2, 2.6), (4.5, 2), (4.5, 4), (1.5, 4), (2, 2.6), step=0.05)):
        for number in range(8):
            mount = Pose(yaw=number * math.tau / 8)
            nearest = OFFICE.cast_rays(
                pose.compose(mount), np.linspace(-width / 2, width / 2, 9), 3
            ).min()
            mapper.add(
                RangeReading(index / 10, nearest, 0.05, 3, width, mount, is_infrared, str(number)),
                pose,
            )
    grid = mapper.grid()
    assert np.percentile(wall_errors(grid, OFFICE), 90) < 0.15
    assert grid.obstacles.sum() > 200
    assert grid.values_at(np.array([(3, 3), (3, 0.5)])).tolist() == [FREE, UNKNOWN]


@given(st.lists(st.tuples(st.floats(), st.floats()), min_size=1, max_size=5))
def test_the_kernel_stays_inside_its_arrays_or_refuses(points):
    start, ends = points[0], np.array(points)
    padded, marks = np.zeros((30, 10), np.float32), np.zeros((10, 10), np.uint8)
    is_inside = ((ends >= 1) & (ends < 9)).all()
    arguments = padded[10:20], marks, *start, ends, np.ones(len(ends), np.uint8), 1, -1, 5
    if is_inside:
        _ray_kernels.trace(*arguments)
    else:
        with pytest.raises(ValueError, match="leaves the grid"):
            _ray_kernels.trace(*arguments)
    assert (padded[10:20].any(), padded[:10].any(), padded[20:].any(), marks.any()) == (
        is_inside,
        False,
        False,
        False,
    )
