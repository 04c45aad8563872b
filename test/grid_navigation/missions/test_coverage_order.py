"""Coverage against the clock: its rate, when it stops, and the order of rooms."""

from itertools import groupby

import pytest

from grid_core import Pose
from grid_core.maps.rooms import Room
from grid_navigation.missions.area_coverage import AreaCoverage, AreaCoverageSettings
from grid_simulation.world.scenario import Door
from support.drives import Drive, divided, room

ROBOT = {"robot_radius": 0.2, "tool_width": 0.7}
ROOMS = [
    Room(n, (2 * n + 1, 1), 4, ((2 * n, 0), (2 * n + 2, 0), (2 * n + 2, 2), (2 * n, 2)), name=name)
    for n, name in enumerate(["hall", "kitchen", "pantry"])
]


def flat(last_door=0.7):
    return divided(divided(room(6, 2), 2, (1, 0.7)), 4, (1, last_door))


def cover(grid, rooms=(), robot=ROBOT, **happenings):
    mission = AreaCoverage(grid, AreaCoverageSettings.from_values(robot), rooms=rooms)
    return Drive(mission, grid, Pose(0.7, 0.7), robot=robot, **happenings)


def visits(drive):
    """The rooms that the robot went well into, in turn."""
    return [n for n, _ in groupby(int(x // 2) for x, _ in drive.points if 0.6 < x % 2 < 1.4)]


def test_a_small_room_is_done_at_most_of_the_top_rate_and_then_left_alone():
    robot = {"robot_radius": 0.175, "max_linear_speed": 0.3, "max_angular_speed": 1.9}
    drive = cover(room(1.8, 2.5), robot=robot)
    nearly = drive.run(until=lambda: drive.mission.covered_share > 0.92).robot.time
    assert drive.run().states[-1] == "done"
    assert drive.robot.time < nearly + 15
    assert drive.mission.coverage.done_area / drive.robot.time > 0.6 * 0.35 * 0.3


def test_it_finishes_each_room_before_it_leaves():
    drive = cover(flat()).run()
    assert (drive.states[-1], visits(drive)) == ("done", [0, 1, 2])


def test_rooms_are_covered_in_the_order_given():
    drive = cover(flat(), [ROOMS[2], ROOMS[0]])
    drive.run(until=lambda: visits(drive)[-2:] == [2, 1] if len(drive.path) % 20 == 0 else False)
    pantry, hall = drive.mission.room_results()
    assert pantry.share > 0.95 > 0.6 > hall.share
    assert drive.run().states[-1] == "done"
    assert visits(drive) == [0, 1, 2, 1, 0]


@pytest.mark.parametrize("is_shut", [False, True], ids=["narrow door", "shut door"])
def test_a_room_out_of_reach_fails_the_job_by_name_after_the_others(is_shut):
    doors = (Door(((4, 0.65), (4, 1.35))),) * is_shut
    drive = cover(flat(0.7 if is_shut else 0.3), [ROOMS[2], ROOMS[0]], doors=doors).run(300)
    assert drive.states[-1] == "failed"
    assert drive.mission.reason.startswith("room 2 (pantry) is out of reach")
    assert drive.mission.room_results()[1].share > 0.95
