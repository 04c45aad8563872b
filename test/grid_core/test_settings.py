import math

import pytest

from grid_core.base.robot import RobotSettings
from grid_core.errors import InputError
from grid_core.formats.parameters import ParameterFile
from grid_core.settings import unknown_name_warnings
from grid_localization.walls.localizer import WallLocalizerSettings
from grid_localization.walls.wall_filter import WallModel
from gridnav.bringup._released import NODE_SETTINGS
from gridnav.bringup.launching import start_values
from gridnav.bundled import find_parameters


def section(**values):
    return {"ros__parameters": values}


@pytest.mark.parametrize("value", [math.nan, math.inf, -1, 99, "wide", True, None, [1]])
def test_a_bad_number_is_refused_by_name(value):
    with pytest.raises(InputError, match="robot_radius"):
        RobotSettings(robot_radius=value)


def test_numbers_are_taken_as_people_write_them():
    robot = RobotSettings.from_values({"robot_radius": "5e-2", "max_linear_speed": 1, "other": 0})
    assert (robot.robot_radius, repr(robot.max_linear_speed)) == (0.05, "1.0")
    with pytest.raises(InputError, match="start_cell must be a whole number"):
        WallLocalizerSettings(start_cell=1.5)


def test_a_preset_changes_defaults_but_not_given_values():
    model = WallModel.from_values({"preset": "Classroom", "p_open": 0.6})
    assert (model.p_wall, model.p_open, model.p_desired, model.p_stay) == (0.9, 0.6, 0.8, 0.2)
    assert WallModel(preset="classroom").p_open == 0.7
    assert WallModel(preset="classroom", p_wall=WallModel().p_wall + 0).p_wall == 0.99


def test_the_motion_kernel_must_sum_to_one():
    with pytest.raises(InputError, match="must be 1"):
        WallModel(p_desired=0.8)


def test_an_unknown_name_gets_the_nearest_one():
    (warning,) = unknown_name_warnings(["robot_raduis", "holonomic"], RobotSettings.specs())
    assert "'robot_raduis'" in warning
    assert "did you mean 'robot_radius'" in warning


def test_sections_select_nodes_as_in_ros():
    file = ParameterFile(
        {
            "/**": section(a=1, b=1),
            "node": section(b=2, group={"c": 3}),
            "robot1": {"node": section(a=4)},
            "/*/node": section(d=5),
        }
    )
    assert file.values_for("node") == {"a": 1, "b": 2, "group.c": 3}
    assert file.values_for("robot1/node") == {"a": 4, "b": 1, "d": 5}


def test_parameters_outside_a_section_are_refused():
    with pytest.raises(InputError, match="robot_radius must stand under"):
        ParameterFile({"node": {"robot_radius": 0.2}})


def test_the_bundled_parameters_are_the_defaults():
    file = ParameterFile.load(find_parameters("params"))
    for node, group in NODE_SETTINGS.items():
        assert group.from_values(file.values_for(node)) == group()


def test_a_namespaced_robot_gets_the_plain_sections_under_its_own():
    file = ParameterFile(
        {
            "/r1/coverage_navigator": section(strategy="tour"),
            "coverage_navigator": section(strategy="dfs", robot_radius=0.1),
        }
    )
    values = file.within("r1").values_for("coverage_navigator")
    assert values == {"strategy": "tour", "robot_radius": 0.1}


def test_launch_reads_the_start():
    assert start_values(ParameterFile(), "", "") == {"random_start": True}
    assert start_values(ParameterFile(), "", "1, -2, 0.5")["start_y"] == -2
    with pytest.raises(InputError, match="x,y,yaw"):
        start_values(ParameterFile(), "", "1,2")
