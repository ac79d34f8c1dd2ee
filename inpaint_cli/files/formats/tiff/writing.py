"""Write a TIFF: the segments that hold a filled pixel anew, and all else as it was."""

from dataclasses import replace

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import ifd
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.tiff import jpeg, stale, tags
from inpaint_cli.files.formats.tiff.assembly import Entry, assemble, ghost_of
from inpaint_cli.files.formats.tiff.codec import WEBP, Codec
from inpaint_cli.files.formats.tiff.samples import Native, is_subsampled
from inpaint_cli.files.formats.tiff.tree import Node
from inpaint_cli.files.ifd import Directory, Field
from inpaint_cli.files.picture import COLOUR_CHANNELS, Picture, parents
from inpaint_cli.runtime import note

#: A new strip holds about this many bytes, which is plenty for Deflate.
STRIP_BYTES = 1 << 18
#: The kinds of TIFF that only their own programs can make, and a tag that each one has.
DIALECTS = {"dng": tags.DNG_VERSION, "stk": tags.METAMORPH_PLANES, "lsm": tags.ZEISS, "svs": 270}
_PHOTOMETRIC = {"RGB": tags.RGB, "CMYK": tags.CMYK, "Lab": tags.LAB}


def for_extension(pages: list[Picture], extension: str) -> list[Picture]:
    held = {tag for page in pages if page.native for tag in page.native.node.directory}
    if extension in DIALECTS and DIALECTS[extension] not in held:
        raise InpaintError(f"only a .{extension} file can be written as one; write .tif instead")
    if extension == "dng" or tags.DNG_VERSION not in held:
        return pages
    note("a plain TIFF has the DNG's linear samples, without its previews and its own tags")
    return [replace(pages[0], native=None, orientation=1, coding=None)]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    if pages[0].native is None:
        order: ifd.Order = ">" if (pages[0].metadata.exif or b"").startswith(b"MM") else "<"
        return assemble([_whole(page, _fresh(page), order) for page in pages], ifd.Layout(order))

    data = pages[0].native.data
    if is_patched_in_place(pages):
        return _in_place(pages, data)
    shown = {page.native.index: pages[at] for page, at in zip(pages, parents(pages), strict=True)}
    pages = sorted(pages, key=lambda page: page.native.index)
    indices = {page.native.index: at for at, page in enumerate(pages)}
    entries = []
    for page in pages:
        entry = _entry(page, quality)
        directory = stale.renewed(entry.node.directory, shown[page.native.index])
        entries.append(replace(entry, node=Node(directory, indices.get(page.native.node.above))))
    return assemble(entries, ifd.Layout.of(data), ghost_of(data))


def takes_quality(pages: list[Picture]) -> bool:
    return any(page.native and is_fully_encoded(page.native.codec, 1) for page in pages)


def is_patched_in_place(pages: list[Picture]) -> bool:
    """Whether nothing may move, as in microscopes' files, whose private data holds offsets."""
    nodes = [page.native.node for page in pages]
    is_private = tags.HOLD_OFFSETS & nodes[0].directory.keys() or any(n.plane for n in nodes)
    is_raw = all(tags.compression(node.directory) == tags.NONE for node in nodes)
    is_whole = all(size for page in pages for _, size in page.native.spans)
    return bool(is_private) and is_raw and is_whole


def _in_place(pages: list[Picture], data: bytes) -> list[Buffer]:
    patched = bytearray(data)
    for page in pages:
        for (start, _), new in zip(page.native.spans, _segments(page, None), strict=True):
            patched[start : start + len(new)] = new
    return [patched]


def is_fully_encoded(codec: Codec, quality: int | None) -> bool:
    """A quality applies to the lossy compressions."""
    return bool(quality) and codec.compression in jpeg.COMPRESSIONS | WEBP


def changed_in(page: Picture) -> Mask:
    changed = (
        np.broadcast_to(False, page.pixels.shape[:2]) if page.changed is None else page.changed
    )
    return page.turned_back(changed)


def _entry(page: Picture, quality: int | None) -> Entry:
    native: Native = page.native
    codec, directory = native.codec, dict(native.node.directory)
    if is_subsampled(codec) and page.changed is not None:
        rgb = {tag: directory[tag] for tag in directory.keys() - tags.MEANING - tags.ENCODING}
        rgb[tags.PHOTOMETRIC] = Field.of(ifd.SHORT, [tags.RGB])
        is_jpeg = codec.compression in jpeg.COMPRESSIONS
        return _whole(page, rgb, codec.order, tags.DEFLATE if is_jpeg else codec.compression)
    try:
        segments = _segments(page, quality)
    except InpaintError:
        raise
    except (ValueError, KeyError, RuntimeError, ImportError) as error:
        reason = f" ({error})" if isinstance(error, NotImplementedError) and error.args else ""
        note(
            f"TIFF compression {codec.compression} cannot be written here{reason}, "
            "so Deflate was used"
        )
        if tags.photometric(directory) == tags.YCBCR and page.colour == "RGB":
            directory = {tag: directory[tag] for tag in directory.keys() - tags.MEANING}
            directory[tags.PHOTOMETRIC] = Field.of(ifd.SHORT, [tags.RGB])
        return _whole(page, directory, codec.order, bits=codec.grid.bits)
    if is_fully_encoded(codec, quality):
        directory.pop(tags.JPEG_TABLES, None)
    return Entry(Node(directory), segments, [start for start, _ in native.spans])


def _segments(page: Picture, quality: int | None) -> list[Buffer]:
    codec, segments = page.native.codec, page.native.segments
    fully_encoded = is_fully_encoded(codec, quality)
    if page.changed is not None or fully_encoded:
        samples, changed, grid = page.stored(), changed_in(page), codec.grid
        for at, (window, hit) in enumerate(zip(grid.windows(), grid.touched(changed), strict=True)):
            if hit or (fully_encoded and segments[at]):
                here = changed[window[:2]]
                segments[at] = codec.encode(samples[window], segments[at], here, quality)
    return list(segments)


def _fresh(page: Picture) -> Directory:
    """The tags, other than those of the encoding, for a picture that was not a TIFF."""
    extras = range(COLOUR_CHANNELS[page.colour], page.pixels.shape[2])
    numbers = {
        tags.PHOTOMETRIC: [_PHOTOMETRIC.get(page.colour, tags.BLACK_IS_ZERO)],
        tags.EXTRA_SAMPLES: [tags.STRAIGHT_ALPHA * (at == page.alpha) for at in extras],
    }
    fields = {tag: Field.of(ifd.SHORT, values) for tag, values in numbers.items() if values}
    return tags.from_metadata(page.metadata) | fields


def _whole(
    page: Picture,
    old: Directory,
    order: ifd.Order,
    compression: int = tags.DEFLATE,
    bits: int = 0,
) -> Entry:
    """All of a page in new strips."""
    samples = page.stored()
    is_bilevel = samples.dtype == bool or getattr(page.coding, "top", 0) == 1
    samples = samples.view(np.uint8) if samples.dtype == bool else samples
    bits = bits or (1 if is_bilevel else 8 * samples.itemsize)
    (height, width, channels), kind = samples.shape, samples.dtype.kind
    is_predicted = kind != "f" and bits in (8, 16, 32) and compression == tags.DEFLATE
    shorts = {
        tags.BITS: [bits] * channels,
        tags.COMPRESSION: [compression],
        tags.CHANNELS: [channels],
        tags.PLANAR: [1],
        tags.PREDICTOR: [2] * is_predicted,
        tags.SAMPLE_FORMAT: ["uif".index(kind) + 1] * channels * (kind != "u"),
    }
    rows = max(STRIP_BYTES // samples[0].nbytes, 1)
    longs = {ifd.HEIGHT: height, ifd.WIDTH: width, tags.ROWS_PER_STRIP: min(rows, height)}
    directory = {tag: old[tag] for tag in old.keys() - tags.ENCODING}
    directory |= {tag: Field.of(ifd.SHORT, values) for tag, values in shorts.items() if values}
    directory |= {tag: Field.of(ifd.LONG, [value]) for tag, value in longs.items()}
    codec, changed = Codec(directory, order), changed_in(page)
    strips = [codec.encode(samples[window], b"", changed, None) for window in codec.grid.windows()]
    return Entry(Node(directory), strips)
