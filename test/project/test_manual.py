"""What the manual shows works as it is printed."""

import json
import re
from pathlib import Path

import pytest

from grid_core.formats.maps.nav2_map import save_nav2_map
from gridnav.cli import main
from support.drives import room

FORMATS = (Path(__file__).resolve().parents[2] / "docs" / "formats.md").read_text()


def check(path, capsys):
    assert main(["check", str(path)]) == 0
    return json.loads(capsys.readouterr().out)


def example(heading, folder):
    section = FORMATS.split(f"## {heading}\n")[1]
    (folder / "example").write_text(re.search(r"```\w+\n(.*?)```", section, re.DOTALL)[1])
    return folder / "example"


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        ("Maze YAML", "maze"),
        ("Floor plans", "map"),
        ("Scenarios", "scenario"),
        ("Rooms", "rooms"),
        ("Places", "places"),
        ("Landmarks", "landmarks"),
    ],
)
def test_each_example_of_a_format_is_read(tmp_path, capsys, heading, kind):
    assert check(example(heading, tmp_path), capsys)["kind"] == kind


def test_a_room_with_no_stated_area_has_that_of_its_outline(tmp_path, capsys):
    rooms = check(example("Rooms", tmp_path), capsys)["rooms"]
    assert [each["area"] for each in rooms] == pytest.approx([14.1, 2 * 4.2])


def test_a_folder_stands_for_the_map_in_it(tmp_path, capsys):
    save_nav2_map(room(2, 2), tmp_path / "map.yaml")
    assert check(tmp_path, capsys) == check(tmp_path / "map.yaml", capsys)


def test_a_presets_values_for_other_nodes_are_no_misspellings(tmp_path, capsys):
    arguments = ["rooms", "--map=lab", f"--out={tmp_path}/rooms.yaml"]
    assert main([*arguments, "--params=turtlebot3"]) == 0
    assert capsys.readouterr().err == ""


def test_every_source_file_and_link_that_the_manual_names_exists():
    root = Path(__file__).resolve().parents[2]
    folders = "src", "test", "benchmarks", "launch", "tools", "examples"
    files = [str(path) for folder in folders for path in (root / folder).rglob("*.p[yx]*")]
    missing = []
    for page in (root / "README.md", *root.glob("docs/*.md")):
        names = re.findall(r"`([\w/]+\.(?:py|pyx|pxi))`", page.read_text())
        missing += [name for name in names if not any(each.endswith(f"/{name}") for each in files)]
        links = re.findall(r"\]\(([^):#]+)[#)]", page.read_text())
        missing += [link for link in links if not (page.parent / link).exists()]
    assert [name for name in missing if not name.endswith("_launch.py")] == []  # Nav2's
