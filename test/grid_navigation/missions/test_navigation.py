import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.geometry import Pose, Velocity, wrap_angle
from grid_core.maps.floor_plan import Cabinet
from grid_core.maps.grid import FREE
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.missions.delivery import Delivery, DeliverySettings
from grid_navigation.missions.goto import GoTo, GoToSettings
from grid_simulation.world.scenario import Box, Door, Person
from support.drives import SERVICE_ROBOT, Drive, divided, room
from support.helpers import painted, two_rooms

ONE_DOOR = divided(room(6, 4), 3, (1, 0.8))
TWO_DOORS = divided(room(6, 8), 3, (1, 0.8), (7, 0.8))
NEAR_DOOR, FAR_DOOR = Door(((3, 0.6), (3, 1.4))), Door(((3, 6.6), (3, 7.4)))
START, GOAL = Pose(1, 1, 2.5), Pose(5, 1, 1.0)
ROBOTS = {
    "differential": {},
    "service": SERVICE_ROBOT,
    "lidar on the nose": {"lidar_fov": 3.14, "lidar_x": 0.15},
    "depth camera": {"lidar_fov": 1.2, "lidar_min_range": 0.3, "lidar_beams": 200},
    "fast and sluggish": {"max_linear_speed": 1.0, "motor_lag": 0.2, "lidar_rate": 5},
    "coarse and noisy": {"lidar_beams": 90, "lidar_noise": 0.025, "lidar_yaw": 3.0},
}


def trip(grid, goal=GOAL, start=START, world=None, robot=(), **options):
    mission = GoTo(grid, GoToSettings.from_values(dict(robot)))
    mission.set_goal(goal)
    return Drive(mission, world or grid, start, robot=robot, **options)


def assert_arrived(drive, goal=GOAL, within=0.08):
    assert drive.said[-1] == ("done", "")
    assert drive.robot.pose.distance_to(goal) < within
    assert abs(wrap_angle(drive.robot.pose.yaw - goal.yaw)) < 0.1
    assert drive.commands[-1] == Velocity()


@pytest.mark.parametrize("name", ROBOTS)
def test_any_robot_goes_round_an_unmapped_box_and_through_a_door(name):
    drive = trip(ONE_DOOR, robot=ROBOTS[name], boxes=(Box((2, 1), (0.4, 0.6)),)).run(70)
    assert_arrived(drive)
    assert any(command.left for command in drive.commands) == (name == "service")


def test_a_robot_that_comes_abreast_of_its_goal_goes_the_rest_of_the_way():
    drive = trip(room(6, 4), start=Pose(3, 1))
    drive.run(until=lambda: drive.robot.pose.x > GOAL.x - 0.04)
    drive.error = Pose(0, 0.09)
    assert_arrived(drive.run(), GOAL._replace(y=GOAL.y - 0.09), within=0.03)


def test_it_is_not_done_beside_its_goal_when_the_rest_of_the_way_fails_once(monkeypatch):
    attempt, refused = NavigateToPose.attempt, []

    def refusing_once(self, goal, within, *, may_wait=False):
        if may_wait or refused:
            return (yield from attempt(self, goal, within, may_wait=may_wait))
        refused.append(goal)
        return False

    monkeypatch.setattr(NavigateToPose, "attempt", refusing_once)
    drive = trip(room(6, 4), start=Pose(3, 1))
    drive.run(until=lambda: drive.robot.pose.x > GOAL.x - 0.04)
    drive.error = Pose(0, 0.14)
    assert_arrived(drive.run(), GOAL._replace(y=GOAL.y - 0.14), within=0.03)
    assert refused


@pytest.mark.parametrize("holonomic", [False, True])
def test_a_narrow_door_is_passed_though_the_pose_is_off_by_more_than_its_slack(holonomic):
    drive = trip(divided(room(6, 4), 3, (1, 0.5)), robot=SERVICE_ROBOT | {"holonomic": holonomic})
    drive.error = Pose(0, 0.06)
    assert drive.run(60).said[-1] == ("done", "")


def test_a_robot_that_is_blind_behind_turns_before_it_goes_back():
    drive = trip(room(4, 3), Pose(0.6, 1.5), Pose(2.5, 1.5), robot=SERVICE_ROBOT).run()
    assert_arrived(drive, Pose(0.6, 1.5))
    assert max(abs(math.atan2(v.left, v.forward)) for v in drive.commands if any(v[:2])) < 1.1


@pytest.mark.parametrize("robot", ["differential", "service"])
def test_a_wrong_pose_causes_no_contact(robot):
    drive = trip(ONE_DOOR, robot=ROBOTS[robot] | {"blocked_timeout": 10})
    drive.error = Pose(0.3, -0.55, 0.1)
    assert np.ptp(drive.run(40).points, axis=0).max() > 1


def test_a_closed_door_is_routed_round():
    drive = trip(TWO_DOORS, doors=(NEAR_DOOR,)).run(70)
    assert_arrived(drive)
    assert drive.points[:, 1].max() > 6.6


def test_it_waits_at_the_only_door_until_that_opens():
    drive = trip(ONE_DOOR, doors=(replace(NEAR_DOOR, opens_at=20),)).run(45)
    assert ("wait", "every way to the goal is blocked") in drive.said
    assert_arrived(drive)


def test_with_no_other_way_left_it_looks_again_at_a_door_that_was_closed():
    drive = trip(TWO_DOORS, doors=(replace(NEAR_DOOR, opens_at=18), FAR_DOOR)).run(90)
    assert drive.points[:, 1].max() > 4
    assert_arrived(drive)


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        (
            {"doors": (NEAR_DOOR,)},
            "every way to the goal is blocked; "
            "unless a door is shut, this may not be the place on the map",
        ),
        ({"boxes": (Box((5, 1), (0.2, 0.2)),)}, "something is on the goal"),
    ],
)
def test_it_gives_up_in_the_end_and_says_why(blocks, reason):
    drive = trip(ONE_DOOR, robot={"blocked_timeout": 8}, **blocks).run(60)
    assert drive.said[-1] == ("failed", f"gave up after 8 s: {reason}")


@pytest.mark.parametrize("seed", range(3))
def test_it_passes_people_in_a_hallway(seed):
    people = (Person(((7, 0.75), (2, 0.7)), speed=0.7), Person(((4, 0.3), (4.5, 1.2)), pause=3))
    goal = Pose(7.5, 0.75)
    drive = trip(room(8, 1.5), goal, Pose(0.5, 0.75), None, SERVICE_ROBOT, people=people, seed=seed)
    assert_arrived(drive.run(120), goal)


@pytest.mark.parametrize(
    ("goal", "reason"),
    [(Pose(3, 3), "inside a wall"), (Pose(-4, 1), "off the map"), (GOAL, "out of reach")],
)
def test_a_bad_goal_is_refused_at_once_and_the_next_is_taken(goal, reason):
    drive = trip(divided(room(6, 4), 3, (1, 0.3)), Pose(2, 3)).run(2)
    assert not drive.mission.set_goal(goal)
    drive.step()
    assert drive.states[-1] == "failed"
    assert reason in drive.mission.reason
    assert drive.commands[-1] == Velocity()
    assert drive.mission.set_goal(Pose(1, 2))
    assert_arrived(drive.run(), Pose(1, 2))


def test_it_stands_until_it_has_a_goal_and_while_paused():
    drive = Drive(GoTo(ONE_DOOR, GoToSettings()), ONE_DOOR, START).run(3)
    assert drive.said[-1] == ("init", "waiting for a goal")
    assert set(drive.commands) == {Velocity()}
    drive.mission.set_goal(GOAL)
    drive.run(5).mission.pause()
    assert drive.run(30).said[-1] == ("wait", "paused")
    assert set(drive.commands[-590:]) == {Velocity()}
    drive.mission.resume()
    assert_arrived(drive.run())


def test_doubt_sends_it_back_to_scouting_and_it_then_carries_on():
    drive = trip(ONE_DOOR).run(4)
    drive.sigma = 3
    assert drive.run(0.2).states[-1] == "scout"
    drive.run(6).sigma = 0.02
    assert_arrived(drive.run())
    assert drive.states[:4] == ["scout", "move", "scout", "move"]


def test_it_scouts_out_of_one_of_two_identical_rooms_before_it_sets_off():
    grid, goal = two_rooms(), Pose(3, 3)
    drive = trip(grid, goal, Pose(11, 3), localize_on=grid)
    drive.run(until=lambda: "move" in drive.states)
    assert drive.robot.pose.distance_to(Pose(11, 3)) > 1
    assert drive.mission.controller.pose.distance_to(drive.robot.pose) < 0.1
    assert_arrived(drive.run(), goal)


def test_a_pose_that_never_gets_sure_fails_with_the_reason():
    drive = trip(room(2, 1.5), Pose(1.5, 1), Pose(0.5, 0.5))
    drive.sigma = 3
    assert drive.run(100).states[-1] == "failed"
    assert "several places look alike" in drive.mission.reason


def test_it_finds_its_goal_after_being_carried():
    grid = painted(painted(ONE_DOOR, 0.4, 3.6, 0.8), 5.5, 2.6, 1, 0.3)
    drive = trip(grid, localize_on=grid).run(4)
    drive.robot.carry_to(Pose(4.2, 3.2, 2))
    assert_arrived(drive.run(80))


def test_a_robot_that_ignores_commands_is_reported():
    drive = trip(ONE_DOOR)
    drive.robot.command = lambda _: None
    assert "does not follow cmd_vel" in drive.run(20).mission.reason


def test_released_attributes_are_the_renamed_ones():
    mission = GoTo(ONE_DOOR, GoToSettings())
    assert mission.pilot is mission.traveller.pilot is mission.controller
    assert mission.pilot.surroundings is mission.controller.collision_monitor
    mission.costmap.router = mission.costmap.squeeze_router
    assert mission.costmap.planner is mission.costmap.squeeze_planner


def cabinet(x, y, size):
    """A square one that stands against a wall to its north, with its front to the south."""
    corners = [(x, y), (x + size, y), (x + size, y + size), (x, y + size)]
    return Cabinet(tuple(zip(corners, corners[1:] + corners[:1], strict=True)))


CABINETS = [cabinet(0.6, 3.6, 0.4), cabinet(4.5, 3.4, 0.6)]
WARD = painted(painted(ONE_DOOR, 0.8, 3.8, 0.4), 4.8, 3.7, 0.6)


@pytest.mark.parametrize("holonomic", [False, True])
def test_a_delivery_stands_before_each_cabinet_in_order_and_announces_it(holonomic):
    robot = SERVICE_ROBOT | {"holonomic": holonomic, "cabinets": [1, 0, 1]}
    mission = Delivery(WARD, CABINETS, DeliverySettings.from_values(robot))
    drive = Drive(mission, WARD, START, robot=robot)
    for number in (1, 0, 1):
        drive.run(until=lambda: mission.status.value == "act")
        assert mission.reason == f"at cabinet {number}"
        assert CABINETS[number].serves(drive.robot.pose)
        drive.run(until=lambda: mission.status.value != "act")
        assert drive.commands[-39:-1] == [Velocity()] * 38
    assert (drive.run().states[-1], mission.visited) == ("done", [1, 0, 1])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cabinets": "0 2"}, "there is no cabinet 2; they are 0 to 1"),
        ({"cabinets": "first"}, "cabinets must be a finite number"),
        ({"robot_radius": 0.45}, "cabinet 0 has no room"),
    ],
)
def test_an_impossible_delivery_is_refused_before_it_starts(values, message):
    with pytest.raises(InputError, match=message):
        Delivery(WARD, CABINETS, DeliverySettings.from_values(values))


def test_a_cabinet_out_of_reach_fails_the_delivery_before_any_driving():
    sealed = painted(WARD, 3, 1, 0.2, 1)
    assert sealed.values_at(np.array([[4.8, 3.0]])) == FREE
    drive = Drive(Delivery(sealed, CABINETS, DeliverySettings()), sealed, START).run()
    assert drive.mission.reason.startswith("cabinet 1 (4.80, ")
    assert "out of reach" in drive.mission.reason
    assert set(drive.commands) == {Velocity()}


def test_a_pose_that_is_always_lost_at_the_same_place_ends_the_mission():
    drive = trip(ONE_DOOR)
    for _ in range(2000):
        drive.error = Pose(0, 0.5) if round(drive.robot.time) % 2 else Pose()
        drive.robot.carry_to(START)
        drive.run(0.05)
    assert drive.states[-1] == "failed"
    assert "keeps getting lost near" in drive.mission.reason
