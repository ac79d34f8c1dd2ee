"""Decode the pictures of a TIFF."""

import contextlib
import io
import mmap
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import ifd
from inpaint_cli.files.coding import Coding, Levels, Palette, SignedChroma
from inpaint_cli.files.formats.tiff import jpeg, roles, tags, tree
from inpaint_cli.files.formats.tiff.grid import Grid
from inpaint_cli.files.formats.tiff.samples import (
    Native,
    is_subsampled,
    samples_by_libtiff,
    samples_of,
)
from inpaint_cli.files.formats.tiff.tree import Node
from inpaint_cli.files.nodata import BandValues
from inpaint_cli.files.picture import COLOUR_CHANNELS, Colour, Picture

_COLOURS: dict[int, Colour] = {
    tags.WHITE_IS_ZERO: "grey",
    tags.BLACK_IS_ZERO: "grey",
    tags.MASK: "grey",
    tags.RGB: "RGB",
    tags.PALETTE: "RGB",
    tags.CMYK: "CMYK",
    tags.LAB: "Lab",
}


@contextlib.contextmanager
def mapped(stream: BinaryIO) -> Iterator[Any]:
    """The stream's bytes, of which only those that are looked at are read."""
    try:
        view = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError):
        yield stream.getvalue() if isinstance(stream, io.BytesIO) else stream.read()
        return
    try:
        yield view
    finally:
        with contextlib.suppress(BufferError):  # An exception on its way may still point into it.
            view.close()


def measure(stream: BinaryIO) -> tuple[int, int]:
    with mapped(stream) as data:
        directories = [node.directory for node in tree.nodes(data)]
    pixels = size = 0
    for directory in directories:
        area = ifd.number(directory, ifd.HEIGHT) * ifd.number(directory, ifd.WIDTH)
        # A tile is decoded whole, however little of it the picture takes up.
        tile = ifd.number(directory, tags.TILE_LENGTH) * ifd.number(directory, tags.TILE_WIDTH)
        area = tile if tile > max(area, tags.LARGEST_USUAL_TILE) else area
        depth = -(-ifd.number(directory, tags.BITS, 1) // 8)
        pixels, size = pixels + area, size + area * depth * ifd.number(directory, tags.CHANNELS, 1)
    return pixels, max(size // max(pixels, 1), 1)


def decode(data: bytes) -> list[Picture]:
    nodes = tree.nodes(data)
    first = nodes[0].directory
    found = [_if_readable(data, index, nodes) for index in range(len(nodes))]
    pictures = [picture for picture in found if picture]
    main, *others = roles.assigned(pictures)
    if tags.DNG_VERSION in first:  # Its first directory speaks for the whole file.
        if roles.is_reduced(main.native.node.directory):
            raise ValueError("it has nothing but a preview")
        told = tags.to_metadata(tags.without_dangling(first), main.native.codec.order)
        main = replace(main, metadata=told, native_only=("DNG tags",))
    listed = sum(len(ifd.values(node.directory, tags.SUB_IFDS)) for node in nodes)
    if len(pictures) < len(nodes) or listed > sum(node.above is not None for node in nodes):
        main = replace(main, lost=(*main.lost, "a layer, or a preview that cannot be read,"))
    return [main, *others]


def _if_readable(data: bytes, index: int, nodes: list[Node]) -> Picture | None:
    """A page must be read. A preview that cannot be is left out, as is a layer."""
    node, first = nodes[index], nodes[0].directory
    directory, is_below = node.directory, node.above is not None
    if tags.photometric(directory) == tags.COLOUR_FILTERS and (
        tags.DNG_VERSION in first or is_below
    ):
        raise InpaintError("it is a camera's raw picture; develop it to TIFF or a linear DNG")
    if is_below and tags.SKETCHBOOK_LAYERS in first:
        return None
    try:
        return _picture(Native(data, index, node, node.spans(Grid.of(directory), len(data))))
    except (ValueError, RuntimeError):
        is_old_jpeg = tags.OLD_JPEG_STREAM in directory
        is_preview = (
            roles.is_reduced(directory) or is_old_jpeg or (is_below and not roles.is_reduced(first))
        )
        if index and is_preview and not ifd.number(directory, tags.SUBFILE_TYPE) & roles.MASK:
            return None
        if is_old_jpeg:
            raise InpaintError(jpeg.WITHDRAWN) from None
        raise


def _picture(native: Native) -> Picture:
    directory, codec = native.node.directory, native.codec
    nodata = tags.nodata(directory)
    photometric = tags.photometric(directory)
    is_jpeg_triple = codec.compression in jpeg.COMPRESSIONS and codec.grid.cell[2] == 3
    if is_subsampled(codec):
        samples, photometric = samples_by_libtiff(native), tags.RGB
    else:
        samples = samples_of(native, codec, nodata)
        photometric = tags.RGB if photometric == tags.YCBCR and is_jpeg_triple else photometric
    if photometric == tags.LINEAR_RAW:
        photometric = tags.RGB if samples.shape[2] > 2 else tags.BLACK_IS_ZERO
    coding = _coding(samples, codec.grid.bits, photometric, directory, nodata)
    pixels = coding.decode(samples) if coding else samples

    colour = _COLOURS.get(photometric, "multi-band")
    extras = ifd.values(directory, tags.EXTRA_SAMPLES).tolist()
    first_extra = pixels.shape[2] - len(extras)
    alphas = [at for at, kind in enumerate(extras, first_extra) if kind in (1, 2) and at > 0]
    is_negative = photometric == tags.WHITE_IS_ZERO and not getattr(coding, "inverted", False)
    if is_negative or pixels.shape[2] < COLOUR_CHANNELS[colour]:
        colour = "multi-band"

    cell = ifd.values(directory, tags.FILTER_CELL).tolist()
    kept = tags.without_dangling(directory)
    notes = ifd.values(directory, tags.GDAL_METADATA).tobytes()
    lost = {
        "a corrupt EXIF directory": len(kept) < len(directory),
        "the YCbCr coding (the picture became RGB)": is_subsampled(codec),
        "the offsets within the camera's MakerNote": tags.has_maker_note(kept),
    }
    return Picture(
        pixels,
        colour,
        alpha=alphas[0] if alphas else None,
        premultiplied=tags.ASSOCIATED_ALPHA in extras,
        mosaic=photometric == tags.COLOUR_FILTERS and pixels.shape[2] == 1 and cell == [2, 2],
        coding=coding,
        orientation=ifd.number(directory, ifd.ORIENTATION, 1),
        nodata=nodata,
        band_nodata=BandValues.of_colour(notes, samples.shape[2]),
        metadata=tags.to_metadata(kept, codec.order),
        native=native,
        native_only=tags.native_only(directory),
        lost=tuple(name for name, applies in lost.items() if applies),
    )


def _coding(
    samples: Array, bits: int, photometric: int, directory: ifd.Directory, nodata: float | None
) -> Coding | None:
    if samples.dtype.kind != "u":
        return None
    if photometric == tags.LAB:
        return SignedChroma()
    if photometric == tags.PALETTE:
        if samples.shape[2] > 1:
            raise InpaintError("it has a palette and further channels; save it as RGB")
        table = ifd.values(directory, tags.COLOUR_MAP).reshape(3, -1).T
        # The map should have 16 bits, but some writers put 8 in it.
        table = (table >> 8 if table.max() > 255 else table).astype("u1")
        return Palette(table, samples, () if nodata is None else (nodata,))
    inverted = photometric == tags.WHITE_IS_ZERO and samples.shape[2] == 1
    return Levels((1 << bits) - 1, inverted) if inverted or bits < 8 * samples.itemsize else None
