"""PNG. libpng inflates the samples; the chunks are ours, so that each one is written back."""

import contextlib
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from inpaint_cli.arrays import Array, chunks
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Coding, ColourKey, Levels, Palette, pack_rows
from inpaint_cli.files.ifd import EXIF_PREFIX, exif_orientation
from inpaint_cli.files.picture import Metadata, Picture

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">IIBBBBB")
GREY, RGB, INDEXED, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
CHANNELS = {GREY: 1, GREY_ALPHA: 2, RGB: 3, RGBA: 4}
XMP_KEY = "XML:com.adobe.xmp"
INCH = 0.0254
COLOUR_CHUNKS = {b"gAMA", b"cHRM", b"cICP", b"mDCV", b"cLLI"}
#: Standard chunks that stay true when pixels change, although they are not marked safe to copy.
STILL_TRUE = COLOUR_CHUNKS | {
    *(b"PLTE", b"tRNS", b"iCCP", b"sRGB", b"sBIT", b"bKGD", b"hIST"),
    *(b"sPLT", b"tIME", b"pCAL", b"sCAL", b"sTER"),
}
#: First row, first column, row step and column step of each interlaced pass.
ADAM7 = (
    *((0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4)),
    *((2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1)),
)
#: Compressed text or a profile that inflates beyond this is a trap, and is not looked into.
LONGEST_TEXT = 1 << 26
IDAT_BYTES = 1 << 20

Chunk = tuple[bytes, bytes]


@dataclass(frozen=True)
class Native:
    bits: int
    colour_type: int
    interlaced: int
    before: list[Chunk]
    after: list[Chunk]


def measure(stream: BinaryIO) -> tuple[int, int]:
    width, height, bits, colour_type, *_ = HEADER.unpack_from(stream.read(29), 16)
    return width * height, CHANNELS.get(colour_type, 3) * max(bits // 8, 1)


def decode(data: bytes) -> list[Picture]:
    (_, header), *rest = _chunks(data)
    _, _, bits, colour_type, _, _, interlaced = HEADER.unpack(header)
    before: list[Chunk] = []
    after: list[Chunk] = []
    stream, lost = [], []
    for name, body in rest:
        if name == b"IDAT":
            stream.append(body)
        elif name == b"acTL":
            raise InpaintError("it is an animation; split it into frames and restore those")
        elif name in STILL_TRUE or name[3:].islower():
            (after if stream else before).append((name, bytes(body)))
        else:
            lost.append(f"the {name.decode('latin-1')} chunk, which describes the old pixels,")

    end = len(SIGNATURE) + sum(len(body) + 12 for body in (header, *(b for _, b in rest), b""))
    if data[end:].strip(b"\0\r\n"):
        lost.append("what follows the picture's end")

    samples = _samples(header, b"".join(stream))
    named = dict(before + after)
    metadata = _metadata(before + after)
    return [
        Picture.decoded(
            samples,
            _coding(samples, bits, colour_type, named),
            orientation=exif_orientation(metadata.exif),
            metadata=metadata,
            native=Native(bits, colour_type, interlaced, before, after),
            native_only=("PNG colour chunks",) * any(name in named for name in COLOUR_CHUNKS),
            lost=tuple(lost),
        )
    ]


def _samples(header: Buffer, stream: bytes) -> Array:
    width, height, bits, colour_type, _, _, interlaced = HEADER.unpack(header)
    # Labelled as grey, a palette's indices come back from libpng as they are.
    colour_type = GREY if colour_type == INDEXED else colour_type
    # libdeflate inflates twice as fast as libpng's zlib, which then has only the filters to undo.
    most = height * (width * CHANNELS[colour_type] * bits // 8 + 8)
    with contextlib.suppress(imagecodecs.DeflateError):  # zlib forgives more, or names the fault.
        stream = bytes(imagecodecs.deflate_encode(imagecodecs.deflate_decode(stream, out=most), 0))
    bare = HEADER.pack(width, height, bits, colour_type, 0, 0, interlaced)
    samples: Array = imagecodecs.png_decode(b"".join(_file([(b"IHDR", bare), *_idat(stream)])))
    return samples >> 8 - bits if bits < 8 else samples


def _idat(stream: Buffer) -> list[tuple[bytes, Buffer]]:
    view = memoryview(stream)
    return [(b"IDAT", view[part]) for part in chunks(len(view), IDAT_BYTES)]


def _checksum(name: bytes, body: Any) -> bytes:
    start = zlib.crc32(name)
    return (imagecodecs.deflate_crc32(body, start) if len(body) else start).to_bytes(4)


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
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


def _coding(
    samples: Array, bits: int, colour_type: int, named: dict[bytes, bytes]
) -> Coding | None:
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


def _inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, LONGEST_TEXT)


def _metadata(extras: list[Chunk]) -> Metadata:
    icc = exif = dpi = None
    text = {}
    for name, body in extras:
        key, _, value = body.partition(b"\0")
        try:
            if name == b"iCCP":
                icc = _inflate(value[1:])
            elif name == b"eXIf":
                exif = body.removeprefix(EXIF_PREFIX)
            elif name == b"pHYs" and body[8:] == b"\1":
                across, down = struct.unpack(">II", body[:8])
                dpi = (across * INCH, down * INCH)
            elif name in (b"tEXt", b"zTXt"):
                words = value if name == b"tEXt" else _inflate(value[1:])
                text[key.decode("latin-1")] = words.decode("latin-1")
            elif name == b"iTXt":
                words = value[2:].split(b"\0", 2)[2]
                words = _inflate(words) if value[0] else words
                text[key.decode("latin-1")] = words.decode(errors="replace")
        except (zlib.error, IndexError):
            continue  # The chunk itself is still written back to a PNG.
    xmp = text.pop(XMP_KEY, "").encode() or None
    return Metadata(icc, exif, xmp, dpi, text)


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    samples = page.stored()
    native = page.native or _fresh(page, samples)
    height, width = samples.shape[:2]
    header = HEADER.pack(width, height, native.bits, native.colour_type, 0, 0, native.interlaced)
    passes = ADAM7 if native.interlaced else [(0, 0, 1, 1)]
    grids = (samples[top::down, left::right] for top, left, down, right in passes)
    lines = [_filtered(grid, native.bits) for grid in grids if grid.size]
    # libdeflate at its fastest level is twice as quick as zlib's run-length mode, and smaller.
    raw: Any = lines[0] if len(lines) == 1 else np.concatenate(lines)
    pixels = _idat(imagecodecs.deflate_encode(raw, level=1))
    return _file([(b"IHDR", header), *native.before, *pixels, *native.after])


def _filtered(samples: Array, bits: int) -> Array:
    """Scanlines under the Up filter, which NumPy applies and libpng undoes at full speed."""
    rows = pack_rows(samples, bits)
    lines = np.empty((len(rows), rows.shape[1] + 1), np.uint8)
    lines[:, 0], lines[0, 1:] = 2, rows[0]
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    return lines.ravel()


def _fresh(page: Picture, samples: Array) -> Native:
    """The header and chunks for a picture that was not a PNG."""
    metadata, extras = page.metadata, []
    if metadata.icc:
        extras.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.exif:
        extras.append((b"eXIf", metadata.exif))
    if metadata.dpi:
        per_metre = (min(round(dots / INCH), 2**31 - 1) for dots in metadata.dpi)
        extras.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if metadata.xmp:
        extras.append((b"iTXt", XMP_KEY.encode() + bytes(5) + metadata.xmp))
    for key, words in metadata.text.items():
        extras.append((b"tEXt", f"{key}\0{words}".encode("latin-1", "replace")))
    colour_type = next(kind for kind, count in CHANNELS.items() if count == samples.shape[2])
    return Native(1 if page.coding else 8 * samples.itemsize, colour_type, 0, extras, [])


def _file(contents: list[tuple[bytes, Buffer]]) -> list[Buffer]:
    parts: list[Buffer] = [SIGNATURE]
    for name, body in [*contents, (b"IEND", b"")]:
        parts += [len(body).to_bytes(4) + name, body, _checksum(name, body)]
    return parts
