"""Nav2's map YAML and its image, read by the rules of nav2_map_server from Kilted on."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from grid_core.errors import InputError, located
from grid_core.formats.files import read_bytes
from grid_core.geometry import Pose
from grid_core.grid import FREE, MAX_PIXELS, OCCUPIED, UNKNOWN, Grid
from grid_core.settings import Spec, as_number

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODE = Spec("trinary", "", choices=("trinary", "scale", "raw"))
_THRESHOLD = Spec(0.0, "", limits=(0, 1))


def parse_nav2_map(document: Mapping[str, Any], folder: Path) -> Grid:
    """Build a grid from a parsed map YAML that lies in `folder`."""
    missing = [key for key in _REQUIRED if key not in document]
    if missing:
        raise InputError(f"a Nav2 map needs {', '.join(missing)}")
    origin = document["origin"]
    if not isinstance(origin, list) or len(origin) != 3:
        raise InputError("origin must be [x, y, yaw]")
    pose = Pose(*(as_number("origin", value) for value in origin))
    resolution = as_number("resolution", document["resolution"])
    mode = _MODE.clean("mode", document.get("mode", "trinary"))
    table = _value_table(document, mode)
    image_path = _find_image(str(document["image"]), folder)
    with located(f"image {image_path}"):
        grey, opaque = _read_image(image_path)
    values = table[grey]
    if mode != "raw":
        values[~opaque] = UNKNOWN
    return Grid(np.ascontiguousarray(values[::-1]), resolution, pose)


def _value_table(document: Mapping[str, Any], mode: str) -> NDArray[np.int8]:
    """Return the occupancy that each of the 256 greys stands for."""
    free = _THRESHOLD.clean("free_thresh", document["free_thresh"])
    occupied = _THRESHOLD.clean("occupied_thresh", document["occupied_thresh"])
    negate = str(document["negate"]).lower()
    if negate not in ("0", "1", "false", "true"):
        raise InputError(f"negate must be 0 or 1, not {document['negate']!r}")
    grey = np.arange(256)
    if mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)
    if free > occupied:
        raise InputError(f"free_thresh {free:g} is above occupied_thresh {occupied:g}")
    darkness = grey / 255 if negate in ("1", "true") else 1 - grey / 255
    table = np.full(256, UNKNOWN, np.int8)
    if mode == "scale":
        table[:] = np.rint(np.interp(darkness, (free, occupied), (FREE, OCCUPIED)))
    table[darkness <= free] = FREE
    table[darkness >= occupied] = OCCUPIED
    return table


def _find_image(name: str, folder: Path) -> Path:
    """Savers write absolute paths, which go stale when a map is copied; then look beside it."""
    named, beside = folder / name, folder / PureWindowsPath(name).name
    try:
        return beside if not named.is_file() and beside.is_file() else named
    except OSError:
        return named


def _open_image(path: Path) -> Image.Image:
    """Open an image. Pillow before 9.2, which Humble has, cannot read a PGM written as text."""
    try:
        return Image.open(path)
    except UnidentifiedImageError:
        data = read_bytes(path)
        if not data.startswith(b"P2"):
            raise
    width, height, white, *greys = map(int, re.sub(rb"#.*", b"", data[2:]).split())
    scaled = np.rint(np.reshape(greys, (height, width)) * (255 / max(white, 1)))
    return Image.fromarray(scaled.astype(np.uint8))


def _read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Return each pixel's grey and whether it is fully opaque, top row first."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with _open_image(path) as image:
                if image.width * image.height > MAX_PIXELS:
                    raise InputError(f"has more than the limit of {MAX_PIXELS} pixels")
                if image.mode.startswith("I"):  # 16 bits a pixel, which convert() would clip
                    grey = np.rint(np.asarray(image) / 257).astype(np.uint8)
                    return grey, np.ones(grey.shape, bool)
                layers = np.asarray(image.convert("RGBA").convert("LA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return layers[..., 0], layers[..., 1] == 255
