"""A PNG as its chunks. Pillow's writer would drop most of them, and cut colour to 8 bits."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import imagecodecs

from inpaint_cli.files.atomic import Buffer

SIGNATURE = b"\x89PNG\r\n\x1a\n"

Chunk = tuple[bytes, bytes]


class Stored(NamedTuple):
    """A frame of an animation as the file has it."""

    control: bytes
    pieces: list[Buffer]


def _checksum(name: bytes, body: Any) -> bytes:
    start = zlib.crc32(name)
    return (imagecodecs.deflate_crc32(body, start) if len(body) else start).to_bytes(4)


def split(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    view, position = memoryview(data), len(SIGNATURE)
    while position + 12 <= len(data):
        length, name = struct.unpack_from(">I4s", data, position)
        if name == b"IEND":
            return
        end = position + 8 + length
        if end + 4 > len(data):
            break
        if _checksum(name, view[position + 8 : end]) != view[end : end + 4]:
            raise ValueError(f"wrong checksum in the chunk {name!r}")
        yield name, view[position + 8 : end]
        position = end + 4
    raise ValueError("it ends early")


def packed(contents: Sequence[tuple[bytes, Buffer]]) -> list[Buffer]:
    parts: list[Buffer] = [SIGNATURE]
    for name, body in [*contents, (b"IEND", b"")]:
        parts += [len(body).to_bytes(4) + name, body, _checksum(name, body)]
    return parts
