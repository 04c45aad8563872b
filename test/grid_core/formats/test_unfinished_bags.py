"""Bags as a crash, a copy or a careless name leaves them."""

import shutil
import sqlite3

import pytest

from grid_core.errors import InputError, InputWarning
from grid_core.formats.logs import _salvage
from grid_core.formats.logs.bags import read_bag
from support.bags import PATH, write_bag

KINDS = pytest.mark.parametrize("kind", ["sqlite3", "mcap"])


def stamps_in(path):
    return [each.scan.stamp for each in read_bag(path)]


def storage_of(folder):
    return next(each for each in folder.iterdir() if each.name != "metadata.yaml")


def cut(file, share):
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])


@KINDS
def test_a_bag_with_no_metadata_and_an_empty_last_file(tmp_path, kind):
    whole = stamps_in(bag := write_bag(tmp_path / "drive", kind))
    (bag / "metadata.yaml").unlink()
    storage_of(bag).with_stem("drive_10").touch()
    with pytest.warns(InputWarning) as warned:
        assert stamps_in(bag) == whole
    assert ["metadata.yaml" in str(warned[0].message), "left out" in str(warned[1].message)] == [
        True
    ] * 2


@KINDS
@pytest.mark.parametrize("as_folder", [False, True])
@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_cut_file_is_read_up_to_the_cut_and_left_as_it_is(tmp_path, kind, as_folder):
    whole = stamps_in(bag := write_bag(tmp_path / "drive", kind))
    cut(file := storage_of(bag), 0.8)
    before = file.read_bytes()
    with pytest.warns(InputWarning, match="cut short"):
        read = stamps_in(bag if as_folder else file)
    assert read == whole[: len(read)]
    assert 0.5 * len(PATH) < len(read) < len(PATH)
    assert (file.read_bytes(), len(list(bag.iterdir()))) == (before, 2)


def test_a_file_that_is_cut_before_any_topic_says_that_it_is_empty(tmp_path):
    file = storage_of(write_bag(tmp_path / "drive", "mcap"))
    file.write_bytes(file.read_bytes()[:300])
    with pytest.warns(InputWarning), pytest.raises(InputError, match="nor any others"):
        stamps_in(file)


def test_what_is_only_in_the_journal_of_a_killed_recorder_is_read(tmp_path):
    whole = stamps_in(bag := write_bag(tmp_path / "drive", "sqlite3"))
    recorder = sqlite3.connect(storage_of(bag), isolation_level=None)
    rows = recorder.execute("SELECT * FROM messages WHERE id > 50").fetchall()
    recorder.execute("DELETE FROM messages WHERE id > 50")
    recorder.execute("PRAGMA journal_mode = WAL")
    recorder.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    shutil.copytree(bag, tmp_path / "killed", ignore=shutil.ignore_patterns("*.yaml"))
    recorder.close()
    with pytest.warns(InputWarning):
        assert stamps_in(tmp_path / "killed") == whole


@KINDS
def test_a_lone_compressed_file(tmp_path, kind):
    whole = stamps_in(bag := write_bag(tmp_path / "drive", kind))
    (tmp_path / "x.zstd").write_bytes(_salvage.zstd().compress(storage_of(bag).read_bytes()))
    assert stamps_in(tmp_path / "x.zstd") == whole


@pytest.mark.parametrize(
    ("kind", "name"), [("mcap", "x.bag"), ("sqlite3", "50% of a?b#"), ("ros1", "x.bag.copy")]
)
def test_the_name_does_not_matter(tmp_path, kind, name):
    whole = stamps_in(
        bag := write_bag(tmp_path / ("drive.bag" if kind == "ros1" else "drive"), kind)
    )
    assert stamps_in(bag.rename(tmp_path / name)) == whole


@pytest.mark.filterwarnings("ignore::grid_core.errors.InputWarning")
def test_damage_to_an_index_is_named_in_words(tmp_path):
    bag, errors = write_bag(tmp_path / "drive.bag", "ros1"), set()
    data = bag.read_bytes()
    index = data.index(b"op=\x04")
    for place in range(index - 8, index + 60, 3):
        bag.write_bytes(data[:place] + bytes([data[place] ^ 2]) + data[place + 1 :])
        try:
            stamps_in(bag)
        except InputError as error:
            errors.add(str(error))
    assert errors
    assert not [each for each in errors if "Error" in each or "gridnav-" in each]


def test_a_folder_that_is_no_bag(tmp_path):
    with pytest.raises(InputError, match=r"no metadata\.yaml, and no \.db3 or \.mcap"):
        stamps_in(tmp_path)
