"""A file that is over a limit is refused by name, before it takes much memory."""

import gzip
import struct
import tracemalloc
import zlib

import pytest

from grid_core.errors import InputError
from grid_core.formats.logs.bags import read_bag
from grid_core.formats.maps.loading import load_grid
from support.file_samples import CARMEN, MAZE, NAV2, PLAN, PROGRESS, SAMPLES, read


def repeated(form):
    levels = (f"a{n + 1}: &a{n + 1} {form.format(', '.join([f'*a{n}'] * 9))}\n" for n in range(9))
    return "a0: &a0 {x: 1}\n" + "".join(levels)


def png_header(width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    size = struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + size) + chunk(b"IDAT" + zlib.compress(b"\0"))


@pytest.mark.parametrize("name", ["nav2.yaml", "landmarks.yaml", "parameters.yaml"])
@pytest.mark.parametrize(
    ("bomb", "cause"),
    [
        (repeated("[{}]"), "the aliases repeat more than the limit"),
        (repeated("{{<<: [{}]}}"), "the aliases repeat more than the limit"),
        (f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 1000}]", "the aliases repeat more than the limit"),
        ("a: &a {b: *a}", r"the alias \*a must come after"),
        ("a: " + "[" * 500, "limit of 32 levels"),
        ("a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)), "32 levels"),
    ],
    ids=["laughs", "merges", "long text", "circle", "deep", "deep by aliases"],
)
def test_yaml_that_unfolds_is_refused_in_little_memory(tmp_path, name, bomb, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read(tmp_path, name, SAMPLES[name][0] + bomb)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**27  # reading a file reserves half of this, and leaves it untouched


def test_a_bags_metadata_has_the_same_limits(tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is an extra")
    (tmp_path / "metadata.yaml").write_text(repeated("{{<<: [{}]}}"))
    with pytest.raises(InputError, match=r"metadata\.yaml: .*the aliases repeat"):
        next(read_bag(tmp_path))


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("landmarks.yaml", lambda: "landmarks:\n" + "- {}\n" * 100_001, "limit of 100000"),
        ("plan.json", lambda: '{"points": ' + "[" * 100_000, "limit of 32 levels"),
        ("plan.json", lambda: '{"points": [' + "0," * 3_000_000, "limit of 3000000 values"),
        ("plan.json", lambda: PLAN.replace("0.05", "1e4"), "500 m a side"),
        ("progress.json", lambda: PROGRESS.replace(": 4", ": 400000000"), "damaged"),
        ("progress.json", lambda: PROGRESS.replace(": 4", ": " + "4" * 5000), "progress|damaged"),
        ("maze.yaml", lambda: MAZE.replace("size: 1.0", "size: 1e6"), "0.02 to 100 m"),
        ("maze.yaml", lambda: "rows:\n" + "- WWWW\n" * 501, "1 to 500 cells a side"),
        ("cells.num", lambda: "999999999 0 1 1 1 1", "1 to 500 cells a side"),
        ("nav2.yaml", lambda: NAV2.replace("0.05", "1e-300"), "0.0001 to 100 m"),
        ("nav2.yaml", lambda: NAV2.replace("0.05", "0x" + "f" * 9000), "a finite number"),
        ("nav2.yaml", lambda: NAV2.replace("2.5", "1e300"), "origin is in metres"),
        ("parameters.yaml", lambda: f"a: {{ros__parameters: {{? {'b' * 1001}: 1}}}}", "1000 char"),
        ("flaser.log", lambda: CARMEN.replace("R 4", "R 9999999999"), "the limit is 100000"),
        ("flaser.log", lambda: gzip.compress(b"x" * 2**20) * 1000, "4000000 characters"),
        ("flaser.log", lambda: gzip.compress(b"\n" * 2**20) * 1000, "no scan has come"),
    ],
)
def test_what_is_too_large_is_named(tmp_path, name, make, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, make())


@pytest.mark.parametrize(
    "header", [png_header(14_200, 14_200), png_header(1, 10**8), b"P5 999999 999999 255 "]
)
def test_an_image_is_refused_by_its_header(tmp_path, header):
    (tmp_path / "map").write_bytes(header)
    with pytest.raises(InputError, match="limit of 200000000 pixels, or of 100000 a side"):
        load_grid(tmp_path / "map", resolution=0.05)


def test_the_largest_cells_make_no_larger_map(tmp_path):
    (tmp_path / "maze.yaml").write_text(MAZE)
    assert load_grid(tmp_path / "maze.yaml", cell_size=100).values.shape == (41, 41)


def test_brackets_in_a_json_text_are_no_nesting(tmp_path):
    comment = '{"_": "\\\\", "_note": "\\"' + "[" * 99 + '", '
    assert read(tmp_path, "plan.json", comment + PLAN[1:]) == read(tmp_path, "plan.json", PLAN)
