"""Reading a TFMessage straight from its bytes, which is far cheaper than rclpy's objects.

The bytes are CDR: four of header, and then each field aligned to its size from there.
"""

import struct
from typing import NamedTuple

from grid_core.errors import InputError

_HEADER = 4
_LAYOUTS = {
    encoding: tuple(struct.Struct(order + fields) for fields in ("I", "iI", "7d"))
    for encoding, order in ((b"\x00\x00", ">"), (b"\x00\x01", "<"))
}


class TfLink(NamedTuple):
    """One transform."""

    parent: str
    child: str
    stamp: float  # s
    values: tuple[float, ...]  # x y z qx qy qz qw


def links_in(data: bytes) -> list[TfLink]:
    """Return the transforms of a serialized message."""
    try:
        count, time, transform = _LAYOUTS[data[:2]]
        links, at = [], _HEADER + count.size
        for _ in range(count.unpack_from(data, _HEADER)[0]):
            seconds, nanoseconds = time.unpack_from(data, at)
            names, at = [], at + time.size
            for _ in range(2):
                at += -at % count.size + count.size
                length = count.unpack_from(data, at - count.size)[0]  # with a closing zero
                names.append(data[at : at + length - 1].decode(errors="replace").lstrip("/"))
                at += length
            at += -(at - _HEADER) % 8
            values = transform.unpack_from(data, at)
            links.append(TfLink(names[0], names[1], seconds + nanoseconds / 1e9, values))
            at += transform.size
    except (KeyError, struct.error):
        raise InputError("is not a TFMessage in plain CDR") from None
    return links
