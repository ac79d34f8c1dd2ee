"""WebP, still or animated, written losslessly unless a quality is asked for.

Pillow codes each picture. The chunks are ours, since its writer would merge and re-time frames.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import animation
from inpaint_cli.files.animation import Disposal, Layer
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.exif import EXIF_PREFIX, exif_orientation
from inpaint_cli.files.picture import Metadata, Picture, Timing
from inpaint_cli.files.pillow import open_image, save, to_image
from inpaint_cli.runtime import note

#: In lossless mode "quality" is effort. More takes several times as long for a few percent.
LOSSLESS_EFFORT = 25
CHUNK = struct.Struct("<4sI")
PIXEL_CHUNKS = (b"ALPH", b"VP8 ", b"VP8L")
#: The flag in the VP8X chunk that announces each of these.
FLAGS = {b"ICCP": 0x20, b"EXIF": 8, b"XMP ": 4, b"ANIM": 2}
HAS_ALPHA = 0x10
#: The flag of a frame whose area is cleared after it.
CLEARS = 1
#: The flag of a frame that replaces the canvas, and is not blended with it.
COVERS = 2
FRAME_HEADER_BYTES, LONGEST_FRAME, MOST_PLAYS = 16, 0xFFFFFF, 0xFFFF

Chunk = tuple[bytes, bytes]


@dataclass(frozen=True)
class Native:
    chunks: list[Chunk] = field(default_factory=list)
    layers: list[Layer] = field(default_factory=list)


def _chunks(data: bytes, position: int, end: int) -> Iterator[Chunk]:
    while position + CHUNK.size <= end:
        name, length = CHUNK.unpack_from(data, position)
        position += CHUNK.size
        if position + length > len(data):
            raise ValueError("it ends early")
        yield name, data[position : position + length]
        position += length + length % 2


def _contents(data: bytes) -> list[Chunk]:
    if (end := CHUNK.size + CHUNK.unpack_from(data)[1]) > len(data) + 1:
        raise ValueError("it ends early")
    return list(_chunks(data, 12, end))


def _packed(chunks: list[Chunk]) -> bytes:
    return b"".join(
        CHUNK.pack(name, len(body)) + body + bytes(len(body) % 2) for name, body in chunks
    )


def _numbers(data: bytes, count: int) -> list[int]:
    return [int.from_bytes(data[at : at + 3], "little") for at in range(0, 3 * count, 3)]


def _three_bytes_each(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(3, "little") for number in numbers)


def _file(chunks: list[Chunk], height: int, width: int, alpha: bool) -> bytes:
    names = {name for name, _ in chunks}
    if names - {b"VP8 ", b"VP8L"}:
        flags = sum(FLAGS.get(name, 0) for name in names) + HAS_ALPHA * alpha
        size = _three_bytes_each(width - 1, height - 1)
        chunks = [(b"VP8X", flags.to_bytes(4, "little") + size), *chunks]
    return _packed([(b"RIFF", b"WEBP" + _packed(chunks))])


def _size(first: Chunk) -> tuple[int, int]:
    """Pillow sets the whole canvas aside on opening a file, so it cannot be asked."""
    name, body = first
    if name == b"VP8X":
        width, height = _numbers(body[4:], 2)
        return height + 1, width + 1
    if name == b"VP8L":
        bits = int.from_bytes(body[1:5], "little")
        return (bits >> 14 & 0x3FFF) + 1, (bits & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", body, 6)
    return height & 0x3FFF, width & 0x3FFF


def measure(stream: BinaryIO) -> tuple[int, int]:
    head = stream.read(30)
    height, width = _size((head[12:16], head[20:]))
    is_animated = head[12:16] == b"VP8X" and head[20] & FLAGS[b"ANIM"]
    chunks = _contents(head + stream.read()) if is_animated else []
    return height * width * max(sum(name == b"ANMF" for name, _ in chunks), 1), 4


def decode(data: bytes) -> list[Picture]:
    chunks = _contents(data)
    named = dict(chunks)
    exif = named.get(b"EXIF", b"").removeprefix(EXIF_PREFIX) or None
    if bodies := [body for name, body in chunks if name == b"ANMF"]:
        height, width = _size(chunks[0])
        layers = [_layer(body, height * width) for body in bodies]
        shown = animation.without_unused_alpha(list(animation.frames_of(layers, height, width)))
        native, plays = Native(chunks, layers), int.from_bytes(named[b"ANIM"][4:6], "little")
        pages = [
            Picture.of(pixels, native=native, frame=Timing(_numbers(body, 5)[4], plays))
            for pixels, body in zip(shown, bodies, strict=True)
        ]
    else:
        pages = [Picture.of(np.asarray(open_image(data, "WEBP")), native=Native(chunks))]
    # Nothing says whether a chunk of some other program still shows the old pixels.
    unknown = named.keys() - {b"VP8X", b"ANMF", *FLAGS, *PIXEL_CHUNKS}
    lost = [f"the private {name.decode('latin-1')!r} chunk" for name in sorted(unknown)]
    if data[CHUNK.size + CHUNK.unpack_from(data)[1] :].strip(b"\0\r\n"):
        lost.append("what follows the picture's end")
    metadata = Metadata(named.get(b"ICCP"), exif, named.get(b"XMP "))
    pages[0] = replace(pages[0], metadata=metadata, lost=tuple(lost))
    return [replace(page, orientation=exif_orientation(exif)) for page in pages]


def _frame_chunks(body: bytes) -> list[Chunk]:
    return [c for c in _chunks(body, FRAME_HEADER_BYTES, len(body)) if c[0] in PIXEL_CHUNKS]


def _layer(body: bytes, area: int) -> Layer:
    left, top = _numbers(body, 2)
    height, width = _size((chunks := _frame_chunks(body))[-1])
    if height * width > area:
        raise ValueError("a frame reaches beyond the picture")
    pixels = np.asarray(open_image(_file(chunks, height, width, True), "WEBP").convert("RGBA"))
    disposal = Disposal.CLEAR if body[15] & CLEARS else Disposal.KEEP
    return Layer(pixels, 2 * top, 2 * left, not body[15] & COVERS, disposal)


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    first = pages[0]
    native, metadata = first.native or Native(), first.metadata
    named, icc = dict(native.chunks), metadata.icc
    if first.colour == "grey":
        icc = None
        profile = ", without its ICC profile" if metadata.icc else ""
        note(f"WebP has no grey mode, so the picture became RGB{profile}")
    frames = [animation.with_alpha(page.stored()) for page in pages]
    alpha = not all(animation.opaque(frame).all() for frame in frames)
    if first.alpha is not None and not alpha:
        note("WebP stores no fully opaque alpha channel, so the picture became RGB")
    coded = [c for name, body in native.chunks if name == b"ANMF" for c in _frame_chunks(body)]
    if quality is None and any(name == b"VP8 " for name, _ in native.chunks + coded):
        note(
            "this lossy WebP was written losslessly, to keep its known pixels, and is several "
            "times as large; add --quality 90 for a small file"
        )

    if first.frame:
        plays = min(first.frame.plays, MOST_PLAYS).to_bytes(2, "little")
        body = [(b"ANIM", named.get(b"ANIM", bytes(4) + plays))]
        body += [(b"ANMF", chunk) for chunk in _frames(pages, frames, native, quality)]
        alpha |= bool(named.get(b"VP8X", b"\0")[0] & HAS_ALPHA)
    else:
        body = _coded(frames[0], quality)
    prefix = EXIF_PREFIX * named.get(b"EXIF", b"").startswith(EXIF_PREFIX)
    exif = metadata.exif and prefix + metadata.exif
    chunks = [(b"ICCP", icc), *body, (b"EXIF", exif), (b"XMP ", metadata.xmp)]
    height, width = frames[0].shape[:2]
    return [_file([(name, data) for name, data in chunks if data], height, width, alpha)]


def dropped(page: Picture) -> tuple[str, ...]:
    return ("icc",) * (page.colour == "grey")


def _coded(pixels: Array, quality: int | None) -> list[Chunk]:
    options = {"lossless": quality is None, "quality": quality or LOSSLESS_EFFORT, "exact": True}
    coded = bytes(save(to_image(pixels), "WEBP", **options))
    return [chunk for chunk in _contents(coded) if chunk[0] in PIXEL_CHUNKS]


def _frames(
    pages: list[Picture], frames: list[Array], native: Native, quality: int | None
) -> Iterator[bytes]:
    bodies = [body for name, body in native.chunks if name == b"ANMF"]
    # A frame's corner is stored as half its place.
    layers = animation.repainted(native.layers, frames, 2) if bodies else map(Layer, frames)
    for index, (page, layer) in enumerate(zip(pages, layers, strict=True)):
        if bodies and quality is None and layer is native.layers[index]:
            yield bodies[index]
            continue
        height, width = layer.pixels.shape[:2]
        duration = min(round(page.frame.milliseconds if page.frame else 0), LONGEST_FRAME)
        header = _three_bytes_each(layer.left // 2, layer.top // 2, width - 1, height - 1, duration)
        flags = CLEARS * (layer.disposal is Disposal.CLEAR) + COVERS * (not layer.blends)
        yield header + bytes([flags]) + _packed(_coded(layer.pixels, quality))
