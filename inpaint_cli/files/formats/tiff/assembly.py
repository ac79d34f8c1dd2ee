"""Put a TIFF together: its directories first, and then the segments in the order that they had.

That keeps a cloud-optimised GeoTIFF one, and ImageJ's planes next to one another.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from inpaint_cli.files import ifd
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.tiff import tags
from inpaint_cli.files.formats.tiff.tree import Node
from inpaint_cli.files.ifd import Directory, Field, Layout

#: GDAL describes a cloud-optimised file in a text right after the header, which no tag points to.
_GHOST = re.compile(rb"GDAL_STRUCTURAL_METADATA_SIZE=(\d{6}) bytes\n")
#: Readers that map a file into memory want its samples to start at a multiple of their size.
ALIGNMENT = 16
LONGEST_CLASSIC = 2**32 - 1


@dataclass(frozen=True)
class Entry:
    #: Its ``above`` is an index among the entries.
    node: Node
    segments: Sequence[Buffer]
    #: Where each segment lay. One that lay nowhere follows the one before it.
    places: Sequence[int] = ()


def ghost_of(data: bytes) -> bytes:
    found = _GHOST.match(data, len(Layout.of(data).header(0)))
    return data[found.start() : found.end() + int(found[1])] if found else b""


def assemble(entries: Sequence[Entry], layout: Layout, ghost: bytes = b"") -> list[Buffer]:
    body, starts = _body(entries, ghost)
    length = sum(map(len, body))
    if length > LONGEST_CLASSIC:
        layout = Layout(layout.order, big=True)
    first = len(layout.header(0) + ghost)
    first += first % 2
    # How long a directory is does not depend on where anything lies.
    drafts = _directories(entries, starts, 0, [0] * len(entries), layout)
    *places, end = accumulate(map(len, drafts), initial=first)
    origin = end + -end % ALIGNMENT
    if origin + length > LONGEST_CLASSIC and not layout.big:
        return assemble(entries, Layout(layout.order, big=True), ghost)
    head = (layout.header(first) + ghost).ljust(first, b"\0")
    directories = _directories(entries, starts, origin, places, layout)
    return [head, *directories, bytes(origin - end), *body]


def _body(entries: Sequence[Entry], ghost: bytes) -> tuple[list[Buffer], list[list[int]]]:
    """All the segments, and where in them each one starts."""
    queue, place = [], 0
    for index, entry in enumerate(entries):
        place = next(filter(None, entry.places), place)
        for number in range(len(entry.segments)):
            place = (entry.places[number] if entry.places else 0) or place
            queue.append((place, index, number))

    body: list[Buffer] = []
    starts, position = [[0] * len(entry.segments) for entry in entries], 0
    has_leaders, has_trailers = b"=SIZE_AS_UINT4" in ghost, b"=LAST_4_BYTES_REPEATED" in ghost
    for _, index, number in sorted(queue):
        if segment := entries[index].segments[number]:
            leader = len(segment).to_bytes(4, "little") if has_leaders else b""
            trailer = bytes(segment[-4:]).ljust(4, b"\0") if has_trailers else b""
            starts[index][number] = position + len(leader)
            body += filter(None, (leader, segment, trailer))
            position += len(leader) + len(segment) + len(trailer)
    return body, starts


def _directories(
    entries: Sequence[Entry],
    starts: list[list[int]],
    origin: int,
    places: list[int],
    layout: Layout,
) -> list[bytes]:
    """Each entry's directory, to lie at its place, for segments that start at ``origin``."""
    kind = ifd.LONG8 if layout.big else ifd.LONG
    below: dict[int | None, list[int]] = {}
    for index, entry in enumerate(entries):
        below.setdefault(entry.node.above, []).append(index)
    following = dict(zip(below[None], below[None][1:], strict=False))

    packed = []
    for index, entry in enumerate(entries):
        sizes = [len(segment) for segment in entry.segments]
        offsets = [
            (origin + start) * bool(n) for start, n in zip(starts[index], sizes, strict=True)
        ]
        directory: Directory = {t: f for t, f in entry.node.directory.items() if t != tags.SUB_IFDS}
        for tag, numbers in zip(entry.node.segment_tags, (offsets, sizes), strict=True):
            directory[tag] = Field.of(kind, numbers)
        if index in below:
            directory[tags.SUB_IFDS] = Field.of(kind, [places[child] for child in below[index]])
        link = places[following[index]] if index in following else 0
        packed.append(ifd.pack(directory, layout, places[index], link))
    return packed
