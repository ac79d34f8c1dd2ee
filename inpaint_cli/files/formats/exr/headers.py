"""An OpenEXR file's headers as their bytes.

The Python library would change the types of some attributes and refuse others, so the pixels that
it writes are put under the original headers.
"""

import re
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

MULTI_PART = 0x1000
#: The magic number, then the version and the flags.
PREAMBLE = struct.Struct("<4sI")
OFFSET_BYTES = 8
#: A name, eight bytes for the type, and the sampling.
_CHANNEL = re.compile(rb"[^\0]+\0.{8}(.{8})", re.DOTALL)


class Attribute(NamedTuple):
    kind: bytes
    value: bytes


Header = dict[bytes, Attribute]


@dataclass(frozen=True)
class Headers:
    preamble: bytes
    parts: list[Header]

    @classmethod
    def of(cls, data: bytes) -> "Headers":
        headers, position = cls(data[: PREAMBLE.size], []), PREAMBLE.size
        while data[position] and (headers.is_multi_part or not headers.parts):
            headers.parts.append(header := {})
            while data[position]:
                name_end = data.index(0, position)
                kind_end = data.index(0, name_end + 1)
                start = kind_end + 5
                end = start + int.from_bytes(data[kind_end + 1 : start], "little")
                attribute = Attribute(data[name_end + 1 : kind_end], data[start:end])
                header[data[position:name_end]], position = attribute, end
            position += 1
        return headers

    @property
    def is_multi_part(self) -> bool:
        return bool(PREAMBLE.unpack(self.preamble)[1] & MULTI_PART)

    def packed(self) -> bytes:
        pieces = [self.preamble]
        for header in self.parts:
            for name, (kind, value) in header.items():
                pieces += [name, b"\0", kind, b"\0", len(value).to_bytes(4, "little"), value]
            pieces.append(b"\0")
        return b"".join(pieces) + bytes(self.is_multi_part)


def window(header: Header) -> tuple[int, int, int, int]:
    """The top, left, bottom and right of a part's pixels. The last two lie just outside."""
    left, top, right, bottom = struct.unpack("<4i", header[b"dataWindow"].value)
    return top, left, bottom + 1, right + 1


def samplings(header: Header) -> list[tuple[int, int]]:
    """For each channel, the steps between its samples across and down."""
    return [struct.unpack("<ii", steps) for steps in _CHANNEL.findall(header[b"channels"].value)]


def _offsets(data: bytes, start: int) -> list[int]:
    """The table of where each chunk of pixels lies, which ends where the first one starts."""
    found, first = [], len(data)
    while start < first:
        (offset,) = struct.unpack_from("<Q", data, start)
        start += OFFSET_BYTES
        found.append(offset)
        first = min(first, offset)
    return found


def under(headers: Headers, written: bytes) -> bytes:
    """The pixels of a file that was just written, under other headers."""
    head, start = headers.packed(), len(Headers.of(written).packed())
    table = np.array(_offsets(written, start), "<i8") + len(head) - start
    return b"".join([head, table.tobytes(), written[start + table.nbytes :]])
