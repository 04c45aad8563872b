"""Keep a copy of whatever an output replaces, unless it is our own earlier output of that kind.

Its form does not tell whose a file is: poses may be ground truth, and landmarks may have been
corrected by hand. So each output gets a seal, a digest of its kind, name and contents. The seal is
an extended attribute, which leaves the bytes alone, or a hidden file where there are none.
"""

import filecmp
import hashlib
import itertools
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml

from grid_core.errors import InputError
from grid_core.formats.files import (
    is_stream,
    parse_yaml_mapping,
    read_text,
    replacing,
    write_atomically,
)
from grid_core.formats.keys import keys_of_file
from grid_core.formats.maps.loading import files_of_map

_ATTRIBUTE = "user.gridnav.seal"


@contextmanager
def keeping(kinds: Mapping[Path, str], say: Callable[[str], None]) -> Iterator[None]:
    """Guard the files that are written inside, which are given with their kinds.

    The copies are made first, so that no failure can lose a file. Those that prove needless go.
    """
    before = {path: _state(path) for path in kinds if not is_stream(path)}
    old = [path for path in before if _has_contents(path)]
    images, own = _maps_beside(old), own_outputs(kinds)
    copies = _unused_names([path for path in old if path not in own], kinds)
    try:
        for path, copy in copies.items():
            with replacing(copy) as file, path.open("rb") as original:
                shutil.copyfileobj(original, file)
            with suppress(OSError):  # some file systems have no modes
                shutil.copystat(path, copy)
        yield
    finally:
        written = [path for path, state in before.items() if _state(path) != state]
        for path, copy in list(copies.items()):
            if path in written and (_is_map(path, images) or not filecmp.cmp(path, copy, False)):
                say(f"the earlier {path} is kept as {copy}")
            else:
                copies.pop(path).unlink(missing_ok=True)
        kept = {_place(path): copy for path, copy in copies.items()}
        for map_file, names in images.items():
            if image := next(filter(None, map(kept.get, names)), None):
                _rename_image(kept.get(map_file, map_file), image)
                if map_file not in kept:
                    say(f"{map_file} now names {image}, to stay the same map")
        for path in written:
            _put_seal(path, kinds[path])


def own_outputs(kinds: Mapping[Path, str]) -> set[Path]:
    """Return those that are as we wrote them, as that kind, and are no part of a map."""
    files = [path for path in kinds if _has_contents(path) and not path.is_symlink()]
    with suppress(OSError):
        own = {path for path in files if _seal_on(path) == _seal(path, kinds[path])}
        images = _maps_beside(files)
        return {path for path in own if not _is_map(path, images)}
    return set()


def _has_contents(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and path.stat().st_size > 0
    return False


def _state(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return path.lstat().st_ino, path.lstat().st_mtime_ns
    return None


def _place(path: Path) -> Path:
    """A link is replaced, and not what it leads to, so only the folder is resolved."""
    return path.parent.resolve() / path.name


def _unused_names(paths: list[Path], outputs: Mapping[Path, str]) -> dict[Path, Path]:
    """The files of one run get one number, so that it shows which belong together."""
    for number in itertools.count(1):
        names = {path: path.with_stem(f"{path.stem}.old-{number}") for path in paths}
        if not any(name in outputs or _state(name) for name in names.values()):
            break
    return names


def _maps_beside(paths: list[Path]) -> dict[Path, tuple[Path, Path]]:
    """Return the map YAMLs among and beside these, each with its image as named and resolved."""
    beside = [each for folder in {path.parent for path in paths} for each in folder.glob("*.y*ml")]
    # A link, such as current.yaml, is meant to follow the map that it leads to.
    files = [*paths, *(each for each in beside if _has_contents(each) and not each.is_symlink())]
    found = (files_of_map(file) for file in files if keys_of_file(file, ("image",)))
    return {_place(file): (_place(i), i.resolve()) for file, *images in found for i in images}


def _is_map(path: Path, images: Mapping[Path, tuple[Path, Path]]) -> bool:
    return path.suffix == ".pgm" or _place(path) in itertools.chain(images, *images.values())


def _rename_image(map_file: Path, image: Path) -> None:
    """Change the name alone, so that comments stay, unless it is written with escapes or folded."""
    text, name = read_text(map_file), os.path.relpath(_place(image), _place(map_file).parent)
    document = parse_yaml_mapping(text)
    key = next(key for key in document if key.lower() == "image")
    text, document[key] = text.replace(str(document[key]), name), name
    with suppress(InputError):
        if parse_yaml_mapping(text) == document:
            return write_atomically(map_file, text)
    return write_atomically(map_file, yaml.safe_dump(document, sort_keys=False))


def _seal(path: Path, kind: str) -> bytes:
    digest = hashlib.sha256(os.fsencode(f"{kind}/{path.name}/"))
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest().encode()


def _seal_on(path: Path) -> bytes:
    with suppress(OSError, AttributeError):  # only Linux has the function
        return os.getxattr(path, _ATTRIBUTE)
    with suppress(OSError):
        return path.with_name(f".{path.name}.seal").read_bytes()
    return b""


def _put_seal(path: Path, kind: str) -> None:
    """If this fails, the worst that follows is a needless copy."""
    with suppress(OSError, AttributeError):
        return os.setxattr(path, _ATTRIBUTE, _seal(path, kind))
    with suppress(OSError, InputError):
        write_atomically(path.with_name(f".{path.name}.seal"), _seal(path, kind))
    return None
