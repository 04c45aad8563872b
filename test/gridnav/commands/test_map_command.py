import numpy as np
import pytest
import yaml
from PIL import Image

from grid_core import save_nav2_map
from grid_core.alignment import aligned_rmse
from grid_core.errors import InputError
from grid_core.formats.logs.carmen import read_carmen
from grid_core.formats.logs.tum import read_tum, write_tum
from grid_core.formats.maps.loading import load_grid
from grid_core.geometry import Pose
from grid_mapping.log_mapping import map_log
from grid_mapping.settings import MapperSettings
from gridnav.cli import main
from support.helpers import line, painted
from support.mapping_drives import OFFICE, TOUR, log_of, wall_errors, write_carmen

LINE = "1.5 2 -3e-1 0 0 0 0.7071068 0.7071068"


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_carmen(tmp_path / "run.clf", log_of())


def test_map_then_localize_then_cover(log, tmp_path):
    assert main(["map", "--log=run.clf", "--out=new/map"]) == 0
    mapped = np.array([pose for _, pose in read_tum(tmp_path / "new/map/poses.tum")])
    assert mapped[:, :2] == pytest.approx(np.array(TOUR)[:, :2], abs=0.04)
    assert main(["localize", "--map=new/map/map.yaml", "--log=run.clf", "--out=found.tum"]) == 0
    assert np.loadtxt("found.tum")[-1, 1:3] == pytest.approx(TOUR[-1][:2], abs=0.06)
    plan = "plan cover --map new/map/map.yaml --start 3 3 --robot-radius 0.2 --out path.csv"
    assert main(plan.split()) == 0
    assert np.loadtxt("path.csv", delimiter=",", skiprows=1)[:, 0].max() > 15


def test_the_saved_map_is_the_made_one_here_and_by_nav2s_rule(log, tmp_path):
    made = map_log((each[:2] for each in read_carmen(log)), MapperSettings(resolution=0.1)).grid
    assert main(["map", "--log=run.clf", "--out=.", "--resolution=0.1"]) == 0
    assert load_grid("map.yaml").same_as(made)
    said = yaml.safe_load((tmp_path / "map.yaml").read_text())
    darkness = 1 - np.asarray(Image.open(said["image"]))[::-1] / 255
    by_nav2 = np.select(
        [darkness > said["occupied_thresh"], darkness < said["free_thresh"]], [100, 0], -1
    )
    assert (by_nav2 == made.values).all()


def test_given_poses_are_kept_and_the_scans_between_them_follow_odometry(log, tmp_path):
    moved = [Pose(-50, 20, 1).compose(pose) for pose in TOUR]
    write_tum(tmp_path / "known.tum", [(10 + 0.2 * i, pose) for i, pose in enumerate(moved)][::5])
    assert main(["map", "--log=run.clf", "--poses=known.tum", "--out=out"]) == 0
    poses = np.loadtxt("out/poses.tum")[:, 1:3]
    assert poses[::5] == pytest.approx(np.array(moved)[::5, :2], abs=1e-4)
    assert poses == pytest.approx(np.array(moved)[:, :2], abs=0.02)
    world = type(OFFICE)(OFFICE.values, OFFICE.resolution, Pose(-50, 20, 1))
    assert wall_errors(load_grid("out/map.yaml"), world).max() < 0.1


def test_bad_input_names_its_cause_and_leaves_the_old_map(log, tmp_path, capsys):
    (tmp_path / "map.yaml").write_text("old")
    (tmp_path / "late.tum").write_text(LINE)
    (tmp_path / "cut.clf").write_text(
        log.read_text().replace("FLASER 360", "FLASER 36x", 90).replace("36x", "360", 89)
    )
    for arguments, cause in [
        (["--log=run.clf", "--poses=late.tum"], "run.clf: no reading has a pose"),
        (["--log=cut.clf"], "cut.clf: line 92"),
        (["--log=run.clf", "--range-topic=sonar"], "is for a bag"),
    ]:
        assert main(["map", *arguments, "--out=."]) == 2
        assert cause in capsys.readouterr().err
    assert (tmp_path / "map.yaml").read_text() == "old"
    assert not (tmp_path / "poses.tum").exists()


@pytest.mark.parametrize(
    "text",
    [
        f"# made by hand\n\n{LINE} # one\n",
        f"t x y z qx qy qz qw\r\n{LINE}",
        LINE.replace(" ", ", "),
        LINE.replace(" ", ","),
        LINE.replace(" ", ";").replace(".", ","),
        LINE.replace(" ", "\t").replace(".", ","),
    ],
)
def test_a_trajectory_is_read_however_it_is_written(tmp_path, text):
    (tmp_path / "poses.tum").write_text(text, "utf-16")
    assert read_tum(tmp_path / "poses.tum") == [(1.5, pytest.approx((2, -0.3, np.pi / 2)))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no line"),
        ("1 2 3", "line 1: has 3 values"),
        (LINE.replace(" 2 ", " nan "), "x must be"),
        ("1 2 3 0 0 0 0 0", "quaternion"),
    ],
)
def test_a_bad_trajectory_is_refused(tmp_path, text, cause):
    (tmp_path / "poses.tum").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_tum(tmp_path / "poses.tum")


def test_a_real_log_agrees_with_its_reference(data, tmp_path):
    folder = data / "laser" / "fr079"
    assert main(["map", f"--log={next(folder.glob('run.clf*'))}", f"--out={tmp_path}"]) == 0
    mapped, reference = np.loadtxt(tmp_path / "poses.tum"), np.loadtxt(folder / "reference.tum")
    rows = np.searchsorted(mapped[:, 0], reference[:, 0] - 0.001)
    assert aligned_rmse(mapped[rows, 1:3], reference[:, 1:3]) < 0.1


def test_a_map_is_continued_into_another_folder_and_never_overwritten(log, tmp_path, capsys):
    save_nav2_map(painted(OFFICE, 3, 4.3, 0.4), tmp_path / "old/map.yaml")
    before = (tmp_path / "old/map.pgm").read_bytes()
    continuing = ["map", "--log=run.clf", "--map=old/map.yaml"]
    refusals = {"--out=old": "overwritten", "--square": "frame", "--resolution=0.1": "resolution"}
    for flag, word in refusals.items():
        assert main([*continuing, "--out=new", flag]) == 2
        assert word in capsys.readouterr().err
    assert main([*continuing, "--out=new"]) == 0
    assert "gone: 0.1" in capsys.readouterr().out
    assert np.loadtxt("new/poses.tum")[:, 1:3] == pytest.approx(np.array(TOUR)[:, :2], abs=0.06)
    assert (tmp_path / "old/map.pgm").read_bytes() == before


def test_squaring_turns_the_poses_with_the_map(log, tmp_path):
    flags = "--log run.clf --out . --initial-pose 0 0 0.3 --method scans --clean --square"
    write_carmen(log, log_of(path=line((3, 3), (4.5, 3), step=0.05)))
    assert main(["map", *flags.split()]) == 0
    assert read_tum(tmp_path / "poses.tum")[-1][1] == pytest.approx((1.5, 0, 0), abs=0.05)


def test_any_map_is_cleaned(tmp_path, capsys):
    save_nav2_map(painted(OFFICE, 3, 4.3, 0.1), tmp_path / "map.yaml")
    assert main(["clean", f"--map={tmp_path}/map.yaml", f"--out={tmp_path}"]) == 2
    assert main(["clean", f"--map={tmp_path}/map.yaml", f"--out={tmp_path}/clean"]) == 0
    assert load_grid(tmp_path / "clean/map.yaml").same_as(OFFICE)
    assert "0.01 m^2 of specks" in capsys.readouterr().out
