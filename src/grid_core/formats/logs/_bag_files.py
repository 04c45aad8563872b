"""From whatever a user calls a bag to files that rosbags can open. The user's stay untouched."""

import re
from collections.abc import Callable
from pathlib import Path

from grid_core.errors import InputError, located
from grid_core.formats.files import decode_text, encoding_of, parse_yaml_mapping, read_bytes
from grid_core.formats.logs import _salvage

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SUFFIXES = {b"#ROSBAG": ".bag", b"SQLite format 3": ".db3", b"\x89MCAP": ".mcap"}
_SUFFIXES[ZSTD_MAGIC] = ".zstd"
_OF_ROS_2 = ".db3", ".mcap", ".zstd"


def kind_of(path: Path) -> str:
    """Return the suffix that a storage file should have, by its first bytes, or else nothing."""
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except OSError:
        return ""
    return next((suffix for magic, suffix in _SUFFIXES.items() if head.startswith(magic)), "")


def readable_files(path: Path, scratch: Path, warn: Callable[[str], None]) -> list[Path]:
    """Return links and mended copies in `scratch`, since rosbags goes by names and wants all."""
    path = path.parent if path.name == "metadata.yaml" else path
    if not path.is_dir():
        return [_readable(path, scratch / "0", warn)]
    files, metadata = _storage_in(path), path / "metadata.yaml"
    if metadata.is_file() and metadata.stat().st_size:
        _check_metadata(metadata)
        if not any(map(_is_unfinished, files)):
            return [_link(path, scratch / "bag")]
    elif files:
        warn(
            "has no metadata.yaml, as after a crash, so all its storage files are taken for one bag"
        )
    else:
        raise InputError("is a folder with no metadata.yaml, and no .db3 or .mcap file")
    if len(files) > 1 and files[-1].stat().st_size < 4096 and _is_unfinished(files[-1]):
        warn(f"{files.pop().name} had only just been begun, and is left out")
    return [_readable(file, scratch / str(number), warn) for number, file in enumerate(files)]


def _storage_in(folder: Path) -> list[Path]:
    """A recorder that dies while it compresses a file leaves it twice."""
    files = {each for each in folder.iterdir() if each.suffix in _OF_ROS_2 and each.is_file()}
    files -= {Path(f"{each}.zstd") for each in files}
    return sorted(files, key=lambda f: re.sub(r"\d+", lambda digits: digits[0].zfill(20), f.name))


def _is_unfinished(file: Path) -> bool:
    checks = {".mcap": _salvage.is_mcap_cut, ".db3": _salvage.is_database_unfinished}
    kind = kind_of(file)
    return checks[kind](file) if kind in checks else not file.stat().st_size


def _readable(file: Path, stem: Path, warn: Callable[[str], None]) -> Path:
    name, is_whole = file.name, True
    if kind_of(file) == ".zstd":
        packed, file = file, stem.with_suffix(".unpacked")
        is_whole = _salvage.unpack(packed, file)
    if (kind := kind_of(file)) in ("", ".zstd"):
        raise InputError(f"{name} is no storage file of a bag")
    if is_whole and not _is_unfinished(file):
        return _link(file, stem.with_suffix(kind))
    if kind == ".bag":
        raise InputError(f"{name} is cut short")
    warn(f"{name} is unfinished or cut short, and is read as far as it goes")
    (_salvage.mend_mcap if kind == ".mcap" else _salvage.mend_database)(
        file, stem.with_suffix(kind)
    )
    return stem.with_suffix(kind)


def _link(path: Path, link: Path) -> Path:
    link.symlink_to(path.resolve())
    return link


def _check_metadata(path: Path) -> None:
    """rosbags reads this file itself: only as UTF-8, and with no limit on aliases."""
    with located(path.name):
        data = read_bytes(path)
        if encoding_of(data) != "utf-8-sig":
            raise InputError("is not UTF-8 text, which a bag needs; save it as UTF-8")
        parse_yaml_mapping(decode_text(data))
