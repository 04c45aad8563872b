"""Copies of a bag's storage files, made readable up to where a crash or a copy has cut them."""

import importlib
import io
import shutil
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

MCAP_MAGIC = b"\x89MCAP0\r\n"
_HEADER, _FOOTER, _CHUNK, _DATA_END = 0x01, 0x02, 0x06, 0x0F  # MCAP's opcodes
_RECORD = struct.Struct("<BQ")  # its opcode and its length
_CHUNK_HEAD = struct.Struct("<QQQII")  # two times, a size, a checksum, the compression's length
_JOURNALS = "-wal", "-journal"


def zstd() -> Any:
    """Return the module that rosbags brings along."""
    return importlib.import_module(
        ("compression" if sys.version_info >= (3, 14) else "backports") + ".zstd"
    )


def unpack(packed: Path, copy: Path) -> bool:
    """Decompress as much of a zstd file as there is. Return whether that was all."""
    with zstd().open(packed) as source, copy.open("wb") as target:
        try:
            while block := source.read1(2**16):
                target.write(block)
        except EOFError:
            return False
    return True


def is_mcap_cut(path: Path) -> bool:
    """Return whether an MCAP file lacks its end."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(MCAP_MAGIC), 1))
        return file.read() != MCAP_MAGIC


def mend_mcap(path: Path, copy: Path) -> None:
    """Copy the whole records, also those of a last, broken chunk, and add an end with no index."""
    with path.open("rb") as source, copy.open("wb") as target:
        target.write(source.read(len(MCAP_MAGIC)))
        for opcode, body, is_whole in _records(source, path.stat().st_size):
            if opcode in (_DATA_END, _FOOTER):
                break
            parts = [(opcode, body, is_whole)]
            if opcode == _CHUNK and not is_whole:
                inner = _start_of_chunk(body)
                parts = list(_records(io.BytesIO(inner), len(inner)))
            target.writelines(_RECORD.pack(op, len(data)) + data for op, data, ok in parts if ok)
        for opcode, length in (_DATA_END, 4), (_FOOTER, 20):
            target.write(_RECORD.pack(opcode, length) + bytes(length))
        target.write(MCAP_MAGIC)


def _records(file: BinaryIO, size: int) -> Iterator[tuple[int, bytes, bool]]:
    """A file that was not flushed may end in zeros, which are no opcode."""
    while len(head := file.read(_RECORD.size)) == _RECORD.size and head[0] >= _HEADER:
        opcode, length = _RECORD.unpack(head)
        body = file.read(min(length, size))
        yield opcode, body, len(body) == length


def _start_of_chunk(body: bytes) -> bytes:
    if len(body) < _CHUNK_HEAD.size:
        return b""
    end = _CHUNK_HEAD.size + _CHUNK_HEAD.unpack_from(body)[-1]
    compression, data = body[_CHUNK_HEAD.size : end], body[end + 8 :]
    if compression == b"zstd":
        return bytes(zstd().ZstdDecompressor().decompress(data))
    if compression == b"lz4":
        return bytes(importlib.import_module("lz4.frame").LZ4FrameDecompressor().decompress(data))
    return data


def is_database_unfinished(path: Path) -> bool:
    """Return whether an SQLite file has a journal beside it, or is shorter than it says."""
    with path.open("rb") as file:
        head = file.read(32).ljust(32, b"\xff")
    page, pages = struct.unpack_from(">H10xI", head, 16)
    journals = (Path(f"{path}{suffix}") for suffix in _JOURNALS)
    is_open = any(each.is_file() and each.stat().st_size for each in journals)
    return is_open or path.stat().st_size < (65536 if page == 1 else page) * pages


def mend_database(path: Path, copy: Path) -> None:
    """Copy each table as far as it can be read. SQLite replays the journal, on a copy too."""
    draft = copy.with_suffix(".draft")
    for suffix in "", *_JOURNALS:
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{path}{suffix}", f"{draft}{suffix}")
    with closing(sqlite3.connect(draft)) as source, closing(sqlite3.connect(copy)) as target:
        source.execute("PRAGMA writable_schema = ON")  # or it refuses a file that is too short
        tables = dict(source.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'"))
        for name in tables.keys() & {"schema", "topics", "message_definitions", "messages"}:
            target.execute(tables[name])
            with suppress(sqlite3.DatabaseError):
                for row in source.execute(f"SELECT * FROM {name}"):
                    target.execute(f"INSERT INTO {name} VALUES ({','.join('?' * len(row))})", row)
        target.commit()
