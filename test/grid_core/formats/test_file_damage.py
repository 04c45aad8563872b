"""Whatever a file holds, its reader gives a result or an InputError that names the file."""

import gzip
import io
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from test_logs import write_bag

from grid_core.errors import InputError
from grid_core.formats.logs.bags import read_bag
from support.file_samples import CARMEN, NAV2, SAMPLES, read

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

SPACED = """
    -1 0 0.5 1e308 -1e308 5e-324 1e999 nan .nan .inf NaN 0x 0b_ 1_0 1:2 ² ٣ 1,5
    null true ~ [] {} [[]] [1,2] {a:1} {[]:1} <<: << = *pole &a ? - | # ; , : [ ] { } ' "
"""
WORDS = [
    *SPACED.split(),
    *["", "\n", "\t", "\0", "\x85", "\ufeff", '"\\0"', '"\\ud800"', "9" * 5000, "2001-13-01"],
    *(f"!!{tag} " for tag in ("int", "float", "bool", "binary", "timestamp", "set", "omap", "map")),
]
TOKEN = re.compile(r"[\w.+-]+|\[[^][]*\]|\{[^{}]*\}|.", re.DOTALL)
examples = 3 * settings().max_examples // 4


def reworded(text):
    """Replace words, marks and whole lists by troublesome ones, or by others of the same file."""
    spans = [match.span() for match in TOKEN.finditer(text) if match[0] != " "]
    spans += [match.span() for match in re.finditer(r"[\w.+-]+", text)]
    words = st.sampled_from(WORDS) | st.sampled_from([text[start:end] for start, end in spans])

    def edited(edits):
        result = text
        for (start, end), word in sorted(edits, reverse=True):
            result = result[:start] + word + result[end:]
        return result

    return st.lists(st.tuples(st.sampled_from(spans), words), min_size=1, max_size=3).map(edited)


def damaged(data):
    """Overwrite a few bytes, and perhaps cut the end off."""

    def edited(edits, length):
        result = bytearray(data)
        for place, patch in edits:
            result[place : place + len(patch)] = patch
        return bytes(result[:length])

    places = st.integers(0, len(data))
    edits = st.lists(st.tuples(places, st.binary(min_size=1, max_size=4)), min_size=1, max_size=3)
    return st.builds(edited, edits, st.none() | st.none() | places)


def check_every(contents, reader, name, count):
    @settings(max_examples=count)
    @given(contents)
    def check(content):
        try:
            reader(content)
        except InputError as error:
            message = str(error)
        else:
            return
        assert name in message

    check()


@pytest.mark.parametrize("name", SAMPLES)
def test_text_files(tmp_path, name):
    text = SAMPLES[name][0]
    for contents, count in [
        (reworded(text), examples),
        (damaged(text.encode()) | damaged(text.encode("utf-16")) | st.binary(), examples // 3),
    ]:
        check_every(contents, lambda content: read(tmp_path, name, content), name, count)


def test_binary_mazes_and_archives(tmp_path):
    for name, contents in [
        ("cells.num", damaged(b"\x0f" * 254 + b"\x07\x0f")),
        ("flaser.log", damaged(gzip.compress(CARMEN.encode(), mtime=0))),
    ]:
        check_every(contents, lambda data, name=name: read(tmp_path, name, data), name, examples)


@pytest.mark.parametrize(
    ("kind", "mode"), [("PPM", "L"), ("PNG", "LA"), ("PNG", "I;16"), ("BMP", "P"), ("JPEG", "RGB")]
)
def test_images(tmp_path, kind, mode):
    def read_with(image):
        (tmp_path / "map.pgm").write_bytes(image)
        read(tmp_path, "nav2.yaml", NAV2)

    Image.new(mode, (5, 4)).save(file := io.BytesIO(), kind)
    check_every(damaged(file.getvalue()), read_with, "nav2.yaml", examples // 3)


@pytest.mark.parametrize(
    ("kind", "part"), [("ros1", ""), ("sqlite3", "*.db3"), ("mcap", "*.mcap"), ("mcap", "*.yaml")]
)
def test_bags(tmp_path, kind, part):
    def read_with(content):
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        list(read_bag(bag))

    bag = write_bag(tmp_path / ("run.bag" if kind == "ros1" else "run"), kind, odom_topic=True)
    file = next(bag.glob(part)) if part else bag
    contents = reworded(file.read_text()) if part == "*.yaml" else damaged(file.read_bytes())
    check_every(contents, read_with, "run", examples // 8)
