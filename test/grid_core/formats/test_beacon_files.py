import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from grid_core.errors import InputError, InputWarning
from grid_core.formats.logs.beacon_csv import read_odometry_csv, read_sightings_csv
from grid_core.formats.maps.landmarks_yaml import load_landmarks
from grid_core.geometry import Pose
from grid_core.maps.landmarks import Landmark
from gridnav.cli import main
from support.beacon_world import HALL, Robot, landmarks_at
from support.helpers import BENCHMARKS


def written(folder, text, encoding="utf-8"):
    (folder / "file").write_bytes(text.encode(encoding))
    return folder / "file"


def test_a_landmarks_file_as_people_write_it(tmp_path, capsys):
    text = """Landmarks:
      - {ID: 010, X: 5e-1, y: -2, Colour: Red, radius: .1, z: }
      - {id: 0x1F, x: 1, y: 2, z: 2.5, color: "#00ff00", frame: /1:20}
      - {id: 3.0, x: 0, y: 0, color: [0, 0, 255]}
    """
    path = written(tmp_path, text.replace("\n", "\r\n"), "utf-16")
    assert list(load_landmarks(path)) == [
        Landmark(10, 0.5, -2, None, 0.1, (255, 0, 0)),
        Landmark(31, 1, 2, 2.5, 0, (0, 255, 0), "1:20"),
        Landmark(3, 0, 0, color=(0, 0, 255)),
    ]
    assert main(["check", str(path)]) == 0
    assert json.loads(capsys.readouterr().out)["count"] == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("landmarks: []", "expected 1 to"),
        ("beacons: [{id: 1, x: 0, y: 0}]", "expected `landmarks:`"),
        ("{version: 2, landmarks: []}", "version 1, not 2"),
        ("landmarks: [{id: 1, x: 0}]", "entry 1: y is missing"),
        ("landmarks: [{id: 1, x: 0, y: 0}, {id: 1, x: 1, y: 1}]", "two landmarks have the id 1"),
        ("landmarks: [{id: red, x: 0, y: 0}]", "whole number"),
        ("landmarks: [{id: -1, x: 0, y: 0}]", "id must be from 0"),
        ("landmarks: [{id: 1, x: 0,5, y: 0}]", "decimals with a point"),
        ("landmarks: [{id: 1, x: .nan, y: 0}]", "x must be a finite"),
        ("landmarks: [{id: 1, x: 0, y: 0, raduis: 1}]", "did you mean 'radius'"),
        ("landmarks: [{id: 1, x: 0, y: 0, radius: -1}]", "radius must be"),
        ("landmarks: [{id: 1, x: 0, y: 0, color: [300, 0, 0]}]", "color must be"),
        ("landmarks:\n- id: 1\n  x: 0\n  y: 0\n  color: #ff0000", "in quotes"),
    ],
)
def test_a_bad_landmarks_file_names_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load_landmarks(written(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "t,id,range,bearing\n1.5,7,2.25,\n1.5,,3,-0.5\n1.5,7,2.25,\n",
        "\ufeffMy run\r\n\r\nBearing;RSSI;T;Range;ID\r\n"
        ";-80;1,5;2,25;7\r\n;;;;\r\n-0,5;;1,5;3;-1\r\n",
        '# t, id, range, bearing\n1.5, 7.0, "2.25"\n# a note\n15e-1, nan, 3, -5e-1,\n',
    ],
)
def test_sightings_as_spreadsheets_write_them(tmp_path, text):
    (only,) = read_sightings_csv(written(tmp_path, text))
    assert only.stamp == 1.5
    np.testing.assert_equal(only.items, [(2.25, math.nan, 7), (3, -0.5, -1)])


def test_rows_are_sorted_and_failed_readings_left_out(tmp_path):
    with pytest.warns(InputWarning, match="3 rows have no range.* line 3"):
        found = read_sightings_csv(
            written(tmp_path, "t,id,range\n2,1,5\n3,1,inf\n1,1,4\n4,1,0\n5,1,\n")
        )
    assert [(each.stamp, each.items[0].range) for each in found] == [(1, 4), (2, 5)]


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_sightings_csv, "1,2,3,4\n", "expected the header t,id,range,bearing"),
        (read_sightings_csv, "t,id,range,bearing\n1,2,3,45\n", "line 2: .* looks like degrees"),
        (read_sightings_csv, "t,id,range,bearing_deg\n1,2,3,4\n", "'bearing_deg'"),
        (read_sightings_csv, "t,id,range,bearing\n1,2,3,5,0,1\n", "line 2 has 6 values"),
        (read_sightings_csv, "t,id,range\n1734501485317590607,2,3\n", "t is in seconds"),
        (read_sightings_csv, "t,id,range\n1,A3,3\n", "line 2: id must be"),
        (read_odometry_csv, "t,x,y,yaw\n#REF!,2,3,4\n", "line 2: t must be"),
        (read_odometry_csv, "t,x,y\n1,2,3\n", "it lacks yaw"),
        (read_odometry_csv, "t,x,y,yaw\n", "no rows"),
        (read_odometry_csv, "t,x,y,yaw\n1,2,nan,0\n", "line 2: y must be"),
        (read_odometry_csv, "t,x,y,yaw\n0,0,0,0\n1,1,1,45\n2,1,2,90\n3,0,2,180\n", "degrees"),
    ],
)
def test_a_bad_log_names_the_line_and_the_cause(tmp_path, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(written(tmp_path, text))


@pytest.mark.filterwarnings("ignore::grid_core.errors.InputWarning")
@given(st.text('0123456789.,;-e"x\n\t {}[]:', max_size=60))
def test_no_text_crashes_a_reader(tmp_path_factory, text):
    starts = {read_sightings_csv: "t,id,range,bearing\n", read_odometry_csv: "t;x;y;yaw\n"}
    for read, start in (starts | {load_landmarks: "landmarks:\n- {x: 1, y: 1, id: "}).items():
        try:
            assert len(read(written(tmp_path_factory.getbasetemp(), start + text))) > 0
        except InputError as error:
            assert "\n" not in str(error)  # noqa: PT017


class Recorder:
    """Writes what a robot would feed a localizer as the command's three files."""

    def __init__(self, landmarks):
        self.landmarks, self.odometry, self.sightings = landmarks, [], []

    def add_odometry(self, stamp, pose):
        self.odometry.append(f"{stamp},{pose.x},{pose.y},{pose.yaw}\n")

    def add_sightings(self, sightings):
        self.sightings += [f"{sightings.stamp},{i},{r},{b}\n" for r, b, i in sightings.items]

    def estimate(self, stamp):
        return None

    def arguments(self, folder):
        entries = [
            {"id": each.id, "x": each.x, "y": each.y, "z": each.z} for each in self.landmarks
        ]
        texts = {
            "landmarks": yaml.safe_dump({"landmarks": entries}),
            "odometry": "t,x,y,yaw\n" + "".join(self.odometry),
            "sightings": "t,id,range,bearing\n" + "".join(self.sightings),
        }
        for name, text in texts.items():
            (folder / name).write_text(text)
        return [
            "beacons",
            *(f"--{name}={folder / name}" for name in texts),
            f"--out={folder / 'out'}",
        ]


@pytest.mark.parametrize(
    "text",
    [
        "- {id: 1, x: 0, y: 0}",
        "# hall\n---\n- id: 1\n  x: 0\n  y: 0",
        '[{"id": 1, "x": 0, "y": 0}]',
    ],
)
def test_a_bare_list_is_told_where_it_belongs(tmp_path, capsys, text):
    assert main(["check", str(written(tmp_path, text))]) == 2
    assert "the list belongs under `landmarks:`" in capsys.readouterr().err


@pytest.mark.parametrize("localizer", ["ekf", "trilateration"])
def test_the_command_names_a_biased_anchor(tmp_path, capsys, localizer):
    log = Recorder(HALL)
    robot = Robot(log, "ranges", reach=30)

    def deliver(sightings):
        items = [seen._replace(range=seen.range + 0.6 * (seen.id == 3)) for seen in sightings.items]
        log.add_sightings(replace(sightings, items=items))

    robot.drive(8, deliver=deliver)
    assert main([*log.arguments(tmp_path), "--localizer", localizer]) == 0
    (line,) = [line for line in capsys.readouterr().out.splitlines() if "anchor" in line]
    assert re.match(r"At the end, anchor 3 is biased: it reads 0\.(5[7-9]|6[0-3]) m long", line)


@pytest.mark.parametrize("localizer", ["ekf", "trilateration"])
def test_the_command_writes_a_pose_for_every_row_from_what_was_known(tmp_path, capsys, localizer):
    log = Recorder(landmarks_at(HALL.positions.tolist(), z=2.0))
    robot = Robot(log, mount=Pose(0.4, 0, 1), height=0.5).drive(6)
    more = ["--localizer", localizer, "--mount", "0.4", "0", "1", "--height", "0.5"]
    extras = [f"--states={tmp_path / 'states'}", f"--report={tmp_path / 'report.png'}"]
    assert main([*log.arguments(tmp_path), *more, *extras]) == 0
    poses = np.loadtxt(tmp_path / "out")
    assert len(poses) == 61
    assert poses[-1, 1:3] == pytest.approx(robot.pose[:2], abs=0.1)
    assert "The last is localized" in capsys.readouterr().out
    states = [line.split(",")[1] for line in (tmp_path / "states").read_text().splitlines()]
    assert states[:2] + states[-1:] == ["state", "none", "localized"]
    with Image.open(tmp_path / "report.png") as picture:
        assert (np.asarray(picture.convert("RGB")) == (0x1F, 0x6F, 0xB2)).all(axis=-1).sum() > 25

    log.sightings = [row for row in log.sightings if float(row.split(",")[0]) < 103.05]
    assert main([*log.arguments(tmp_path), *more]) == 0
    assert (np.loadtxt(tmp_path / "out")[:31] == poses[:31]).all()


def test_the_command_needs_no_odometry(tmp_path):
    log = Recorder(HALL)
    robot = Robot(log, "ranges").drive(5, forward=1)
    arguments = [part for part in log.arguments(tmp_path) if "--odometry" not in part]
    for localizer in ("ekf", "trilateration"):
        assert main([*arguments, "--localizer", localizer]) == 0
        assert np.loadtxt(tmp_path / "out")[-1, 1:3] == pytest.approx(robot.pose[:2], abs=0.15)


def test_the_command_loses_nothing(tmp_path, capsys):
    log = Recorder(landmarks_at([(0, 0), (1, 0), (2, 0)]))
    Robot(log, "ranges").drive(1)
    arguments = log.arguments(tmp_path)
    (tmp_path / "out").write_text("earlier")
    assert main([*arguments, "--localizer", "trilateration"]) == 1
    assert "collinear" in capsys.readouterr().out
    assert main([*arguments, f"--states={tmp_path / 'odometry'}"]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    (tmp_path / "sightings").write_text("t,id,range\n5,1,2\n")
    assert main(arguments) == 2
    assert "t runs from 5.000" in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "limit"),
    [("mrclam", 0.15), pytest.param("hidden", 0.15, marks=pytest.mark.long), ("plaza", 0.35)],
)
def test_real_logs_through_the_command(public_logs, tmp_path, name, limit):
    log = public_logs["read_plaza"]() if name == "plaza" else public_logs["read_mrclam"](1)
    public_logs["write_log"](log.with_hidden_ids() if name == "hidden" else log, tmp_path)
    files = {
        "landmarks": "landmarks.yaml",
        "odometry": "odometry.csv",
        "sightings": "sightings.csv",
    }
    params = BENCHMARKS / "params" / f"{name.replace('hidden', 'mrclam')}.yaml"
    arguments = [f"--{flag}={tmp_path / file}" for flag, file in (files | {"out": "out"}).items()]
    start = ["--initial-pose", *map(str, log.start)]
    assert main(["beacons", *arguments, f"--params={params}", *start]) == 0
    poses = np.loadtxt(tmp_path / "out")
    errors = poses[:, 1:3] - log.truth_at(poses[:, 0])[:, :2]
    assert math.sqrt(np.nanmean((errors**2).sum(axis=1))) < limit
