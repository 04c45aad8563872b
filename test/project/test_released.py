"""Programs that were written against the release 8b38bc0, with its names, still work."""

import importlib
import importlib.util
import pickle
import runpy
from pathlib import Path

import pytest

TABLES = [runpy.run_path(str(path)) for path in Path(__file__).parents[2].glob("src/*/_moved.py")]


@pytest.mark.parametrize("old", sorted(old for table in TABLES for old in table["MODULES"]))
def test_every_old_module_imports(old):
    assert dir(importlib.import_module(old))


def test_every_old_name_is_the_new_object():
    def found(path):
        module, name = path.split(":")
        return getattr(importlib.import_module(module), name)

    names = [pair for table in TABLES for pair in table["NAMES"].items()]
    assert names
    assert [old for old, new in names if found(old) is not found(new)] == []


def test_a_released_simulation_runs():
    from gridnav.mission import Mission
    from gridnav.scenario import Scenario
    from gridnav.scoring import summarize

    from gridnav.bundled import find_map

    scenario = Scenario.load(find_map("lab"), localizer="wall", seed=3)
    assert summarize(scenario, Mission(scenario).run())["success"]


def test_settings_keep_their_positions():
    from grid_core.robot import RobotSettings

    robot = RobotSettings(0.2, 0.4, 1.0)
    assert (robot.robot_radius, robot.max_linear_speed, robot.max_angular_speed) == (0.2, 0.4, 1)


def test_a_pickle_of_a_moved_class_opens():
    from grid_core import Grid

    assert pickle.loads(b"cgrid_core.grid\nGrid\n.") is Grid


def test_released_parameter_helpers_give_the_same_values():
    from gridnav.launching import cell_size_for, extra_values, values_in
    from gridnav.wiring import NODE_SETTINGS, node_values

    from grid_core.formats.parameters import ParameterFile

    robot = {"robot_radius": 0.1, "cell_size": 0.5}
    file = ParameterFile({"coverage_navigator": {"ros__parameters": robot}})
    assert extra_values(file, "r1", "coverage_navigator") == robot
    assert extra_values(file, "", "coverage_navigator") == {}
    assert (
        extra_values(file, "", "simulator") == robot == values_in(file, "r1", "coverage_navigator")
    )
    assert [cell_size_for("lab", file, "r1", given) for given in ("", "2")] == [0.5, 2]
    assert cell_size_for("lab", ParameterFile(), "", "") == 1
    values = node_values(["simulator", "wall_localizer"], file, {}, 4)
    assert values == {"simulator": {"seed": 4} | robot, "wall_localizer": {"seed": 5} | robot}
    assert NODE_SETTINGS["simulator"].from_values(values["simulator"]).robot_radius == 0.1
