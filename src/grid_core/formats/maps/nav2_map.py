"""Nav2's map YAML and its image, read and written by nav2_map_server's rules from Kilted on."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from grid_core.errors import InputError, InputWarning, located
from grid_core.formats.files import read_bytes, replacing
from grid_core.formats.keys import as_metres, single
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, MAX_PIXELS, OCCUPIED, UNKNOWN, Grid
from grid_core.settings import Spec, as_number

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODE = Spec("trinary", "", choices=("trinary", "scale", "raw"))
_UNKNOWN_GREY = 205
_WHITE = 250  # savers write 254 or 255 for floor
_FREE_THRESH = 0.196  # just under the 0.19608 of grey 205, which the usual 0.25 would call free
_OCCUPIED_THRESH = 0.65
_THRESHOLD = Spec(0.0, "", limits=(0, 1))
_RESOLUTION = Spec(0.0, "", "m", (1e-4, 100))
_MAX_SIDE = 100_000  # pixels
_TOO_LARGE = f"has more than the limit of {MAX_PIXELS} pixels, or of {_MAX_SIDE} a side"

# Pillow refuses twice this many, which by default is fewer than a map may have.
Image.MAX_IMAGE_PIXELS = MAX_PIXELS // 2


def parse_nav2_map(
    document: Mapping[str, Any], path: Path, *, grey_is_unknown: bool = False
) -> Grid:
    """Build a grid from the parsed map YAML that was read from `path`.

    With `grey_is_unknown`, the grey that savers write for unknown is that whatever `free_thresh`
    says, provided that the image also has white floor.
    """
    missing = [key for key in _REQUIRED if key not in document]
    if missing:
        raise InputError(f"a Nav2 map needs {', '.join(missing)}")
    for key in (*_REQUIRED, "mode"):
        if key != "origin":
            single(key, document.get(key))
    origin = document["origin"]
    if not isinstance(origin, list) or len(origin) != 3:
        raise InputError("origin must be [x, y, yaw]")
    pose = Pose(*(as_metres("origin", value) for value in origin))
    resolution = as_number("resolution", document["resolution"])
    if resolution > 0:  # the grid refuses the rest
        _RESOLUTION.clean("resolution", resolution)
    mode = _MODE.clean("mode", document.get("mode", "trinary"))
    table = _value_table(document, mode)
    image_path = find_image(str(document["image"]), path.parent)
    with located(f"image {image_path}"):
        grey, opaque = _read_image(image_path)
    is_grey_free = mode != "raw" and table[_UNKNOWN_GREY] == FREE
    is_grey_free = is_grey_free and np.count_nonzero(grey == _UNKNOWN_GREY) > 0.001 * grey.size
    if is_grey_free and grey_is_unknown and ((grey >= _WHITE) & opaque).any():
        table[_UNKNOWN_GREY], is_grey_free = UNKNOWN, False
    values = table[grey]
    if mode != "raw":
        values[~opaque] = UNKNOWN
    grid = Grid(np.ascontiguousarray(values[::-1]), resolution, pose)
    if is_grey_free and mode == "trinary":
        problem = f"with free_thresh {document['free_thresh']}, grey {_UNKNOWN_GREY} reads as free"
        problem += f"; if it stands for unknown, set free_thresh to {_FREE_THRESH}"
        warnings.warn(f"{path}: {problem}", InputWarning, stacklevel=1)
    if pose.yaw:
        problem = "gridnav honours the origin's yaw, but AMCL and Nav2's costmaps ignore it"
        warnings.warn(f"{path}: {problem}", InputWarning, stacklevel=1)
    return grid


def read_bare_image(path: Path, resolution: float) -> Grid:
    """Read an image as Nav2's saver would have described it, with its lower left at (0, 0)."""
    return parse_nav2_map(_description(path.name, resolution, Pose(), "trinary"), path)


def save_nav2_map(grid: Grid, path: str | Path, mode: str = "") -> None:
    """Write a map YAML, and its image beside it, that load back cell for cell.

    The mode is `trinary` unless the grid has graded values, and then `scale`. Asking for
    `trinary` rounds graded values as Nav2's saver does.
    """
    values, path = grid.values[::-1], Path(path)
    is_graded = ((values > FREE) & (values < OCCUPIED)).any()
    mode = _MODE.clean("mode", mode or ("scale" if is_graded else "trinary"))
    levels = np.arange(OCCUPIED + 1)
    greys = np.full(256, 255 if mode == "raw" else _UNKNOWN_GREY, np.uint8)
    if mode == "raw":
        greys[levels] = levels
    else:
        darkness = np.interp(levels, (FREE, OCCUPIED), (_FREE_THRESH, _OCCUPIED_THRESH))
        if mode == "scale":
            greys[levels] = np.rint(255 * (1 - darkness))
        greys[: 1 if mode == "scale" else 26] = 254
        greys[OCCUPIED if mode == "scale" else 65 : OCCUPIED + 1] = 0
    image = Image.fromarray(greys[values.view(np.uint8)])
    if mode == "scale":
        image.putalpha(Image.fromarray(np.where(values < 0, 0, 255).astype(np.uint8)))
    image_path = path.with_suffix(".png" if mode == "scale" else ".pgm")
    if image_path == path:
        raise InputError(f"{path}: name the YAML file, not the image")
    document = _description(image_path.name, grid.resolution, grid.origin, mode)
    # Both drafts are complete before either old file is replaced.
    with replacing(path) as text, replacing(image_path) as picture:
        image.save(picture, "PNG" if mode == "scale" else "PPM")
        text.write(yaml.safe_dump(document, sort_keys=False, default_flow_style=None).encode())


def _description(image: str, resolution: float, origin: Pose, mode: str) -> dict[str, Any]:
    return {
        "image": image,
        "mode": mode,
        "resolution": float(resolution),
        "origin": [float(value) for value in origin],
        "negate": 0,
        "occupied_thresh": _OCCUPIED_THRESH,
        "free_thresh": _FREE_THRESH,
    }


def _value_table(document: Mapping[str, Any], mode: str) -> NDArray[np.int8]:
    """Return the occupancy that each of the 256 greys stands for."""
    free = _THRESHOLD.clean("free_thresh", document["free_thresh"])
    occupied = _THRESHOLD.clean("occupied_thresh", document["occupied_thresh"])
    negate = str(document["negate"]).lower().removesuffix(".0")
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


def find_image(name: str, folder: Path) -> Path:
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
                if image.width * image.height > MAX_PIXELS or max(image.size) > _MAX_SIDE:
                    raise Image.DecompressionBombError
                image.load()  # an old NumPy would swallow the error of a damaged file
                if image.mode.startswith("I"):  # 16 bits a pixel, which convert() would clip
                    grey = np.rint(np.asarray(image) / 257).astype(np.uint8)
                    return grey, np.ones(grey.shape, bool)
                if image.mode == "L" and "transparency" not in image.info:  # spares a large map
                    return np.asarray(image), np.broadcast_to(True, image.size[::-1])
                layers = np.asarray(image.convert("RGBA").convert("LA"))
    except Image.DecompressionBombError:
        raise InputError(_TOO_LARGE) from None
    except MemoryError:
        raise InputError("is too large for the memory") from None
    except Exception as error:  # each of Pillow's decoders fails in its own way
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return layers[..., 0], layers[..., 1] == 255
