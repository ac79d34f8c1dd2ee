"""Verify a written TIFF, a segment at a time, so that no second copy of a page is needed."""

from typing import BinaryIO

from inpaint_cli.arrays import Mask, bands
from inpaint_cli.files import ifd, markers
from inpaint_cli.files.formats.jpeg import blocks
from inpaint_cli.files.formats.tiff import jpeg, stale, tags, tree
from inpaint_cli.files.formats.tiff.codec import Codec
from inpaint_cli.files.formats.tiff.reading import mapped
from inpaint_cli.files.formats.tiff.writing import changed_in, is_fully_encoded, is_patched_in_place
from inpaint_cli.files.picture import Picture, parents
from inpaint_cli.files.verify import Mismatch, compare_pixels

#: An uncompressed strip of more bytes is read in parts. Scanners write a whole page as one.
LARGE = 1 << 22
#: Where the segments lie is no part of how they are coded.
_PLACES = {ifd.STRIP_OFFSETS, ifd.STRIP_SIZES, ifd.TILE_OFFSETS, ifd.TILE_SIZES, tags.SUB_IFDS}


def verify(stream: BinaryIO, pages: list[Picture], quality: int | None) -> None:
    with mapped(stream) as data:
        nodes, order, end = tree.nodes(data), ifd.Layout.of(data).order, len(data)
    if len(nodes) != len(pages):
        raise Mismatch(f"it has {len(nodes)} pictures instead of {len(pages)}")
    pairs = [(page, pages[at]) for page, at in zip(pages, parents(pages), strict=True)]
    if pages[0].native:
        pairs.sort(key=lambda pair: pair[0].native.index)
    in_place = bool(pages[0].native) and is_patched_in_place(pages)

    for (page, shown), node in zip(pairs, nodes, strict=True):
        if page.native is None:
            promised = tags.from_metadata(page.metadata)
        else:
            old = page.native.node.directory
            promised = old if in_place else stale.kept(old, shown)
        codec = Codec(node.directory, order)
        differing = ifd.differing(promised, node.directory) - _PLACES
        is_recoded = not page.native or bool(differing & tags.ENCODING)
        may_differ = tags.ENCODING | (tags.MEANING if _became_rgb(page, codec) else set())
        if lost := differing - may_differ:
            raise Mismatch(f"its tag {min(lost)} is lost or altered")
        _compare_segments(stream, node.spans(codec.grid, end), codec, page, is_recoded, quality)


def _became_rgb(page: Picture, codec: Codec) -> bool:
    was_ycbcr = page.native and tags.photometric(page.native.node.directory) == tags.YCBCR
    return bool(was_ycbcr) and tags.photometric(codec.directory) == tags.RGB


def _compare_segments(
    stream: BinaryIO,
    spans: list[tree.Span],
    codec: Codec,
    page: Picture,
    is_recoded: bool,
    quality: int | None,
) -> None:
    """A segment with the same coding and the same bytes has the same pixels for every reader."""
    samples, changed, grid = page.stored(), changed_in(page), codec.grid
    if samples.shape != grid.shape or samples.itemsize != grid.dtype.itemsize:
        raise Mismatch("its size, its channels or their depth differ")
    fully_encoded = is_fully_encoded(codec, quality)
    olds = None if is_recoded else page.native.segments
    hits = grid.touched(changed)
    for at, (window, (start, size)) in enumerate(zip(grid.windows(), spans, strict=True)):
        stream.seek(start)
        if codec.is_plain and not grid.is_tiled and size == samples[window].nbytes > LARGE:
            for rows in bands(own := samples[window]):
                found = codec.decode(stream.read(own[rows].nbytes), own[rows].shape)
                compare_pixels(own[rows], found, True, page.white)
            continue
        segment = stream.read(size)
        if olds and not hits[at] and not fully_encoded:
            if segment != olds[at].tobytes():
                raise Mismatch("a strip or tile that had no damage differs")
        elif segment or hits[at] or not page.native:
            had_blocks = bool(olds and olds[at])
            exact = not fully_encoded and _exact(codec, segment, changed[window[:2]], had_blocks)
            compare_pixels(samples[window], codec.decode(segment, window.shape), exact, page.white)


def _exact(codec: Codec, segment: bytes, changed: Mask, had_blocks: bool) -> Mask | bool:
    if codec.compression not in jpeg.COMPRESSIONS or not jpeg.is_lossy(segment):
        return True
    frame = markers.frame_of(markers.split(segment)[0])[1]
    return had_blocks and ~blocks.reach(changed, frame)
