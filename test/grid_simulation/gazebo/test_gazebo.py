import ctypes.util
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis.extra.numpy import arrays

from grid_core.base.robot import RobotSettings
from grid_core.errors import InputError
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid, centres_of
from grid_core.rotations import quaternion_to_matrix
from grid_simulation.gazebo.rectangles import rectangles_of
from grid_simulation.world.scenario import Box
from gridnav.bringup.gazebo import bridge_yaml
from gridnav.bringup.launching import LaunchPlan
from gridnav.bundled import config_folder, find_map
from gridnav.cli import main
from support.helpers import two_rooms

# The function behind `gz sdf --check`.
CHECK = "import ctypes, sys; sys.exit(ctypes.CDLL(sys.argv[1]).cmdCheck(sys.argv[2].encode()) != 0)"


def export(folder, *arguments):
    assert main(["gazebo", f"--out={folder}/world.sdf", *map(str, arguments)]) == 0
    return ElementTree.parse(folder / "world.sdf").find("world")


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def times_covered(grid, rectangles):
    points = centres_of(grid, *np.indices(grid.values.shape))
    inside = [
        (abs(centre.inverse().transform(points)) < np.divide(size, 2)).all(axis=-1)
        for centre, *size in rectangles
    ]
    return sum(inside, np.zeros(grid.values.shape, int))


def complaints_about(path):
    library = next(
        filter(None, (ctypes.util.find_library(f"sdformat{n}") for n in range(12, 17))), None
    )
    if library is None:
        pytest.skip("libsdformat is not installed")
    done = subprocess.run(
        [sys.executable, "-c", CHECK, library, path], capture_output=True, text=True, check=False
    )
    # gz_frame_id is read by Gazebo's sensors, and is not in the SDF specification.
    lines = [
        each for each in done.stderr.splitlines() if each.strip() and "gz_frame_id" not in each
    ]
    return lines + ["invalid"] * bool(done.returncode)


@given(arrays(bool, (7, 9)))
def test_rectangles_cover_each_obstacle_pixel_once(solid):
    grid = Grid(100 * solid.astype(np.int8), 0.1, Pose(3, -2, 0.7))
    assert (times_covered(grid, rectangles_of(grid)) == solid).all()


@pytest.mark.filterwarnings("ignore:.*honours the origin")
@pytest.mark.parametrize("name", ["lab", "hospital", "turned"])
def test_the_walls_are_where_the_map_has_them_and_the_file_is_valid(tmp_path, name):
    file = find_map(name) if name != "turned" else tmp_path / "a <b> & c.yaml"
    if name == "turned":
        save_nav2_map(Grid(two_rooms().values, 0.05, Pose(-4, 9, 0.5)), file)
    world, grid = export(tmp_path, "--map", file, "--robot"), load_grid(file)
    for role in ("collision", "visual"):
        boxes = world.findall(f"model[@name='walls']/link/{role}")
        rectangles = [
            (Pose(*np.take(numbers(b, "pose"), (0, 1, 5))), *numbers(b, "geometry/box/size")[:2])
            for b in boxes
        ]
        assert (times_covered(grid, rectangles) == grid.obstacles).all()
    x, y, *_ = numbers(world, "model[@name='robot']/pose")
    assert grid.clearance(Pose(x, y), 1) > RobotSettings().robot_radius
    assert complaints_about(tmp_path / "world.sdf") == []


@pytest.mark.parametrize(
    "footprint",
    ["0.1 0.2 -0.3 0.2 -0.3 -0.2 0.1 -0.2", "0.3 0 0.1 -0.2 -0.2 -0.2 -0.2 0.2 0.1 0.2"],
)
def test_the_robot_has_the_shape_of_the_footprint(tmp_path, footprint):
    (tmp_path / "p.yaml").write_text(f"/**: {{ros__parameters: {{footprint: {footprint}}}}}")
    world = export(tmp_path, "--map=arena", f"--params={tmp_path}/p.yaml", "--start", 0, 0, 0)
    robot, body = world.find("model[@name='robot']"), RobotSettings(footprint=footprint).body
    boxes = [
        Box(numbers(b, "pose")[:2], numbers(b, "geometry/box/size")[:2], numbers(b, "pose")[5])
        for b in robot.findall("link/collision/geometry/box/../..")
    ]
    assert max(min(box.distance_to(at) for box in boxes) for at in body.outline(0.02)) < 1e-5
    assert body.gaps(np.vstack([box.corners for box in boxes])).max() < 1e-5
    wheel = numbers(robot, "link[@name='left_wheel']/pose")[1]
    assert 2 * wheel == numbers(robot, "plugin/wheel_separation")[0] == pytest.approx(0.31)
    assert complaints_about(tmp_path / "world.sdf") == []


def test_the_validator_finds_a_broken_robot(tmp_path):
    robot = config_folder() / "gazebo" / "robot.sdf"
    (tmp_path / "bad.sdf").write_text(robot.read_text().replace("<child>left", "<child>lft"))
    assert complaints_about(robot) == []
    assert "invalid" in complaints_about(tmp_path / "bad.sdf")


def test_landmarks_have_their_colours_and_only_cylinders_are_in_the_way(tmp_path):
    green = export(tmp_path, "--map=arena").find("model[@name='landmark_2']/link")
    assert numbers(green, "visual/material/diffuse") == pytest.approx(
        [0, 128 / 255, 0, 1], abs=1e-5
    )
    assert (numbers(green, "collision/pose")[:2], numbers(green, ".//radius")) == (
        [1.84, 1.84],
        [0.1],
    )
    (tmp_path / "l.yaml").write_text("landmarks: [{id: 7, x: 0, y: 0, z: 2.5}]")
    world = export(tmp_path, "--map=arena", f"--landmarks={tmp_path}/l.yaml")
    assert [each.tag for each in world.find("model[@name='landmark_7']/link")] == ["visual"]
    assert world.find("model[@name='robot']") is None
    assert complaints_about(tmp_path / "world.sdf") == []


def test_a_start_in_a_wall_is_refused(tmp_path, capsys):
    assert (
        main(["gazebo", "--map=arena", f"--out={tmp_path}/w.sdf", "--start", "1.9", "0", "0"]) == 2
    )
    assert "radius of a wall" in capsys.readouterr().err
    assert not (tmp_path / "w.sdf").exists()


def test_the_launch_file_joins_the_robot_the_bridge_and_the_nodes(tmp_path):
    frames = {"base_frame_id": "</a>&", "enable_stamped_cmd_vel": True}
    (tmp_path / "p.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": frames}}))
    plan = LaunchPlan(
        {
            "map": "arena",
            "localizer": "trilateration",
            "start": "0.5,1,2",
            "params_file": f"{tmp_path}/p.yaml",
        }
    )
    world, start, values = plan.gazebo_world()
    robot = ElementTree.fromstring(world.sdf(start, values)).find("world/model[@name='robot']")
    assert (start, robot.findtext("plugin/child_frame_id")) == ((0.5, 1, 2), "</a>&")

    bridged = {
        each["gz_topic_name"]: each
        for each in yaml.safe_load(bridge_yaml(is_stamped=plan.is_stamped))
    }
    assert {each.text for each in robot.iter() if each.tag.endswith("topic")} == bridged.keys() - {
        "/clock",
        "/camera/camera_info",
    }
    assert bridged["/cmd_vel"]["ros_type_name"] == "geometry_msgs/msg/TwistStamped"
    lidar, camera = (
        dict(zip(each[::2], each[1::2], strict=True)) for each in world.mount_arguments(values)
    )
    assert (lidar["--child-frame-id"], lidar["--frame-id"], lidar["--x"]) == (
        "base_scan",
        "</a>&",
        "0.03",
    )
    optical = quaternion_to_matrix(*(float(camera[f"--q{axis}"]) for axis in "xyzw"))
    assert optical[:, 2] == pytest.approx((1, 0, 0))
    with pytest.raises(InputError, match="only by camera"):
        LaunchPlan({"map": "arena", "localizer": "ekf"}).gazebo_world()


@pytest.mark.parametrize("robot", ["turtlebot3", "turtlebot3_waffle", "turtlebot4"])
def test_each_turtlebot_preset_covers_the_lab(tmp_path, capsys, robot):
    assert main(["simulate", "cover", "--map=lab", f"--params={robot}", f"--out={tmp_path}"]) == 0
    assert "unknown" not in capsys.readouterr().err
