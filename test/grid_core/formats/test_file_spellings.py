"""The same file, as other programs and people write it, gives the same result."""

import re

import pytest

from grid_core.errors import InputError
from grid_core.formats.parameters import spelt_for_ros
from support.file_samples import CELLS, DRAWING, LANDMARKS, NAV2, PLAN, SAMPLES, TUM, read

TABLES = "odometry.csv", "sightings.csv", "poses.tum", "flaser.log", "robotlaser.log", "cells.num"


def in_capitals(text):
    if ":" not in text:
        return text.upper()
    return re.sub(r'\w+(?="?:)', lambda key: key[0].upper(), text)


SPELLINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\r\r\n"),
    "capitals": in_capitals,
    "exponents": lambda text: text.replace("0.05", "5e-2"),
    "integers": lambda text: re.sub(r"(\d)\.0\b", r"\1", text),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_every_reader_takes_every_spelling(tmp_path, name):
    text = SAMPLES[name][0]
    clean = read(tmp_path, name, text)
    for spelling, respell in SPELLINGS.items():
        assert read(tmp_path, name, respell(text)) == clean, spelling


@pytest.mark.parametrize("name", [*TABLES, "drawing.txt"])
@pytest.mark.parametrize("title", ["Run 3, ground floor", "3rd run", '"Hall";;;', "=== log ==="])
def test_a_title_is_passed_over(tmp_path, name, title):
    text = SAMPLES[name][0]
    assert read(tmp_path, name, f"{title}\n\n{text}") == read(tmp_path, name, text)


@pytest.mark.parametrize("name", TABLES)
def test_semicolons_bring_decimal_commas(tmp_path, name):
    text = SAMPLES[name][0]
    exported = re.sub("[, ]", ";", text).replace(".", ",") + ";;;\n"
    assert read(tmp_path, name, exported) == read(tmp_path, name, text)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("nav2.yaml", "My map\n" + NAV2, "a title must start with #"),
        ("nav2.yaml", NAV2 + "Resolution: 0.1\n", "given twice"),
        ("nav2.yaml", NAV2.replace("0.05", "0,05"), "resolution .* '0,05'"),
        ("nav2.yaml", NAV2.replace("0.05", "!!bool x"), "does not fit its !! tag"),
        ("landmarks.yaml", LANDMARKS.replace("  - &", "\t- &"), "line 3: .*not tabs"),
        ("plan.json", "My plan\n" + PLAN, "nothing may stand before"),
        ("plan.json", PLAN.replace("0.05", "0,05"), "write decimals with a point"),
        ("poses.tum", "#t x y z qw qx qy qz\n" + TUM, "line 1: the columns must come in the order"),
        ("poses.tum", TUM.replace("0.0", "nan", 1), "line 1: t must be a finite number"),
        ("cells.num", "x y E N S W\n" + CELLS, "line 1: the columns must come in the order"),
        ("drawing.txt", DRAWING.replace("\n", "\n\n").replace("G", "|"), "line 3, column 5"),
        ("flaser.log", "FLASER".encode("utf-16-le"), "save it as UTF-8"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_file_that_is_ambiguous_names_the_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, content)


def test_a_merge_of_a_merge_repeats_no_key(tmp_path):
    text = LANDMARKS.replace("- {<<", "- &tag {<<") + "  - {<<: *tag, id: 8, frame: NULL}\n"
    last = read(tmp_path, "landmarks.yaml", text)[-1]
    assert (last.id, last.x, last.radius, last.frame) == (8, 4, 0.05, "")


def test_only_the_keys_of_a_parameter_file_are_respelt_for_ros():
    text = """\
# Größe
/Robot/AMCL:
  ROS__Parameters:
    "Base_Frame_Id": Base  # Base_Frame_Id
    Initial_Pose: {X: 1E0}
    qos_overrides: {/Scan: {subscription: {depth: 1}}}
"""
    expected = text.replace('"Base_Frame_Id"', '"base_frame_id"')
    for key in "AMCL", "ROS__Parameters", "Initial_Pose: {X":
        expected = expected.replace(key, key.lower())
    assert spelt_for_ros(text, "amcl") == expected
