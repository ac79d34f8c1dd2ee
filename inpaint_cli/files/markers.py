"""The marker segments of a JPEG stream, which TIFF, EXIF and other containers embed too.

Pillow and jpeglib list some segments, but neither says where they lie or writes them all back.
"""

import re
import struct
from collections.abc import Iterable, Iterator

from inpaint_cli.files.atomic import Buffer

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2, APP13, APP14, APP15 = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xEF
BASELINE, EXTENDED, PROGRESSIVE, LOSSLESS = 0xC0, 0xC1, 0xC2, 0xC3
HUFFMAN, QUANTISATION, START_OF_SCAN, COMMENT = 0xC4, 0xDB, 0xDA, 0xFE
FRAMES = set(range(0xC0, 0xD0)) - {HUFFMAN, 0xC8, 0xCC}
LONGEST_SEGMENT = 65533

#: Any marker but a restart. In coded data, 0xFF is followed by a zero.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
_OPENING = re.compile(rb"\xff\xd8\xff[\xc0-\xc4\xdb\xdd\xe0-\xef\xfe]")

Segment = tuple[int, bytes]


def walk(data: Buffer, start: int = 0) -> Iterator[tuple[int, int, int]]:
    """Each marker of the stream at ``start``, up to its end, with where its segment lies."""
    position = start + len(START)
    while found := _MARKER.search(data, position):
        at, marker = found.start(), data[found.start() + 1]
        is_bare = marker in (START[1], END[1])
        position = at + 2 + (0 if is_bare else int.from_bytes(data[at + 2 : at + 4]))
        yield marker, at, position
        if marker == END[1]:
            return


def split(data: Buffer) -> tuple[list[Segment], int]:
    """The segments before the first scan, and where that starts."""
    segments: list[Segment] = []
    for marker, start, stop in walk(data):
        if marker in (START_OF_SCAN, END[1]):
            return segments, start
        if marker != START[1]:
            segments.append((marker, bytes(data[start + 4 : stop])))
    raise ValueError("it ends early")


def end_of(data: Buffer, start: int = 0) -> int:
    """Where the stream at ``start`` ends."""
    ends = (stop for marker, _, stop in walk(data, start) if marker == END[1])
    return next(ends, len(data))


def packed(segments: Iterable[Segment]) -> bytes:
    return b"".join(
        struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments
    )


def is_metadata(marker: int) -> bool:
    return marker == COMMENT or APP0 <= marker <= APP15


def is_progressive(process: int) -> bool:
    """With Huffman or with arithmetic coding."""
    return process in (PROGRESSIVE, PROGRESSIVE + 8)


def bare(stream: bytes) -> bytes:
    """The stream without its metadata, and without stray bytes between its first segments."""
    segments, position = split(stream)
    parts = [START, packed(segment for segment in segments if not is_metadata(segment[0]))]
    for marker, start, stop in walk(stream, position - len(START)):
        if is_metadata(marker):
            parts.append(stream[position:start])
            position = stop
    return b"".join([*parts, stream[position:]])


def frame_of(segments: Iterable[Segment]) -> Segment:
    """The segment that gives the coding process, the size and the components."""
    for marker, body in segments:
        if marker in FRAMES:
            return marker, body
    raise ValueError("it has no frame header")


def embedded(data: bytes) -> Iterator[tuple[slice, tuple[int, int]]]:
    """The JPEG pictures that lie anywhere in other data, each with its height and width."""
    position = 0
    while found := _OPENING.search(data, position):
        start, position = found.span()
        try:
            _, frame = frame_of(split(memoryview(data)[start:])[0])
            bits, height, width, components = struct.unpack_from(">BHHB", frame)
        except (ValueError, struct.error):
            continue
        if bits == 8 and height and width and len(frame) == 6 + 3 * components:
            position = end_of(data, start)
            yield slice(start, position), (height, width)
