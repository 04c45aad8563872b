"""Reading and writing users' files: encodings, YAML, JSON, and writes that cannot lose data."""

import codecs
import json
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import yaml

from grid_core.errors import InputError
from grid_core.formats._structure import MAX_TEXT_BYTES, check_json_structure, check_yaml_structure

_LONGEST_INTEGER = 100  # characters; the time to convert one grows with the square of this
# UTF-32's marks come first because one of them starts like UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, first: int | None = None) -> bytes:
    """Return the contents of a small file, or the first bytes of any."""
    try:
        with path.open("rb") as file:
            data = file.read(first or MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB")
    return data


def encoding_of(start: bytes) -> str:
    """Return the encoding that a byte-order mark names, or else UTF-8."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark))
    return next(marked, "utf-8-sig")


def decode_text(data: bytes) -> str:
    """Decode UTF-8, or what a byte-order mark names, with every line end as a newline."""
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("is not UTF-8 text; if it is text, save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def read_text(path: str | Path) -> str:
    """Return the text of a small file."""
    return decode_text(read_bytes(Path(path)))


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Uses libyaml, which is ten times as fast, if PyYAML was built with it."""

    def construct_integer(self, node: yaml.ScalarNode) -> Any:
        return node.value if len(node.value) > _LONGEST_INTEGER else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)


class _TextLoader(_Loader):
    """Leaves every plain value as the text that it was written as."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        "<": yaml.SafeLoader.yaml_implicit_resolvers["<"]  # the merge key
    }


def parse_yaml_mapping(
    text: str, *, allow_repeats: bool = False, as_text: bool = False
) -> dict[str, Any]:
    """Parse a YAML document of `key: value` lines."""
    document = parse_yaml(text, allow_repeats=allow_repeats, as_text=as_text)
    if not isinstance(document, dict):
        raise InputError("expected YAML with lines of the form `key: value`")
    return {str(key): value for key, value in document.items()}


def parse_yaml(text: str, *, allow_repeats: bool = False, as_text: bool = False) -> Any:
    """Parse any YAML document."""
    try:
        check_yaml_structure(yaml.parse(text, _Loader), allow_repeats=allow_repeats)
        return yaml.load(text, _TextLoader if as_text else _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe_yaml_error(error, text)) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    except (LookupError, AttributeError, TypeError):
        raise InputError("not valid YAML: a value does not fit its !! tag") from None


def _describe_yaml_error(error: yaml.MarkedYAMLError, text: str) -> str:
    if not error.problem_mark:
        return f"not valid YAML: {error.problem}"
    lines = text.split("\n", error.problem_mark.line + 1)[: error.problem_mark.line + 1]
    top = next((line for line in lines if line.strip() and not line.startswith(("#", "---"))), "")
    hint = ""
    if lines[-1].lstrip(" ").startswith("\t"):
        hint = "; indent with spaces, not tabs"
    elif top and not set(top) & set(":{["):
        hint = "; a title must start with #"
    return f"line {len(lines)}: not valid YAML: {error.problem}{hint}"


def parse_json(text: str, to_object: Callable[[list[tuple[str, Any]]], Any] = dict) -> Any:
    """Parse JSON. `to_object` builds each object from its keys and values."""
    check_json_structure(text)
    try:
        return json.loads(text, object_pairs_hook=to_object)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        is_lax = text[error.pos : error.pos + 1] in ("/", "#", "]", "}")
        hint = "; JSON has no comments, and no comma after the last entry" if is_lax else ""
        if not text[: error.pos].strip():
            hint = hint or "; nothing may stand before the first {"
        elif re.search(r"\d,\d", text[max(error.pos - 2, 0) : error.pos + 1]):
            hint = "; write decimals with a point"
        raise InputError(f"{place}: not valid JSON: {error.msg}{hint}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON: a number is too long") from None


def is_stream(path: Path) -> bool:
    """Tell what must stay what it is: /dev/null, a pipe, or /dev/stdout wherever that leads."""
    with suppress(OSError):
        return path.exists() and (not path.is_file() or str(path.parent) in ("/dev", "/dev/fd"))
    return False


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a draft that replaces the file in one step, so a failure leaves the old one whole."""
    draft = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if is_stream(path):
            with path.open("wb") as file:
                yield file
            return
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a whole file through `replacing`."""
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def check_writable(path: Path) -> None:
    """Refuse a file that could not be written, without making its folder."""
    if not is_stream(path):
        folder = next(each for each in path.absolute().parents if os.access(each, os.F_OK))
        if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"{path}: cannot be written: {folder} is no writable folder")
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")


def check_folder(folder: Path, failure: str) -> None:
    """Find out now, and not after a long run, that nothing can be saved in a folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{failure}: {error.strerror}") from None
