"""From a PNG's compressed stream to its samples, and back."""

import contextlib
import struct
from functools import cache
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

from inpaint_cli.arrays import Array, chunks
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Coding, ColourKey, Levels, Palette, pack_rows
from inpaint_cli.files.formats.png.chunks import packed

HEADER = struct.Struct(">IIBBxxB")
GREY, RGB, INDEXED, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
CHANNELS = {GREY: 1, GREY_ALPHA: 2, RGB: 3, RGBA: 4}
#: First row, first column, row step and column step of each interlaced pass.
ADAM7 = (
    *((0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4)),
    *((2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1)),
)
PIECE_BYTES = 1 << 20
LIBPNG_LONGEST_SIDE = 1_000_000


class Header(NamedTuple):
    width: int
    height: int
    bits: int
    colour_type: int
    interlaced: int = 0


def inflated(header: Header, stream: bytes) -> Array:
    width, height, bits, colour_type, interlaced = header
    if interlaced:
        _silence_interlace_warning()
    # Labelled as grey, a palette's indices come back from libpng as they are.
    colour_type = GREY if colour_type == INDEXED else colour_type
    # libdeflate inflates twice as fast as libpng's zlib, which then has only the filters to undo.
    most = height * (width * CHANNELS[colour_type] * bits // 8 + 8)
    with contextlib.suppress(imagecodecs.DeflateError):  # zlib forgives more, or names the fault.
        stream = bytes(imagecodecs.deflate_encode(imagecodecs.deflate_decode(stream, out=most), 0))
    bare = HEADER.pack(*header._replace(colour_type=colour_type))
    data = b"".join(packed([(b"IHDR", bare), *((b"IDAT", piece) for piece in _pieces(stream))]))
    is_long = max(width, height) > LIBPNG_LONGEST_SIDE
    samples: Array = _by_pillow(data, bits) if is_long else imagecodecs.png_decode(data)
    return np.atleast_3d(samples >> 8 - bits if bits < 8 else samples)


@cache
def _silence_interlace_warning() -> None:
    """libpng reads interlaced files well, but warns of each that imagecodecs did not ask it to."""
    import logging

    logging.getLogger("imagecodecs").addFilter(lambda line: "Interlace" not in line.getMessage())


def _by_pillow(data: bytes, bits: int) -> Array:
    from inpaint_cli.files.pillow import open_image

    image = open_image(data, "PNG")
    if bits > 8 and len(image.getbands()) > 1:
        raise InpaintError(
            f"a PNG with several 16-bit channels can be read only up to {LIBPNG_LONGEST_SIDE:,} "
            "pixels a side; split it, or save it as TIFF"
        )
    return np.asarray(image.convert("L") if bits == 1 else image)


def deflated(header: Header, samples: Array) -> list[Buffer]:
    passes = ADAM7 if header.interlaced else [(0, 0, 1, 1)]
    grids = (samples[top::down, left::right] for top, left, down, right in passes)
    lines = [_filtered(grid, header.bits) for grid in grids if grid.size]
    # libdeflate at its fastest level is twice as quick as zlib's run-length mode, and smaller.
    raw: Any = lines[0] if len(lines) == 1 else np.concatenate(lines)
    return _pieces(imagecodecs.deflate_encode(raw, level=1))


def _pieces(stream: Buffer) -> list[Buffer]:
    view = memoryview(stream)
    return [view[part] for part in chunks(len(view), PIECE_BYTES)]


def _filtered(samples: Array, bits: int) -> Array:
    """Scanlines under the Up filter, which NumPy applies and libpng undoes at full speed."""
    rows = pack_rows(samples, bits)
    lines = np.empty((len(rows), rows.shape[1] + 1), np.uint8)
    lines[:, 0], lines[0, 1:] = 2, rows[0]
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    return lines.ravel()


def coding_of(header: Header, samples: Array, named: dict[bytes, bytes]) -> Coding | None:
    bits, colour_type = header.bits, header.colour_type
    transparency = named.get(b"tRNS")
    if colour_type == INDEXED:
        table = np.frombuffer(named[b"PLTE"], np.uint8).reshape(-1, 3)[: 1 << bits]
        if transparency is not None:
            alpha = np.frombuffer(transparency.ljust(len(table), b"\xff"), np.uint8, len(table))
            table = np.column_stack([table, alpha])
        return Palette(table, samples)
    levels = Levels((1 << bits) - 1)
    if transparency is not None and colour_type in (GREY, RGB):
        return ColourKey(np.frombuffer(transparency, ">u2") & levels.top, levels)
    return levels if bits < 8 else None
