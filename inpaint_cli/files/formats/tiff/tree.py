"""Find every picture in a TIFF: along its chain of directories, in SubIFDs, and in stacks."""

import contextlib
import json
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import ifd
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.tiff import tags
from inpaint_cli.files.formats.tiff.grid import Grid

#: Where a segment starts in the file, and its length. One that a sparse file leaves out has none.
Span = tuple[int, int]


@dataclass(frozen=True)
class Node:
    directory: ifd.Directory
    #: The index of the node whose SubIFD this is.
    above: int | None = None
    #: Which plane this is of a stack whose planes follow one another and share one directory.
    plane: int = 0

    def spans(self, grid: Grid, end: int) -> list[Span]:
        """The segments, in a file of ``end`` bytes."""
        starts, sizes = (ifd.values(self.directory, t).tolist() for t in self.segment_tags)
        count = math.prod(grid.counts)
        is_raw = tags.compression(self.directory) == tags.NONE
        if count == len(starts) == 1 and starts[0]:
            # libtiff forgives a lone strip its missing or too small size.
            least = grid.cell[0] * grid.row_bytes() if is_raw else 0
            is_subsampled = ifd.number(self.directory, tags.PHOTOMETRIC) == tags.YCBCR
            if not any(sizes) or (sizes[0] < least and not is_subsampled):
                sizes = [least or end - starts[0]]
        if min(len(starts), len(sizes)) < count:
            raise ValueError("some strips or tiles are not listed")
        shift = self.plane * (starts[count - 1] + sizes[count - 1] - starts[0])
        listed = zip(starts[:count], sizes, strict=False)
        spans = [(start + shift, size) if start and size else (0, 0) for start, size in listed]
        if any(start + size > end or min(start, size) < 0 for start, size in spans):
            raise ValueError("pixel data runs past the end")
        return spans

    @property
    def segment_tags(self) -> tuple[int, int]:
        if ifd.TILE_OFFSETS in self.directory:
            return ifd.TILE_OFFSETS, ifd.TILE_SIZES
        return ifd.STRIP_OFFSETS, ifd.STRIP_SIZES


def nodes(data: Buffer) -> list[Node]:
    """In the file's order, each directory being followed by its SubIFDs."""
    found: list[Node] = []
    _add_chain(found, data, set())
    if not found:
        raise ValueError("it has no pixels")
    if any(node.above is not None for node in found):
        return found
    return [plane for node in found for plane in _planes(node, len(found), len(data))]


def _add_chain(
    found: list[Node],
    data: Buffer,
    seen: set[int],
    start: int | None = None,
    above: int | None = None,
) -> None:
    for directory in ifd.chain(data, start, seen):
        index = len(found)
        found.append(Node(directory, above))
        for below in ifd.values(directory, tags.SUB_IFDS).tolist():
            # Programs that copy tags blindly leave SubIFDs that point nowhere.
            with contextlib.suppress(ValueError, struct.error):
                _add_chain(found, data, seen, below, index)


def _planes(node: Node, directories: int, end: int) -> Iterator[Node]:
    """MetaMorph, ImageJ and tifffile may describe only the first plane of a stack."""
    directory, count = node.directory, 1
    description = tags.text(directory, tags.DESCRIPTION)
    area = ifd.number(directory, ifd.HEIGHT) * ifd.number(directory, ifd.WIDTH)
    if tags.METAMORPH_PLANES in directory and directories == 1:
        count = len(ifd.values(directory, tags.METAMORPH_PLANES)) // 2
    elif stated := re.match(r"(?s)ImageJ=.*?\bimages=(\d+)", description):
        if 1 < directories < int(stated[1]):
            raise ValueError("some of its pages are missing")
        count = int(stated[1]) if directories == 1 else 1
    elif '"truncated": true' in description:
        samples = area * ifd.number(directory, tags.CHANNELS, 1)
        count = math.prod(json.loads(description)["shape"]) // samples
    if count > 1 and tags.compression(directory) != tags.NONE:
        raise InpaintError(
            "it is a compressed stack with one set of tags; save it with a page per slice"
        )
    if count > 1 and count * area > 8 * end:
        raise ValueError("some of its planes are missing")
    yield node
    yield from (replace(node, plane=plane) for plane in range(1, count))
