import errno
import os
from pathlib import Path

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.formats.files import write_atomically
from grid_core.formats.logs.tum import write_tum
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from gridnav._options.outputs import check_outputs, keeping_results
from gridnav.cli import main
from support.floors import flat
from support.mapping_drives import log_of, write_carmen

ROUTE = "plan route --map flat.yaml --start 1 1 --robot-radius 0.2 --goal"
BEACONS = "--odometry odometry.csv --sightings seen.csv"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_nav2_map(flat(), Path("flat.yaml"))


@pytest.fixture
def logs():
    write_carmen(Path("run.clf"), log_of()[:8])
    places = {1: (0, 2), 2: (3, 2), 3: (2, -2)}
    entries = ", ".join(f"{{id: {name}, x: {x}, y: {y}}}" for name, (x, y) in places.items())
    Path("anchors.yaml").write_text(f"landmarks: [{entries}]")
    steps = [step / 10 for step in range(30)]
    Path("odometry.csv").write_text("t,x,y,yaw\n" + "".join(f"{t},{t},0,0\n" for t in steps))
    seen = [
        f"{t},{name},{np.hypot(x - t, y)},{np.arctan2(y, x - t)}\n"
        for t in steps
        for name, (x, y) in places.items()
    ]
    Path("seen.csv").write_text("t,id,range,bearing\n" + "".join(seen))


def run(command):
    assert main(command.split()) == 0


def kept():
    return sorted(str(path) for path in Path().rglob("[!.]*.old-*"))


def write(name, text, command="localize"):
    with check_outputs(command, [], poses=name):
        write_atomically(Path(name), text)


def new_map(path="site/map.yaml"):
    path = Path(path)
    with check_outputs("map", [], map=path, image=path.with_suffix(".pgm")):
        save_nav2_map(Grid(flat().values[:9], 1.0, Pose()), path)


@pytest.mark.usefixtures("logs")
@pytest.mark.parametrize(
    ("command", "outputs"),
    [
        (f"{ROUTE} 2 1 --out a.csv --report a.png", "a.csv a.png"),
        ("rooms --map flat.yaml --out a.yaml --report a.png", "a.png a.yaml"),
        ("gazebo --map lab --out a.sdf", "a.sdf"),
        (
            "simulate goto --map flat.yaml --start 1 1 0 --known-start --goal 1.5 1 --out .",
            "estimate.tum report.png summary.json truth.tum",
        ),
        ("localize --map flat.yaml --log run.clf --out a.tum --report a.png", "a.png a.tum"),
        (
            f"beacons --landmarks anchors.yaml {BEACONS} --out a.tum --states a.csv --report a.png",
            "a.csv a.png a.tum",
        ),
        (f"survey {BEACONS} --out a.yaml --poses a.tum --report a.png", "a.png a.tum a.yaml"),
    ],
)
def test_a_command_keeps_the_users_files_and_not_its_own(capsys, command, outputs):
    for name in outputs.split():
        Path(name).write_text(f"my {name}")
    assert main(command.split()) in (0, 1)
    said = capsys.readouterr().err
    for name in outputs.split():
        copy = name.replace(".", ".old-1.")
        assert Path(copy).read_text() == f"my {name}"
        assert f"{name} is kept as {copy}" in said
    assert main(command.split()) in (0, 1)
    assert len(kept()) == len(outputs.split())
    assert "kept" not in capsys.readouterr().err


@pytest.mark.parametrize("has_attributes", [True, False])
def test_only_an_untouched_output_of_the_same_kind_is_replaced(monkeypatch, has_attributes):
    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "as on a FAT stick")

    if not has_attributes:
        monkeypatch.setattr(os, "setxattr", unsupported)
    write("a.tum", "first")
    write("a.tum", "second")
    assert not kept()
    Path("a.tum").write_text("edited")
    write("a.tum", "third")
    write("a.tum", "fourth", "beacons")
    write("a.old-2.tum", "fifth")
    assert [Path(name).read_text() for name in kept()] == ["edited", "third", "fifth"]


def test_ground_truth_in_our_own_form_is_kept():
    write_tum(Path("truth.tum"), [(0, Pose())])
    write("truth.tum", "an estimate")
    assert kept() == ["truth.old-1.tum"]


def test_what_is_empty_or_written_again_unchanged_needs_no_copy():
    Path("a.tum").touch()
    Path("b.tum").write_text("poses")
    write("a.tum", "poses")
    write("b.tum", "poses")
    assert not kept()


@pytest.mark.usefixtures("logs")
def test_a_map_is_always_kept_and_still_opens():
    save_nav2_map(flat(), Path("site/map.yaml"))
    for _ in range(2):
        run("map --log run.clf --out site")
    assert kept() == [f"site/map.old-{n}.{suffix}" for n in (1, 2) for suffix in ("pgm", "yaml")]
    assert load_grid("site/map.old-1.yaml").same_as(flat())
    assert load_grid("site/map.old-2.yaml").same_as(load_grid("site/map.yaml"))


@pytest.mark.parametrize("spelling", ["map.pgm", "'./map.pgm'", '"\\x6dap.pgm"', "/gone/map.pgm"])
def test_every_map_that_shares_the_image_stays_the_same(capsys, spelling):
    save_nav2_map(flat(), Path("site/map.yaml"))
    text = Path("site/map.yaml").read_text().replace("map.pgm", f"{spelling}  # upstairs")
    for name in "map.yaml", "other.yml":
        Path("site", name).write_text(text, "utf-16")
    Path("site/current.yaml").symlink_to("map.yaml")
    new_map()
    for name in "site/map.old-1.yaml", "site/other.yml":
        assert load_grid(name).same_as(flat())
        assert "# upstairs" in Path(name).read_text() or "\\" in spelling
    assert load_grid("site/current.yaml").height == 9
    assert "other.yml now names site/map.old-1.pgm" in capsys.readouterr().err


def test_a_kept_map_goes_on_naming_an_image_that_was_not_replaced():
    save_nav2_map(flat(), Path("site/map.yaml"), "scale")
    new_map()
    assert kept() == ["site/map.old-1.yaml"]
    assert load_grid("site/map.old-1.yaml").same_as(flat())


def test_a_report_that_is_asked_for_over_a_maps_image_leaves_that_map_whole():
    save_nav2_map(flat(), Path("upstairs.yaml"), "scale")
    run(f"{ROUTE} 2 1 --out a.csv --report upstairs.png")
    assert load_grid("upstairs.yaml").same_as(flat())


def test_a_side_picture_gives_way_and_then_stays_where_it_went(capsys):
    for name in "a.png", "a.path.png":
        Path(name).write_text("mine")
    run(f"{ROUTE} 2 1 --out a.csv")
    run(f"{ROUTE} 3 1 --out a.csv")
    names = {path.name for path in Path().glob("a.*")}
    assert names == {"a.csv", "a.png", "a.path.png", "a.path-2.png"}
    assert Path("a.png").read_text() == Path("a.path.png").read_text() == "mine"
    assert "a.png is left as it is, so the picture is a.path-2.png" in capsys.readouterr().err


def test_a_failure_loses_nothing_and_leaves_no_needless_copy():
    def fail_midway():
        with check_outputs("survey", [], out="a.yaml", poses="a.tum"):
            write_atomically(Path("a.yaml"), "new")
            raise KeyboardInterrupt

    for name in "a.yaml", "a.tum":
        Path(name).write_text("mine")
    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert kept() == ["a.old-1.yaml"]
    assert Path("a.old-1.yaml").read_text() == Path("a.tum").read_text() == "mine"


def test_a_link_is_replaced_and_what_it_leads_to_is_untouched():
    Path("site").mkdir()
    for suffix in "yaml", "pgm":
        Path(f"site/map.{suffix}").symlink_to(f"../flat.{suffix}")
    new_map()
    assert load_grid("flat.yaml").same_as(flat())
    assert not Path("site/map.yaml").is_symlink()


def test_a_redirected_stream_is_written_into():
    with Path("a.tum").open("w") as file:
        write(f"/dev/fd/{file.fileno()}", "poses")
    assert Path("a.tum").read_text() == "poses"


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(monkeypatch):
    with pytest.raises(InputError, match="cannot be written"):
        check_outputs("map", [], map="flat.yaml/map.yaml")
    monkeypatch.setattr(os, "access", lambda _, mode: mode == os.F_OK)  # root may write anywhere
    with pytest.raises(InputError, match="is no writable folder"):
        check_outputs("map", [], map="map.yaml")
    check_outputs("map", [], map="/dev/null")


def test_a_simulations_folder_is_guarded_with_the_logs_that_are_written_in_place():
    files = [Path("out", name) for name in ("truth.tum", "nodes/simulator.log")]
    for file in files:
        write_atomically(file, "mine")
    for text in "first", "second":
        with keeping_results(Path("out")):
            for file in files:
                file.write_text(text)
    assert [Path(name).read_text() for name in kept()] == ["mine", "mine"]
