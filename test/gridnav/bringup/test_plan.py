import pytest

from grid_core.errors import InputError
from gridnav.bringup.plan import LaunchPlan
from gridnav.bundled import find_map, find_scenario


@pytest.mark.parametrize(
    ("arguments", "nodes"),
    [
        ({"map": "lab"}, "map_server wall_localizer coverage_navigator"),
        ({"map": "lab", "mission": "none"}, "map_server wall_localizer"),
        ({"map": "lab", "mission": "goto"}, "map_server scan_localizer navigator"),
        ({"map": "lab", "tool_width": "0.5"}, "map_server scan_localizer coverage_navigator"),
        ({"map": "hospital"}, "map_server scan_localizer coverage_navigator"),
        ({"map": "", "mission": "escape"}, "navigator"),
    ],
)
def test_the_nodes_follow_from_the_map_and_the_mission(arguments, nodes):
    assert list(LaunchPlan(arguments).robot_nodes()) == nodes.split()


def test_the_hospital_brings_its_robot_its_scenario_and_its_order():
    plan = LaunchPlan({"map": "hospital", "mission": "deliver"})
    nodes = plan.robot_nodes()
    assert plan.params_file.name == "service_robot.yaml"
    assert nodes["navigator"]["cabinets"] == "1 0 2 4"
    assert nodes["navigator"]["floor_plan_file"] == str(find_map("hospital"))
    assert "Omni" in nodes["scan_localizer"]["robot_model_type"]
    assert plan.simulator_values()["scenario_file"] == str(find_scenario("hospital"))
    assert not LaunchPlan({"map": "hospital", "scenario": "none"}).simulator_values()[
        "scenario_file"
    ]


@pytest.mark.parametrize(
    ("preset", "cause"), [("turtlebot3", "robot_radius is 0.125"), ("service_robot", "holonomic")]
)
def test_parameters_must_fit_gazebos_robot(preset, cause):
    with pytest.raises(InputError, match=cause):
        LaunchPlan({"map": "lab", "params_file": preset}).gazebo_world()


def test_rviz_shows_an_escape_in_the_odometry_frame():
    config, frame = LaunchPlan({"mission": "escape"}).rviz_view()
    assert (config.name, frame) == ("navigation.rviz", "odom")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give a map"),
        ({"map": "lab", "mission": "fly"}, "mission must be one of"),
        ({"map": "lab", "mode": "rooms"}, "mode must be cells or area"),
        ({"map": "lab", "cabinets": "1"}, "cabinets is for deliver"),
        ({"map": "lab", "mission": "deliver"}, "needs floor_plan_file"),
        ({"map": "hospital", "mission": "goto", "localizer": "wall"}, "for a maze's cells"),
    ],
)
def test_arguments_that_do_not_fit_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        LaunchPlan(arguments).robot_nodes()
