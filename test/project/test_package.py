"""The package's own descriptions must agree with its code."""

import ast
import runpy
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from gridnav import __version__
from gridnav.bringup.nodes import NODES

ROOT = Path(__file__).resolve().parents[2]
ROSDEP_KEYS = {"rosbags": "python3-rosbags-pip", "PIL": "python3-pil"} | {
    name: f"python3-{name}"
    for name in ("matplotlib", "numpy", "rich", "scipy", "transforms3d", "yaml")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


def test_package_xml_declares_every_import():
    sources = [*ROOT.glob("src/**/*.py"), *ROOT.glob("launch/*.py")]
    imports = {name for path in sources for name in imported_by(path)}
    outside = imports - sys.stdlib_module_names - {path.name for path in (ROOT / "src").iterdir()}
    items = ElementTree.parse(ROOT / "package.xml").iter("exec_depend")
    declared, launched = {item.text for item in items if not item.get("condition")}, {"ros2launch"}
    outside -= {"irobot_create_msgs"}  # optional, and a Create 3's own packages bring it
    assert {ROSDEP_KEYS.get(name, name) for name in outside} == declared - launched


def test_ros2_run_and_gridnav_node_start_the_same_nodes(monkeypatch):
    described = {}
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("setuptools.setup", described.update)
    runpy.run_path("setup.py")
    scripts = [line.split()[0] for line in described["entry_points"]["console_scripts"]]
    assert scripts == ["gridnav", *NODES]


def test_the_parameter_page_is_current():
    tool = runpy.run_path(str(ROOT / "tools" / "parameter_reference.py"))
    assert tool["PAGE"].read_text() == tool["reference"](), "run make docs"


@pytest.mark.parametrize(
    ("name", "more", "goal"),
    [
        ("gridnav", (), "carry_to"),
        ("navigation", ("costmap", "places", "world_markers", "hypotheses"), "goal_pose"),
    ],
)
def test_rviz_shows_the_topics_with_matching_durability(name, more, goal):
    manager = yaml.safe_load((ROOT / "config" / f"{name}.rviz").read_text())[
        "Visualization Manager"
    ]
    shown = [display["Topic"] for display in manager["Displays"]]
    latched = "map", "belief", "coverage_view", "plan", "pose", "markers", *more
    expected = dict.fromkeys(latched, "Transient Local") | {"scan": "Volatile"}
    expected |= {"odom": "Volatile"} if name == "navigation" else {}
    assert {topic["Value"]: topic["Durability Policy"] for topic in shown} == expected
    assert manager["Tools"][-1]["Topic"]["Value"] == goal


def test_the_version_is_the_same_everywhere():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__
    assert f'version="{__version__}"' in (ROOT / "setup.py").read_text()
