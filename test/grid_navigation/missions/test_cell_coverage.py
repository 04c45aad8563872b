import math
import re
from dataclasses import replace

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.estimation.estimate import Confidence
from grid_core.geometry import Pose, Velocity
from grid_core.maps.grid import FREE
from grid_navigation.cells.controller import CellControllerSettings
from grid_navigation.cells.teleop import Teleop
from grid_navigation.status import Status, Watchdog
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.scoring import cells_driven, summarize
from support.helpers import painted, run_until, scenario_for

CORNER = Pose(-1.5, 1.5, 0.0)  # cell 1 of the lab maze


def outcome(scenario, mission=None):
    return summarize(scenario, (mission or MazeRun(scenario)).run())


def rolling(name="lab", values=None):
    scenario = scenario_for(name, values, start=CORNER, known_start=True)
    mission = MazeRun(scenario)
    run_until(mission, lambda: mission.simulator.pose.x > -0.6)
    return scenario, mission


def maze_file(tmp_path, *rows):
    (tmp_path / "maze.yaml").write_text(f"rows: [{', '.join(rows)}]")
    return tmp_path / "maze.yaml"


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"strategy": "dfs"},
        {"holonomic": True, "lidar_fov": 4.0},
        {"lidar_fov": 1.2, "lidar_beams": 100},
        {"lidar_yaw": 1.57, "lidar_x": -0.08, "lidar_y": 0.06, "lidar_rate": 5},
        {"lidar_noise": 0.03, "lidar_dropout": 0.3},
        {"odometry_scale": 1.1, "odometry_turn_scale": 0.8, "motor_lag": 0.25},
        {"cell_size": 0.18, "robot_radius": 0.045, "lidar_x": 0.01, "lidar_noise": 0.002},
        {"robot_radius": 0.4},
        {"wall_sensor": "bumpers", "bumper_error": 0.03},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["lab", pytest.param("offices", marks=pytest.mark.long)])
def test_a_maze_is_covered_from_an_unknown_pose(name, values):
    scenario = scenario_for(name, values, seed=len(str(values)))
    summary = outcome(scenario)
    assert summary["success"], summary
    assert summary["final_position_error"] < 0.05 * scenario.maze.cell_size


@pytest.mark.parametrize("seed", range(4))
def test_classroom_errors_cost_no_cell_and_cause_no_loop(seed):
    summary = outcome(
        scenario_for("offices", {"preset": "classroom", "inject_errors": True}, seed=seed)
    )
    assert summary["success"], summary
    assert summary["moves"] < 2 * summary["reachable_cells"]


@pytest.mark.parametrize("name", ["arena", "pinwheel"])
def test_a_symmetric_maze_is_covered_and_never_called_localized(name):
    scenario = scenario_for(name, seed=1)
    log = MazeRun(scenario).run()
    assert summarize(scenario, log)["success"]
    assert Confidence.LOCALIZED not in {estimate.confidence for estimate in log.estimates}


@pytest.mark.long
def test_a_contest_maze_is_covered(data):
    summary = outcome(scenario_for(data / "mazes" / "o_classic" / "taiwan2015p.txt"))
    assert (summary["success"], summary["visited_cells"]) == (True, 134)


def test_a_start_in_a_shut_room_covers_that_room():
    summary = outcome(scenario_for("offices", start=Pose(6.7, 0.3, 2.0)))
    assert (summary["success"], summary["visited_cells"]) == (True, 4)


def test_a_start_in_a_corridor_with_no_end_in_view(tmp_path):
    corridor = maze_file(tmp_path, "WWOW " + "OWOW " * 14 + "OWWW")
    scenario = scenario_for(corridor, {"lidar_max_range": 3.0}, start=Pose(8.02, 0.6, 1.0))
    assert outcome(scenario)["success"]


def test_a_start_in_a_hall_with_no_wall_in_view(tmp_path):
    def row(north, south):
        return f"W{north}O{south} " + f"O{north}O{south} " * 7 + f"O{north}W{south}"

    hall = maze_file(tmp_path, row("W", "O"), *[row("O", "O")] * 7, row("O", "W"))
    summary = outcome(scenario_for(hall, {"lidar_max_range": 3.5}, start=Pose(4.4, 4.7, 0.6)))
    assert summary["success"], summary


def test_an_odometry_reset_costs_no_cell():
    scenario = scenario_for("offices", seed=1)
    mission = MazeRun(scenario)
    run_until(mission, lambda: mission.log.time > 90)
    mission.simulator.odometry = Pose(1e6, 0, 1)
    summary = outcome(scenario, mission)
    assert (summary["success"], summary["final_position_error"] < 0.05) == (True, True)


def test_an_obstacle_too_close_to_measure_stops_the_robot():
    scenario, mission = rolling(values={"lidar_min_range": 0.4})
    mission.simulator.world = painted(scenario.world, -0.15, 1.5, 0.2)
    assert outcome(scenario, mission)["contacts"] == 0


def test_an_entrance_in_the_outer_wall_is_not_left_by(tmp_path):
    maze = maze_file(tmp_path, "WWOO OWOW OWWO", "OOOW OWWW WOWW")
    for seed in range(6):
        scenario = scenario_for(maze, seed=seed)
        log = MazeRun(scenario).run()
        assert summarize(scenario, log)["success"]
        assert all(cell in scenario.maze for cell in cells_driven(scenario, log))


def test_a_seed_reproduces_a_run():
    first, second, other = (MazeRun(scenario_for("lab", seed=seed)).run() for seed in (5, 5, 6))
    assert first.truth == second.truth != other.truth


@pytest.mark.parametrize("holonomic", [False, True])
def test_commands_keep_the_speed_and_acceleration_limits(holonomic):
    limits = {
        "max_linear_speed": 0.3,
        "max_linear_acceleration": 0.4,
        "max_angular_acceleration": 1.5,
    }
    mission, commands = MazeRun(scenario_for("lab", limits | {"holonomic": holonomic})), []
    obey = mission.simulator.command
    mission.simulator.command = lambda velocity: (commands.append(velocity), obey(velocity))
    mission.run()
    commands = np.array(commands)
    changes = np.diff(commands, axis=0) / 0.05
    assert np.hypot(*commands[:, :2].T).max() == pytest.approx(0.3)
    assert abs(commands[:, 2]).max() <= 1.2
    assert np.hypot(*changes[:, :2].T).max() == pytest.approx(0.4)
    assert abs(changes[:, 2]).max() <= 1.5 + 1e-9
    assert (commands[:, 1].any(), commands[-1].any()) == (holonomic, False)


@pytest.mark.parametrize("size", [0.1, 0.3, 0.7, 0.95])
@pytest.mark.parametrize("strategy", ["tour", pytest.param("dfs", marks=pytest.mark.long)])
def test_a_blocked_cell_is_routed_round_and_reported(size, strategy):
    scenario = scenario_for("lab", {"strategy": strategy}, start=Pose(-1.4, 1.6, 2.0))
    scenario = replace(scenario, world=painted(scenario.world, 1.5, -0.5, size))
    mission = MazeRun(scenario)
    summary = outcome(scenario, mission)
    assert (summary["success"], summary["visited_cells"], summary["blocked_cells"]) == (
        True,
        15,
        [12],
    )
    assert summary["reason"] == "blocked: cell 12 at (3, 1)"
    assert mission.navigator.coverage_grid().values[1].tolist() == [100, 100, 100, -1]


def test_a_cell_that_clears_gets_a_second_look():
    scenario = scenario_for("lab", start=CORNER, known_start=True)
    mission = MazeRun(replace(scenario, world=painted(scenario.world, 1.5, -0.5, 0.7)))
    run_until(mission, lambda: (mission.navigator.coverage_grid().values == 100).sum() == 15)
    mission.simulator.world = scenario.world
    summary = outcome(scenario, mission)
    assert (summary["success"], summary["blocked_cells"]) == (True, [])


def test_it_brakes_for_someone_who_steps_in_and_then_carries_on():
    scenario, mission = rolling()
    mission.simulator.world = painted(scenario.world, -0.1, 1.5, 0.2)
    stepped_in = mission.log.time
    run_until(mission, lambda: mission.log.time > stepped_in + 1.5)
    assert (mission.log.status, mission.log.contacts) == (Status.WAIT, 0)
    mission.simulator.world = scenario.world
    assert outcome(scenario, mission)["success"]


def test_a_mapped_wall_that_the_lidar_sees_through_is_not_crossed():
    scenario = scenario_for("lab", start=CORNER, known_start=True)
    scenario = replace(scenario, world=painted(scenario.world, 0.5, -1.0, 0.9, 0.1, FREE))
    log = MazeRun(scenario).run()
    driven = cells_driven(scenario, log)
    assert summarize(scenario, log)["success"]
    assert {(2, 0), (2, 1)} not in [set(pair) for pair in zip(driven, driven[1:], strict=False)]  # noqa: RUF007


@pytest.mark.parametrize("place", [Pose(0.7, 0.3, 0.9), Pose(2.5, 4.5, 0.0)], ids=str)
def test_a_carried_robot_keeps_its_progress_and_finishes(place):
    scenario = scenario_for("offices", start=Pose(7.5, 4.5, 0), known_start=True)
    mission = MazeRun(scenario)
    run_until(mission, lambda: mission.log.time > 120)
    mission.simulator.carry_to(place)
    summary = outcome(scenario, mission)
    assert summary["success"], summary
    assert summary["final_position_error"] < 0.05
    assert summary["duration"] < 120 + MazeRun(scenario).run().time


@pytest.mark.parametrize("seed", [0, 3])
def test_the_wrong_map_is_not_called_done(seed):
    scenario = scenario_for("lab", start=CORNER, seed=seed)
    summary = outcome(replace(scenario, world=scenario_for("arena").world))
    assert (summary["status"], summary["contacts"]) == ("failed", 0)
    assert "do not match the map" in summary["reason"]


@pytest.mark.parametrize("silent", ["scan", "odometry", "pose"])
def test_it_stops_within_half_a_second_of_a_stale_input_and_resumes(silent):
    scenario, mission = rolling()
    setattr(mission.navigator, f"add_{silent}", lambda *_: None)
    cut = mission.log.time
    run_until(mission, lambda: mission.log.status is Status.WAIT)
    assert mission.log.time - cut <= 0.5
    assert (mission.navigator.step(mission.log.time), mission.log.reason) == (
        Velocity(),
        f"{silent} is stale",
    )
    delattr(mission.navigator, f"add_{silent}")
    assert outcome(scenario, mission)["success"]


@pytest.mark.parametrize("blind", [math.inf, math.nan, 0.0])
def test_a_blinded_lidar_stops_the_robot(blind):
    _, mission = rolling()
    working = mission.simulator.scan
    mission.simulator.scan = lambda: replace(working(), ranges=np.full(360, blind))
    run_until(mission, lambda: mission.log.time > 30)
    assert (mission.log.reason, mission.log.contacts) == ("the lidar sees nothing", 0)
    assert mission.simulator.pose.x < -0.2


def test_a_stamp_from_another_clock_is_named_with_its_offset():
    watchdog = Watchdog(scan=2.5)
    assert watchdog.complaint(10.0, 0.4) == "waiting for scan"
    watchdog.feed("scan", 40.0, 10.0)
    assert "scan is stamped +30 s" in watchdog.complaint(10.0, 0.4)


@pytest.mark.parametrize(("delay", "status"), [(0.35, "done"), (0.9, "failed")])
def test_late_odometry_is_made_up_for_or_refused(delay, status):
    scenario = scenario_for("lab", seed=2, time_limit=300)
    mission, queue = MazeRun(scenario), []
    feed = mission.navigator.add_odometry

    def feed_late(stamp, odometry, now):
        queue.append((stamp, odometry))
        while now - queue[0][0] > delay - 1e-6:
            feed(*queue.pop(0), now)

    mission.navigator.add_odometry = feed_late
    summary = outcome(scenario, mission)
    assert (summary["status"], summary["contacts"]) == (status, 0)
    assert (summary["distance"] == 0) == ("odometry is stamped" in summary["reason"])


def test_pause_resume_and_cancel():
    _, mission = rolling()
    navigator = mission.navigator
    assert navigator.pause()
    run_until(mission, lambda: mission.log.time > 20)
    assert (navigator.reason, mission.simulator.pose.x < -0.4) == ("paused", True)
    assert navigator.resume()
    run_until(mission, lambda: mission.simulator.pose.x > 0)
    assert navigator.cancel()
    assert (navigator.step(mission.log.time), navigator.status) == (Velocity(), Status.FAILED)
    assert not navigator.resume()


def test_a_robot_that_ignores_commands_fails_with_the_reason():
    mission = MazeRun(scenario_for("lab"))
    mission.simulator.command = lambda _: None
    log = mission.run()
    assert (log.status, log.time < 15) == (Status.FAILED, True)
    assert "does not follow cmd_vel" in log.reason


def test_a_robot_held_fast_with_spinning_wheels_fails_with_the_reason():
    _, mission = rolling()
    held = mission.simulator.pose
    while not mission.log.status.is_final:
        mission.simulator.pose = held
        mission.step()
    assert ("is stuck" in mission.log.reason, mission.log.time < 40) == (True, True)


def test_dead_encoders_fail_with_the_reason():
    _, mission = rolling()
    frozen, feed = mission.simulator.odometry, mission.simulator.step

    def step():
        feed()
        mission.simulator.odometry = frozen

    mission.simulator.step = step
    log = mission.run()
    assert ("its encoders" in log.reason, log.contacts, log.time < 60) == (True, 0, True)


def test_a_lidar_that_looks_backwards_is_not_driven_on():
    scenario = scenario_for("lab", {"lidar_fov": 3.0, "lidar_yaw": math.pi})
    summary = outcome(scenario)
    assert (summary["status"], summary["distance"]) == ("failed", 0)


def test_a_robot_wider_than_the_corridors_is_refused():
    with pytest.raises(InputError, match=r"robot_radius 0\.49 m does not fit"):
        scenario_for("arena", {"robot_radius": 0.49}, start=Pose())


def teleoperate(keys, **values):
    robot, _, _ = scenario_for("lab", values, start=Pose(-1.45, 1.55, 0.1)).build()
    teleop = Teleop(CellControllerSettings.from_values(values))
    while robot.time < 0.5 or teleop.is_busy or keys:
        robot.step()
        teleop.add_odometry(robot.odometry, robot.time)
        if scan := robot.due_scan():
            teleop.add_scan(scan, robot.odometry)
        while keys and robot.time >= 0.5:
            teleop.press(keys[0])
            keys = keys[1:]
        robot.command(teleop.step(robot.time) or Velocity())
    assert robot.contacts == 0
    return robot.pose


@pytest.mark.parametrize(
    ("keys", "values", "end"),
    [
        ("wW", {}, (0.5, 1.5, 0)),
        ("wwd", {}, (0.5, 0.5, -math.pi / 2)),
        ("wwds", {"holonomic": True}, (-0.5, 0.5, 0)),
        ("a", {}, (-1.45, 1.55, math.pi / 2)),  # a wall is in the way
        ("ww ", {}, (-1.45, 1.55, 0.1)),
        ("\x1b[D", {}, (-1.45, 1.55, 0.1)),  # an arrow key
    ],
)
def test_teleop_moves_one_cell_a_key(keys, values, end):
    assert teleoperate(keys, **values) == pytest.approx(end, abs=0.12)


@pytest.mark.parametrize("localizer", ["wall", "scan"])
@pytest.mark.parametrize("start", [CORNER, Pose(-1.5, 1.72, 1.3)], ids=["centred", "at a wall"])
@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        ({"lidar_yaw_error": 3.14}, "about -?3\\.[01]"),
        ({"lidar_yaw_error": 1.57}, "about 1\\.[4-6]"),
        ({"lidar_yaw_error": -0.3}, "about -0\\.[23]"),
        ({"lidar_mirrored": True}, "were upside down"),
    ],
    ids=str,
)
def test_a_wrong_mount_is_named_before_any_contact(flaw, words, start, localizer):
    mission = MazeRun(scenario_for("lab", flaw, start=start, localizer=localizer))
    log = mission.run()
    assert (log.status, log.contacts) == (Status.FAILED, 0)
    assert re.search(f"mount is wrong.*{words}", mission.navigator.reason)
    assert log.estimates[-1].confidence is Confidence.LOST
