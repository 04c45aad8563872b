import numpy as np
import pytest
import yaml

from grid_core import FREE, OCCUPIED, UNKNOWN, Grid, ParameterFile, Pose, save_nav2_map
from grid_core.errors import InputError, InputWarning
from gridnav._options.mission_options import request_of
from gridnav._options.parser import command_parser
from gridnav.bringup.launching import LaunchBasics, LaunchPlan
from gridnav.bringup.plan import BringupPlan, Request
from gridnav.bundled import find_map, find_scenario
from gridnav.simulation.maze_setup import MazeSetup


@pytest.mark.parametrize(
    ("arguments", "nodes"),
    [
        ({"map": "lab"}, "map_server wall_localizer coverage_navigator"),
        ({"map": "lab", "mission": "none"}, "map_server wall_localizer"),
        ({"map": "lab", "mission": "goto"}, "map_server scan_localizer navigator"),
        ({"map": "lab", "mission": "jobs"}, "map_server scan_localizer navigator"),
        (
            {"map": "arena", "mission": "jobs", "landmarks": "cylinders", "sensor": "tags"},
            "map_server scan_localizer landmark_detector navigator",
        ),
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
    assert "Fixed Frame: odom" in config.read_text()
    assert view_in(config)["Target Frame"] == "base_footprint"


@pytest.mark.parametrize(
    ("arguments", "hidden"),
    [
        ({"map": "hospital"}, "costmap odom"),
        ({"map": "hospital", "mission": "goto"}, "coverage_view odom"),
        ({"map": "hospital", "mission": "jobs"}, "odom"),
        ({"mission": "explore"}, "coverage_view belief odom world_markers"),
        ({"mission": "escape"}, "map coverage_view belief world_markers"),
    ],
)
def test_rviz_waits_for_no_grid_that_nothing_sends(arguments, hidden):
    manager = yaml.safe_load(LaunchPlan(arguments).rviz_view()[0].read_text())
    displays = manager["Visualization Manager"]["Displays"]
    assert [each["Topic"]["Value"] for each in displays if not each["Enabled"]] == hidden.split()


def view_in(config):
    return yaml.safe_load(config.read_text())["Visualization Manager"]["Views"]["Current"]


def test_rviz_is_centred_on_the_walls_of_a_map_with_a_wide_border(tmp_path):
    values = np.full((100, 400), UNKNOWN, np.int8)
    values[10:51, 20:121] = OCCUPIED
    values[11:50, 21:120] = FREE
    save_nav2_map(Grid(values, 0.1, Pose(-50, 30)), tmp_path / "map.yaml")
    view = view_in(LaunchPlan({"map": str(tmp_path / "map.yaml")}).rviz_view()[0])
    assert (view["X"], view["Y"], view["Scale"]) == pytest.approx((-42.95, 33.05, 78))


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


def plan_of_flags(*flags):
    options = command_parser().parse_args(["simulate", *flags, "--out=unused"])
    return BringupPlan.of(request_of(options))


def file_with(tmp_path, **sections):
    document = {
        name.replace("all", "/**", name == "all"): {"ros__parameters": own}
        for name, own in sections.items()
    }
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    return str(tmp_path / "robot.yaml")


@pytest.mark.parametrize(
    "given",
    [
        {"mission": "cover", "map": "lab"},
        {"mission": "cover", "map": "lab", "cell_size": "2", "seed": "7", "speed": "3"},
        {"mission": "cover", "map": "lab", "localizer": "scan", "namespace": "r1"},
        {"mission": "cover", "map": "arena", "localizer": "ekf", "sensor": "tags"},
        {"mission": "cover", "map": "offices", "tool_width": "0.5", "start": "0.5 0.5 1"},
        {"mission": "deliver", "map": "hospital", "cabinets": "2 0"},
        {"mission": "deliver", "map": "hospital", "scenario": "none", "cabinets": "1"},
        {"mission": "goto", "map": "lab", "world": "warren"},
        {"mission": "escape", "map": "escape_room"},
    ],
)
@pytest.mark.parametrize("has_file", [False, True])
def test_flags_and_launch_arguments_give_one_plan(tmp_path, given, has_file):
    flags = [given["mission"]]
    for name, value in list(given.items())[1:]:
        flags += [f"--{name.replace('_', '-')}", *value.split()]
    if has_file:
        sections = {
            "simulator": {"robot_radius": 0.3, "holonomic": True},
            "scan_localizer": {"laser_max_range": 5},
            "r1/coverage_navigator": {"max_linear_speed": 0.2},
            "all": {"laser_max_range": 4},
        }
        given = given | {"params_file": file_with(tmp_path, **sections)}
        flags += ["--params", given["params_file"]]
    launched = LaunchPlan(given | {"use_sim_time": "true"})
    by_launch = launched.robot_nodes() | {"simulator": launched.simulator_values()}
    assert by_launch == plan_of_flags(*flags).nodes
    assert len(by_launch) >= 2


def test_the_robot_need_be_described_to_one_node_only(tmp_path):
    file = file_with(tmp_path, simulator={"robot_radius": 0.3, "holonomic": True})
    nodes = LaunchPlan({"map": "lab", "localizer": "scan", "params_file": file}).robot_nodes()
    assert nodes["coverage_navigator"]["robot_radius"] == 0.3
    assert "Omni" in nodes["scan_localizer"]["robot_model_type"]


@pytest.mark.parametrize(("order", "speed"), [(1, 0.3), (-1, 0.2)])
def test_the_later_section_wins(tmp_path, order, speed):
    sections = [("navigator", {"max_linear_speed": 0.2}), ("all", {"max_linear_speed": 0.3})]
    file = file_with(tmp_path, **dict(sections[::order]))
    plan = LaunchPlan({"map": "lab", "mission": "goto", "params_file": file})
    assert plan.robot_nodes()["navigator"]["max_linear_speed"] == speed


def test_the_bumpers_reach_scales_with_the_cells():
    reach = [
        LaunchPlan({"map": "lab", "cell_size": size}).simulator_values()["bumper_reach"]
        for size in ("1", "2")
    ]
    assert reach[1] == 2 * reach[0] > 0


def test_a_real_robot_leaves_a_parent_launch_files_arguments_alone():
    theirs = {"world": "house.sdf", "start": "true", "speed": "slow", "goal": "bed", "zone": "A"}
    plain = {"map": "lab", "mission": "goto"}
    assert LaunchPlan(plain | theirs).robot_nodes() == LaunchPlan(plain).robot_nodes()


def test_a_section_of_another_namespace_is_used_there_and_named_elsewhere(tmp_path):
    file = file_with(tmp_path, **{"r0/navigator": {"max_linear_speed": 0.2}})
    arguments = {"map": "lab", "mission": "goto", "params_file": file}
    there, elsewhere = (LaunchPlan(arguments | {"namespace": name}).plan for name in ("r0", "r1"))
    assert (there.nodes["navigator"]["max_linear_speed"], there.warnings) == (0.2, ())
    assert "max_linear_speed" not in elsewhere.nodes["navigator"]
    assert elsewhere.warnings == (
        f"{file}: section 'r0/navigator' is not used: it is for the namespace /r0",
    )


def test_amcls_section_yields_only_to_the_localizers_own(tmp_path):
    file = file_with(
        tmp_path,
        all={"base_frame_id": "base_footprint"},
        scan_localizer={"alpha1": 0.1},
        amcl={"alpha1": 0.3, "base_frame_id": "base_link"},
    )
    basics = LaunchBasics({"namespace": "r1", "params_file": file, "use_sim_time": "false"})
    values = basics.extra_values("amcl", also="scan_localizer")
    assert (values["alpha1"], values["base_frame_id"]) == (0.1, "base_link")


def test_substitutions_are_expanded_or_refused_by_name(tmp_path, monkeypatch):
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "my_robot").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    values = {
        "keep_out_file": "$(find-pkg-share my_robot)/mask.yaml",
        "base_frame_id": "$(env BASE)",
    }
    arguments = {
        "map": "lab",
        "mission": "goto",
        "params_file": file_with(tmp_path, navigator=values),
    }
    with pytest.raises(InputError, match=r"\$\(env BASE\) was not expanded: BASE is not set"):
        LaunchPlan(arguments)
    monkeypatch.setenv("BASE", "chassis")
    nodes = LaunchPlan(arguments).robot_nodes()
    assert nodes["navigator"]["keep_out_file"] == f"{tmp_path}/share/my_robot/mask.yaml"
    assert nodes["scan_localizer"]["base_frame_id"] == "chassis"


def test_a_simulation_takes_the_files_start_and_names_a_scenario_that_it_cannot_play(tmp_path):
    simulator = {"start_x": 1.5, "start_y": -0.5, "scenario_file": "escape_room"}
    plan = plan_of_flags("cover", "--map=lab", "--params", file_with(tmp_path, simulator=simulator))
    with pytest.warns(InputWarning, match="scenario_file"):
        assert MazeSetup.of(plan).start == (1.5, -0.5, 0)


def test_misspelt_arguments_and_settings_are_named():
    plan = LaunchPlan({"map": "lab", "keepout_file": "mask.yaml", "robot_name": "a parent's"})
    assert plan.warnings == [
        "unknown parameter 'keepout_file' is ignored; did you mean 'keep_out_file'?"
    ]
    (warning,) = BringupPlan.of(Request("goto", "lab", settings={"max_linear_sped": 1})).warnings
    assert "max_linear_sped" in warning


def test_a_sensor_that_the_simulator_lacks_is_named():
    file = ParameterFile({"/**": {"ros__parameters": {"hazard_topics": ["hazards/clif"]}}})
    (warning,) = BringupPlan.of(Request("goto", "hospital", params=file, simulated=True)).warnings
    assert warning.endswith("did you mean 'hazards/cliff'?")


@pytest.mark.parametrize(
    ("pushed", "own", "full"),
    [
        ("", "r1", "r1"),
        ("/r1", "r1", "/r1"),
        ("/r1", "", "/r1"),
        ("/site", "r1", "/site/r1"),
        ("/car1", "r1", "/car1/r1"),
    ],
)
def test_a_namespace_that_was_pushed_is_not_doubled(pushed, own, full):
    assert LaunchPlan({"map": "lab", "ros_namespace": pushed, "namespace": own}).namespace == full


def test_a_bad_footprint_is_not_blamed_on_the_localizer(tmp_path):
    file = file_with(tmp_path, navigator={"footprint": "[[0.1, 0.1], [0.2]]"})
    with pytest.raises(InputError, match=r"\.yaml: footprint needs"):
        LaunchPlan({"map": "lab", "mission": "goto", "params_file": file})
