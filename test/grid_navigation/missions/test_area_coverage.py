import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from grid_core.errors import InputError
from grid_core.geometry import Pose, length_of
from grid_core.maps.grid import FREE, Grid
from grid_navigation.behaviors.coverage_grid import COVERED, CUT_OFF
from grid_navigation.missions.area_coverage import AreaCoverage, AreaCoverageSettings
from grid_navigation.missions.area_progress import load_progress, save_progress
from grid_simulation.world.scenario import Door
from support.drives import SERVICE_ROBOT, Drive, divided, room
from support.helpers import painted

ROOM, START = room(3, 2.5), Pose(0.6, 0.7, 1.0)
ROBOT = {"robot_radius": 0.25, "tool_width": 0.6}


def job(grid=ROOM, world=None, robot=ROBOT, keep_out=None, progress=None, start=START, **options):
    mission = AreaCoverage(grid, AreaCoverageSettings.from_values(robot), keep_out, progress)
    return Drive(mission, world or grid, start, robot=robot, **options)


def floor_of(grid):
    pixels = np.argwhere(grid.values == FREE)[:, ::-1]
    return grid.origin.transform((pixels + 0.5) * grid.resolution)


def swept(points, floor, tool_width=0.6):
    """The share of the floor, corners included, that the true path passed over."""
    return np.mean(cKDTree(points).query(floor)[0] <= tool_width / 2)


@pytest.mark.parametrize(
    ("robot", "least"),
    [
        ({"robot_radius": 0.3}, 0.86),  # 3 cm along every wall are 6% of this room, and corners 3%
        (SERVICE_ROBOT | {"tool_width": 0.9}, 0.97),
        ({"robot_radius": 0.25, "tool_width": 0.36}, 0.78),  # 8.5 cm along every wall are beyond it
    ],
)
def test_it_covers_round_an_unmapped_box_and_reports_the_true_share(robot, least):
    world = painted(ROOM, 1.8, 1.25, 0.4)
    drive = job(world=world, robot=robot).run(500)
    mission, tool = drive.mission, drive.mission.settings.swath
    assert drive.states[-1] == "done"
    assert swept(drive.points, floor_of(world), tool) > least
    asked = mission.coverage.field.to_map(np.argwhere(mission.coverage.job)[:, ::-1])
    is_floor = world.values_at(asked) == FREE
    truth = swept(drive.points, asked[is_floor], tool) * is_floor.mean()
    assert mission.covered_share == pytest.approx(truth, abs=0.015)
    assert mission.coverage_grid().values_at(np.array([[1.8, 1.25], [0.7, 1.3]])).tolist() == [
        CUT_OFF,
        COVERED,
    ]


def test_it_comes_back_for_a_room_whose_door_was_closed():
    grid, door = divided(room(8, 1.6), 1.5, (0.8, 0.8)), Door(((1.5, 0.4), (1.5, 1.2)))
    shut = job(grid, start=Pose(2.5, 0.8), doors=(door,)).run(500)
    assert shut.states[-1] == "done"
    assert shut.mission.covered_share == pytest.approx(0.8, abs=0.03)
    assert "obstacles cut off 2." in shut.mission.reason
    drive = job(grid, start=Pose(2.5, 0.8), doors=(door,))
    drive.run(until=lambda: drive.mission.covered_share > 0.6 and drive.robot.pose.x > 6)
    drive.robot.stage.doors = (replace(door, opens_at=drive.robot.time),)
    assert swept(drive.run(500).points, floor_of(grid)) > 0.95


def test_it_waits_for_what_shuts_off_much_floor_before_it_calls_the_job_done():
    grid, door = divided(room(3, 1.6), 1.5, (0.8, 0.8)), Door(((1.5, 0.4), (1.5, 1.2)))
    drive = job(grid, start=Pose(2.3, 0.8), doors=(door,))
    drive.run(until=lambda: "shuts floor off" in drive.mission.reason)
    assert drive.mission.covered_share < 0.6
    drive.robot.stage.doors = (replace(door, opens_at=drive.robot.time + 10),)
    assert swept(drive.run(500).points, floor_of(grid)) > 0.9  # the rooms are mostly edge


def test_it_keeps_to_a_zone_and_out_of_a_mask():
    mask = Grid(np.full((4, 5), 100, np.int8), 0.1, Pose(1.2, 1.0))
    robot = ROBOT | {"zone": [0, 0, 3, 0, 3, 2.5, 0, 2.5]}
    drive = job(room(7, 2.5), robot=robot, keep_out=mask).run(400)
    assert drive.states[-1] == "done"
    assert min(mask.clearance(pose, 1) for pose in drive.path) > 0.23
    assert drive.points[:, 0].max() < 3.4
    assert swept(drive.points, floor_of(painted(ROOM, 1.45, 1.2, 0.5, 0.4))) > 0.95


def test_a_symmetric_room_is_covered_though_the_pose_never_gets_sure():
    drive = job(localize_on=ROOM).run(500)
    assert drive.states[-1] == "done"
    assert drive.localizer.estimate(drive.robot.time, drive.robot.odometry).covariance[2, 2] > 1
    assert swept(drive.points, floor_of(ROOM)) > 0.95


def test_floor_credited_under_a_wrong_pose_is_covered_again():
    drive = job(room(4, 2.5), start=Pose(1.2, 1.2))
    drive.error = Pose(0.8, 0.0)
    drive.run(20).error = Pose()
    assert swept(drive.run(400).points, floor_of(room(4, 2.5))) > 0.95


def test_saved_progress_resumes_and_a_finished_job_starts_afresh(tmp_path):
    path, first = tmp_path / "progress.json", job()
    first.run(until=lambda: first.mission.covered_share > 0.7)
    save_progress(path, first.mission.progress())
    second = job(progress=load_progress(path), start=first.robot.pose).run(400)
    assert length_of(second.points) < 0.8 * length_of(first.points)
    assert swept(np.vstack([first.points, second.points]), floor_of(ROOM)) > 0.95
    with pytest.raises(InputError, match="for another map"):
        job(painted(ROOM, 2, 2, 0.1), progress=load_progress(path))
    save_progress(path, second.mission.progress())
    assert not job(progress=load_progress(path)).mission.coverage.covered.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "reads progress version 1, not 2"),
        ({"kind": "map"}, "is not a coverage progress file"),
        ({"covered": "AAAA"}, "is damaged"),
        ({"width": 10**9}, "is damaged"),
        ({"height": 3}, "is damaged"),
        ({"origin": None}, "is damaged"),
        ({"resolution": 0}, "is damaged"),
    ],
)
def test_a_bad_progress_file_is_refused_by_name(tmp_path, change, message):
    path = tmp_path / "progress.json"
    save_progress(path, job().mission.progress())
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"progress.json: .*{message}"):
        load_progress(path)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"zone": "0 0 1 1"}, "three or more corners"),
        ({"zone": [9, 9, 10, 9, 10, 10]}, "holds no free floor"),
        ({"tool_width": 0.01}, "at least a quarter"),
    ],
)
def test_a_bad_job_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        job(robot=values)


def test_a_robot_that_is_shut_in_on_its_costmap_leaves_by_the_way_it_came():
    grid = divided(room(5, 2), 1.5, (1, 0.65))
    drive = job(grid, start=Pose(2.2, 1)).run(1)
    goal = np.array([0.7, 1.0])
    drive.mission._manoeuvre = drive.mission.navigation.attempt(goal, 0.1)
    drive.run(until=lambda: drive.robot.pose.x < 0.8).mission._restart()
    assert drive.mission.covered_share < 0.2
    costmap, forget = drive.mission.costmap, drive.mission.costmap.forget

    def keep_the_door_shut(**options):
        forget(**options)
        if drive.robot.pose.x < 1.5:
            costmap.block(np.array([1.5, 1.0]), drive.robot.time)

    costmap.forget = keep_the_door_shut
    keep_the_door_shut()
    assert drive.run(400).states[-1] == "done"
    assert swept(drive.points, floor_of(grid)) > 0.95


@pytest.mark.parametrize(
    ("lidar", "margin"),
    [({"lidar_x": 0.22, "lidar_fov": 3.14}, 0.08), ({"lidar_min_range": 0.45}, 0.11)],
)
def test_a_lidar_that_cannot_see_beside_the_robot_gets_a_wider_gap(lidar, margin):
    grid = divided(room(4, 2.5), 2, (1.2, 1.0))
    drive = job(grid, robot=ROBOT | lidar | {"tool_width": 0.8}).run(400)
    assert drive.mission.settings.tight_margin == pytest.approx(margin, abs=0.01)
    assert min(grid.clearance(pose, 1) for pose in drive.path) > 0.25 + 0.02
    assert drive.states[-1] == "done"
    assert swept(drive.points, floor_of(grid), 0.8) > 0.93


def test_a_pose_in_the_midst_of_obstacles_is_waited_out_and_never_called_done():
    drive = job(robot=ROBOT | {"blocked_timeout": 10}).run(10)
    costmap, here = drive.mission.costmap, np.array(drive.robot.pose[:2])
    costmap.forget = lambda **_: None
    for offset in np.indices((5, 5)).reshape(2, -1).T * 0.25 - 0.5:
        costmap.block(here + offset, drive.robot.time)
    assert drive.run(60).states[-2:] == ["wait", "failed"]
    assert "hemmed in" in drive.mission.reason


def test_a_robot_that_is_stuck_in_the_very_gap_backs_out_of_it():
    grid = divided(room(5, 2), 1.5, (1, 0.65))
    drive = job(grid, start=Pose(2.5, 1)).run(1)
    mission = drive.mission
    mission._manoeuvre = mission.navigation.attempt(np.array([1.45, 1.0]), 0.1)
    drive.run(until=lambda: drive.robot.pose.x < 1.5)
    for y in (0.78, 1.22):
        mission.costmap.block(np.array([1.5, y]), drive.robot.time)
    mission._manoeuvre = mission._swaths.backtrack.back_out()
    assert drive.run(20).robot.pose.x > 1.75
