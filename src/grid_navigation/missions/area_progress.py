"""The file in which area coverage keeps its progress. docs/formats.md describes it."""

import base64
import hashlib
import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import Grid, InputError, Pose, located
from grid_core.formats._version import check_version
from grid_core.formats.files import decode_text, parse_json, read_bytes, write_atomically
from grid_core.formats.keys import lower_keys
from grid_core.maps.grid import MAX_PIXELS

FORMAT_VERSION = 1
_KIND = "gridnav coverage progress"


@dataclass(frozen=True, eq=False)
class Progress:
    """What has been covered on one map."""

    map_digest: str
    covered: Grid  # 1 where the tool has been, else 0
    is_finished: bool


def digest_of(grid: Grid) -> str:
    """Return a text that is the same only for the same map, whether from a file or a topic."""
    place = [round(value, 4) + 0.0 for value in (grid.resolution, *grid.origin)]
    shape = repr((grid.values.shape, place)).encode()
    return hashlib.sha256(shape + grid.values.tobytes()).hexdigest()


def save_progress(path: Path, progress: Progress) -> None:
    """Replace the file in one step."""
    write_atomically(path, json.dumps(_as_document(progress), indent=1) + "\n")


def _as_document(progress: Progress) -> dict[str, Any]:
    covered = progress.covered
    bits = zlib.compress(np.packbits(covered.values).tobytes(), 1)
    return {
        "kind": _KIND,
        "version": FORMAT_VERSION,
        "map": progress.map_digest,
        "finished": progress.is_finished,
        "resolution": covered.resolution,
        "origin": list(covered.origin),
        "width": covered.width,
        "height": covered.height,
        "covered": base64.b64encode(bits).decode(),
    }


def load_progress(path: Path) -> Progress:
    """Read the file, or raise an InputError."""
    with located(path):
        text = decode_text(read_bytes(path))
        if (document := _saved_document(text, _KIND)) is None:
            raise InputError("is not a coverage progress file")
        check_version(document, "progress", FORMAT_VERSION)
        return _from_document(document)


def _saved_document(text: str, kind: str) -> dict[str, Any] | None:
    """Return the contents of a progress file, unless it is no JSON of that kind."""
    try:
        document = parse_json(text, lambda pairs: lower_keys(dict(pairs)))
    except InputError:
        return None
    return document if isinstance(document, dict) and document.get("kind") == kind else None


def _from_document(document: dict[str, Any]) -> Progress:
    try:
        return _parse(document)
    except (KeyError, TypeError, ValueError, OverflowError, zlib.error):
        raise InputError("is damaged; delete it to cover everything again") from None


def _parse(document: dict[str, Any]) -> Progress:
    width, height, finished = document["width"], document["height"], document["finished"]
    if (width, height) != (int(width), int(height)):
        raise ValueError
    width, height = int(width), int(height)
    if not (width > 0 and 0 < width * height <= MAX_PIXELS and isinstance(finished, bool)):
        raise ValueError
    size, unpacker = (width * height + 7) // 8, zlib.decompressobj()
    packed = unpacker.decompress(base64.b64decode(document["covered"]), size + 1)
    if len(packed) != size or not unpacker.eof:
        raise ValueError
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=width * height)
    x, y, yaw = map(float, document["origin"])
    values = bits.reshape(height, width).view(np.int8)
    covered = Grid(values, float(document["resolution"]), Pose(x, y, yaw))
    return Progress(str(document["map"]), covered, finished)
