"""Whole explorations, judged by the truth."""

import json

import numpy as np
import pytest

from grid_core import FREE, InputError, ParameterFile, Pose, load_grid, save_nav2_map
from grid_core.formats.maps.rooms_yaml import load_rooms
from grid_navigation import Dispatcher, Explore, ExploreSettings, Status
from grid_simulation.world.scenario import LowObstacle, Scenario
from gridnav.bringup.launching import LaunchPlan, new_building_arguments
from gridnav.bringup.plan import BringupPlan, Request
from gridnav.bundled import find_parameters
from gridnav.cli import main
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun
from gridnav.simulation.scoring import true_path
from support.floors import flat, floor_of
from support.helpers import painted

START = Pose(3.8, 0.8, 2.0)


def explored(building, start=START, **options):
    setup = FloorSetup.make("explore", building, start=start, seed=1, **options)
    log = FloorRun(setup).run()
    return log, summarize_floor(setup, log)


def test_the_command_maps_a_flat_goes_back_and_saves(tmp_path, capsys):
    save_nav2_map(flat(), tmp_path / "flat.yaml")
    assert main(f"simulate explore --map {tmp_path}/flat.yaml --out {tmp_path}/out".split()) == 0
    summary, made = (
        json.loads((tmp_path / "out/summary.json").read_text()),
        load_grid(tmp_path / "out/map.yaml"),
    )
    assert (made.values == FREE).sum() * 0.05**2 == pytest.approx(summary["true_area"], rel=0.03)
    assert summary["map_frame"] == [0, 0, 0]  # so that the next run can take it as its map
    assert (summary["stray_walls"], summary["contacts"]) == (0, 0)
    assert summary["home_distance"] < 0.15
    assert f"saved {tmp_path}/out/map.yaml" in capsys.readouterr().out


def test_a_run_that_is_cut_short_leaves_a_draft(tmp_path):
    assert main(f"simulate explore --map lab --time-limit 2 --out {tmp_path}".split()) == 1
    assert (load_grid(tmp_path / "map.yaml").values == FREE).any()


def test_a_random_start_is_in_the_zone():
    zone = {"zone": [6, 1, 8, 1, 8, 3, 6, 3]}
    starts = [FloorSetup.make("explore", flat(), seed=s, settings=zone).start for s in range(4)]
    assert all(6 < x < 8 and 1 < y < 3 for x, y, _ in starts)


def test_a_zone_keeps_it_in_and_a_start_outside_fails():
    zone = {"zone": [0, 0, 5.2, 0, 5.2, 4.4, 0, 4.4]}
    log, summary = explored(flat(), settings=zone)
    assert summary["success"]
    assert true_path(log)[:, 0].max() < 5.05
    assert "outside the zone" in explored(flat(), Pose(7, 2), settings=zone)[0].reason


def test_a_run_that_leaves_the_world_asks_for_a_zone(tmp_path, capsys):
    assert main(f"simulate explore --map escape_room --out {tmp_path}".split()) == 1
    assert "the robot has left the building at (" in capsys.readouterr().out


def test_it_says_what_it_left_behind_a_narrow_gap():
    log, summary = explored(painted(painted(flat(), 5.25, 1.6, 0.1, 0.4), 5.25, 2.3, 0.1, 0.4))
    assert summary["success"]
    assert log.made_map.values_at(np.zeros((1, 2)))[0] == FREE  # the frame is the start's
    assert "that it cannot reach or see past: (" in log.reason


def test_it_gives_up_what_lies_behind_glass():
    glass = Scenario(low_obstacles=(LowObstacle((5.25, 1.95), (0.05, 1.0)),))
    robot = ParameterFile({"navigator": {"ros__parameters": {"hazard_topics": "bumper"}}})
    log, summary = explored(flat(), happenings=glass, parameters=robot)
    assert summary["success"]
    assert 0 < log.bumps < 8
    assert "left" in log.reason


@pytest.mark.parametrize(
    "robot", ["turtlebot3", pytest.param("service_robot", marks=pytest.mark.long)]
)
def test_a_short_or_half_blind_lidar_maps_a_hall(robot):
    """The TurtleBot 3 reports 0 where it sees nothing, as through the door of this hall."""
    hall = floor_of((10.4, 8.4), [(0.2, 0.2, 8, 8), (8.6, 3, 1.5, 2), (8.1, 3.6, 0.6, 0.8)])
    _, summary = explored(
        hall, Pose(9.4, 3.6), parameters=ParameterFile.load(find_parameters(robot))
    )
    assert summary["success"]
    assert summary["mapped_area"] == pytest.approx(67.3, rel=0.03)


def test_a_start_with_nothing_in_view_is_named():
    robot = ParameterFile.load(find_parameters("turtlebot3"))
    hall = floor_of((9.4, 9.4), [(0.2, 0.2, 9, 9)])
    log, _ = explored(hall, Pose(4.7, 4.7), parameters=robot, time_limit=3)
    assert "the lidar sees nothing, so start nearer to a wall" in log.reason


@pytest.mark.parametrize("is_told", [False, pytest.param(True, marks=pytest.mark.long)])
def test_it_continues_a_map(is_told):
    """Without the cupboard, the room looks the same from both ends."""
    world = flat() if is_told else painted(flat(), 0.7, 3.5, 1, 1.4)
    log, summary = explored(painted(world, 7.35, 2.2, 4, 5, -1), world=world, known_start=is_told)
    assert summary["success"]
    assert log.made_map.values_at(np.array([(5.6, 3.9)]))[0] == FREE


def test_it_goes_home_through_a_door_in_which_the_map_has_somebody_who_has_left():
    run = FloorRun(FloorSetup.make("explore", flat(), start=Pose(7, 3.5), known_start=True))
    set_map = run.navigator.set_map
    run.navigator.set_map = lambda grid: set_map(
        painted(grid, 5.25, 1.95, 0.2) if run.simulator.pose.x < 4.9 else grid
    )
    assert (run.run().status, true_path(run.log)[:, 0].min() < 4.9) == (Status.DONE, True)


def test_a_map_that_never_grows_is_a_failure():
    corridor = painted(floor_of((22, 2), [(0.2, 0.2, 21.6, 1.6)]), 21, 1, 2, 2, -1)
    run = FloorRun(FloorSetup.make("explore", corridor, start=Pose(1, 1), known_start=True))
    run._mapping.step = lambda _: run.navigator.set_map(corridor)
    assert (run.run().status, run.log.reason) == (
        Status.FAILED,
        "the map does not grow; is a mapper running?",
    )


def test_the_jobs_of_a_new_building(tmp_path):
    save_nav2_map(flat(), tmp_path / "flat.yaml")
    jobs = "[{do: explore}, {do: cover, zone: [6, 1, 7, 1, 7, 2, 6, 2]}]"
    (tmp_path / "jobs.yaml").write_text(jobs)
    flags = f"--map {tmp_path}/flat.yaml --jobs {tmp_path}/jobs.yaml --out {tmp_path}/out"
    assert main(f"simulate jobs {flags} --start 4 2 0".split()) == 0
    assert len(load_rooms(tmp_path / "out/rooms.yaml").rooms) == 2


def test_the_jobs_behind_an_exploration_may_name_rooms_and_end_with_it():
    jobs = Dispatcher({"live_map": True})
    jobs.submit("[{do: wait, seconds: 1}, {id: map, do: explore}, {do: cover, rooms: [1]}]")
    assert len(jobs.queue.tickets) == 3
    jobs.submit("{do: cancel, id: map}")
    assert [each.order.do for each in jobs.queue.tickets] == ["wait"]
    assert jobs.news()[-1]["reason"] == "the map of map was not finished"


def test_a_robot_on_a_fixed_map_does_not_explore():
    assert Dispatcher({}).submit("{do: explore}")[0]["state"] == "rejected"


@pytest.mark.parametrize("more", [{}, {"world": "lab"}, {"world": "", "map": "lab"}])
def test_a_launch_goes_on_with_a_draft(tmp_path, more):
    save_nav2_map(flat(), draft := tmp_path / "map.yaml")
    for given in new_building_arguments(str(tmp_path / "new"), str(draft)), {"mission": "explore"}:
        plan = LaunchPlan(given | {"start_map": str(draft)} | more)
        assert plan.robot_nodes()["mapper"]["start_map"] == str(draft)
        assert not more or plan.simulator_values()["yaml_filename"].endswith("lab.yaml")


def test_a_new_building_needs_a_writable_folder_with_no_map(tmp_path):
    save_nav2_map(flat(), tmp_path / "map.yaml")
    with pytest.raises(InputError, match="give another folder"):
        new_building_arguments(str(tmp_path))
    with pytest.raises(InputError, match="no writable folder"):
        LaunchPlan(new_building_arguments(str(tmp_path / "map.pgm")))


def test_the_plans_of_the_launch_files(tmp_path):
    nodes = LaunchPlan(new_building_arguments(str(tmp_path))).robot_nodes()
    assert list(nodes) == ["mapper", "navigator"]
    assert nodes["mapper"]["rooms_file"] == nodes["navigator"]["rooms_file"]
    assert list(LaunchPlan({"mission": "explore", "localizer": "external"}).robot_nodes()) == [
        "navigator"
    ]
    on_robot, simulated = (
        {"mission": "explore", "map": "lab"} | more for more in ({}, {"world": ""})
    )
    assert LaunchPlan(on_robot).robot_nodes()["mapper"]["start_map"].endswith("lab.yaml")
    assert "start_map" not in LaunchPlan(simulated).robot_nodes()["mapper"]
    assert LaunchPlan(simulated).simulator_values()["yaml_filename"].endswith("lab.yaml")


def test_bad_choices_are_refused():
    with pytest.raises(InputError, match="strategy must be one of tour, nearest, greedy"):
        Explore(ExploreSettings(strategy="dfs"))
    with pytest.raises(InputError, match="takes no localizer"):
        BringupPlan.of(Request("explore", localizer="scan"))
