import gzip
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from grid_core.errors import InputError, InputWarning
from grid_core.formats.logs.bags import read_bag, read_log
from grid_core.formats.logs.carmen import read_carmen
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from gridnav.cli import main
from support.bags import PATH, WORLD, write_bag

LOG = """\
# a comment
PARAM robot_frontlaser_offset -0.04 nohost 0
ODOM 0 0 0 0 0 0 4 host 0
FLASER 4 1.0 2.0 81.91 3.0 9 9 9 1.0 2.0 0.5 10.25 host 0
"""


def scans_of(tmp_path, content):
    (tmp_path / "run.clf").write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(read_carmen(tmp_path / "run.clf"))


def localize(tmp_path, log, *more, map_file=None):
    if map_file is None:
        save_nav2_map(WORLD, map_file := tmp_path / "map.yaml")
    out = tmp_path / "poses.tum"
    assert (
        main(["localize", "--map", str(map_file), "--log", str(log), "--out", str(out), *more]) == 0
    )
    return np.loadtxt(out, ndmin=2)


@pytest.mark.parametrize(
    "content",
    [
        LOG,
        gzip.compress(LOG.encode()),
        LOG.replace("\n", "\r\n").encode("utf-16"),
        LOG.encode("utf-8-sig"),
        LOG.rstrip(),
    ],
)
def test_a_carmen_scan_has_its_angles_mount_and_raw_odometry(tmp_path, content):
    ((scan, odometry, _),) = scans_of(tmp_path, content)
    assert (scan.stamp, odometry) == (10.25, (1, 2, 0.5))
    root = math.sqrt(0.5)
    assert np.add(scan.points, (0.04, 0)) == pytest.approx(
        np.array([[0, -1], [2 * root, -2 * root], [3 * root, 3 * root]])
    )


def test_the_newer_carmen_form_carries_its_own_geometry(tmp_path):
    newer = "ROBOTLASER1 0 -1 2 1 30 0.01 0 3 1 30 2 1 7 5.2 5 0 5 5 0 0 0 0 0 0 3.5 host 0\n"
    ((scan, odometry, _),) = scans_of(tmp_path, newer + LOG)
    assert (scan.stamp, odometry, scan.mount) == (3.5, (5, 5, 0), pytest.approx((0.2, 0, 0)))
    assert scan.hits.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LOG.replace("2.0 81", "2,0 81"), "line 4: FLASER: .*2,0"),
        (LOG.replace("FLASER 4", "FLASER 3"), "line 4: FLASER: does not hold the 3 ranges"),
        (LOG.replace("FLASER 4", "FLASER 400"), "line 4: FLASER: is cut short"),
        (LOG.replace("10.25", "nan"), "line 4: .* not finite"),
        (gzip.compress(LOG.encode())[:-12], "cannot be read"),
        ("hello", "no FLASER"),
    ],
)
def test_a_bad_carmen_log_names_the_line(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"run.clf: .*{cause}"):
        scans_of(tmp_path, content)


def test_a_log_that_was_cut_off_keeps_its_whole_lines(tmp_path):
    with pytest.warns(InputWarning, match="line 5"):
        assert len(scans_of(tmp_path, LOG + "FLASER 4 1.0 2.")) == 1


@pytest.mark.filterwarnings("ignore::grid_core.errors.InputWarning")
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("ros1", {}),
        ("sqlite3", {}),
        ("mcap", {}),
        ("mcap", {"mount_topic": "/tf"}),
        ("mcap", {"mount": False, "base": "base_link"}),
        ("mcap", {"tf": False, "odom_topic": True}),
        ("sqlite3", {"tf": False, "odom_topic": True, "mount": False}),
        ("sqlite3", {"odom_topic": True, "scan_topics": ("/scan_raw", "/scan")}),
    ],
    ids=str,
)
def test_a_bag_is_replayed_with_nothing_named(tmp_path, kind, options):
    bag = write_bag(tmp_path / ("run.bag" if kind == "ros1" else "run"), kind, **options)
    poses = localize(tmp_path, bag)
    assert poses[:, 0] == pytest.approx(100 + np.arange(len(PATH)) / 4)
    assert poses[-20:, 1:3] == pytest.approx(np.array(PATH)[-20:, :2], abs=0.05)


@pytest.mark.parametrize("kind", ["sqlite3", "mcap"])
def test_a_storage_file_opens_without_its_folder(tmp_path, kind):
    file = next(write_bag(tmp_path / "run", kind).glob("run*"))
    assert len(localize(tmp_path, file.rename(tmp_path / file.name))) == len(PATH)


@pytest.mark.filterwarnings("ignore::grid_core.errors.InputWarning")
@pytest.mark.parametrize("mount", [True, False])
def test_a_bag_with_only_scans_is_localized_and_mapped_by_them(tmp_path, capsys, mount):
    bag = write_bag(tmp_path / "run", "mcap", tf=False, mount=mount)
    truth = np.array(PATH)[:, :2]
    assert localize(tmp_path, bag)[-20:, 1:3] == pytest.approx(truth[-20:], abs=0.05)
    assert main(["map", "--log", str(bag), "--out", str(tmp_path / "made")]) == 0
    moved = PATH[0].step_to(PATH[-1])[:2]
    assert np.loadtxt(tmp_path / "made/poses.tum")[-1, 1:3] == pytest.approx(moved, abs=0.1)
    assert capsys.readouterr().err.count("the motion is taken from the scans") == 2
    with pytest.raises(InputError, match="use_odometry=False"):
        next(read_log(bag))
    assert len(list(read_log(bag, use_odometry=False))) == len(PATH)


@pytest.mark.parametrize("options", [{}, {"mount_topic": "/tf"}, {"tf": False, "odom_topic": True}])
def test_odometry_that_is_not_wanted_places_no_beam(tmp_path, options):
    bag = write_bag(tmp_path / "run", "mcap", time_increment=2e-4, **options)
    assert any(readings.scan.sweep != Pose() for readings in read_log(bag))
    alone = list(read_log(bag, use_odometry=False))
    assert len(alone) == len(PATH)
    assert {(r.odometry, r.scan.sweep, r.scan.mount) for r in alone} == {
        (Pose(), Pose(), Pose(0.2))
    }


def test_a_bag_that_cannot_be_used_names_the_cause(tmp_path):
    with pytest.raises(InputError, match="no odometry frame"):
        list(read_bag(write_bag(tmp_path / "still", "mcap", tf=False)))
    bag = write_bag(tmp_path / "run.bag", "ros1")
    with pytest.raises(InputError, match="no scans on /front, only on /robot/lidar"):
        list(read_bag(bag, ["front"]))
    bag.write_bytes(bag.read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read as a bag"):
        list(read_bag(bag))


def test_a_failed_replay_leaves_the_old_result_and_never_overwrites_its_log(tmp_path, capsys):
    log, out = tmp_path / "run.clf", tmp_path / "poses.tum"
    log.write_text(LOG + "FLASER x\n")
    out.write_text("old")
    assert main(["localize", "--map", "lab", "--log", str(log), "--out", str(out)]) == 2
    assert main(["localize", "--map", "lab", "--log", str(log), "--out", str(log)]) == 2
    assert (out.read_text(), log.read_text()[:3], len(list(tmp_path.iterdir()))) == (
        "old",
        "# a",
        2,
    )
    assert len(capsys.readouterr().err.splitlines()) == 2


@pytest.mark.parametrize(
    ("name", "best_peer"),
    [("intel", 0.078), ("fr079", 0.036), pytest.param("fr101", 0.041, marks=pytest.mark.long)],
)
def test_evo_scores_the_real_logs_better_than_the_peers(data, tmp_path, name, best_peer):
    pytest.importorskip("evo", reason="evo is not installed")
    folder = data / "laser" / name
    localize(tmp_path, next(folder.glob("run.*")), map_file=folder / "map.yaml")
    command = [
        Path(sys.executable).with_name("evo_ape"),
        "tum",
        folder / "reference.tum",
        tmp_path / "poses.tum",
    ]
    environment = {"HOME": str(tmp_path), "MPLBACKEND": "Agg"}
    output = subprocess.run(
        command, capture_output=True, text=True, check=True, env=environment
    ).stdout
    figures = dict(row.split() for row in output.splitlines() if "\t" in row)
    assert (float(figures["rmse"]) <= best_peer, float(figures["max"]) < 0.5) == (True, True)


def test_the_turtlebot_bag_localizes_with_no_initial_pose_despite_grey_205(data, tmp_path, capsys):
    pytest.importorskip("rosbags", reason="rosbags is an extra")
    folder, picture = data / "bags" / "olin_mac", tmp_path / "track.png"
    with pytest.warns(InputWarning, match="grey 205 reads as free"):
        poses = localize(
            tmp_path,
            folder / "bag",
            "--report",
            str(picture),
            map_file=folder / "mac_1st_floor_final.yaml",
        )
    assert len(poses) == 357
    assert poses[[0, -1], 1:3] == pytest.approx(np.array([[6.87, -8.32], [8.97, -13.98]]), abs=0.15)
    assert "The last is localized" in capsys.readouterr().out
    with Image.open(picture) as image:
        assert (np.asarray(image.convert("RGB")) == (0x1F, 0x6F, 0xB2)).all(axis=-1).sum() > 500


def test_neither_a_bags_files_nor_the_maps_image_can_be_overwritten(tmp_path, capsys):
    bag, map_file = write_bag(tmp_path / "run", "mcap"), tmp_path / "map.yaml"
    save_nav2_map(WORLD, map_file, "scale")
    command = ["localize", "--map", str(map_file), "--log", str(bag), "--out"]
    assert main([*command, str(bag / "run.mcap")]) == 2
    assert main([*command, str(tmp_path / "poses.tum"), "--report", str(tmp_path / "map.png")]) == 2
    assert capsys.readouterr().err.count("would be overwritten") == 2


def test_the_wrong_map_exits_with_1(tmp_path, capsys):
    bag, out = write_bag(tmp_path / "run", "mcap"), tmp_path / "poses.tum"
    assert main(["localize", "--map", "lab", "--log", str(bag), "--out", str(out)]) == 1
    assert "does not look like the map" in capsys.readouterr().out


def test_a_hint_and_a_nav2_file_reach_the_localizer(tmp_path, capsys):
    ranges = WORLD.cast_rays(Pose(3, 3, -1), np.radians(np.arange(-90, 90)), 30)
    log, nav2 = tmp_path / "run.clf", tmp_path / "nav2.yaml"
    log.write_text(f"FLASER 180 {' '.join(map(str, ranges))} 0 0 0 0 0 0 1 host 1\n")
    nav2.write_text(
        "amcl:\n  ros__parameters:\n    z_hit: 0.5\n    z_hit: 0.6\n    set_initial_pose: true\n"
        "    initial_pose: {x: 3.0, y: 3.0, z: 0.0, yaw: -1.0}\n"
    )
    assert localize(tmp_path, log, "--initial-pose", "11", "3", "-1")[0, 1] == pytest.approx(
        11, abs=0.05
    )
    assert localize(tmp_path, log, "--params", str(nav2))[0, 1] == pytest.approx(3, abs=0.05)
    assert capsys.readouterr().err.endswith("mean nothing here: initial_pose.z, z_hit\n")
