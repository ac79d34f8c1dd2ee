"""The boxes that HEIF and JPEG 2000 files are made of: a length, a name and a body.

The codecs' libraries write only the boxes that they know, so the others are copied here.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Box(NamedTuple):
    name: bytes
    body: bytes


def split(data: bytes) -> Iterator[Box]:
    position = 0
    while position + 8 <= len(data):
        length, start = int.from_bytes(data[position : position + 4]), position + 8
        if length == 1:  # The true length follows, in 64 bits.
            length, start = int.from_bytes(data[start : start + 8]), start + 8
        end = position + length if length else len(data)
        if not start <= end <= len(data):
            raise ValueError("it ends early")
        yield Box(data[position + 4 : position + 8], data[start:end])
        position = end


def packed(boxes: Iterable[tuple[bytes, bytes]]) -> bytes:
    return b"".join((len(body) + 8).to_bytes(4) + name + body for name, body in boxes)
