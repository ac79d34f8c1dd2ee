"""PNG, still or animated. libpng inflates the samples; the chunks are ours, so that each stays."""

import os
import struct
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, BinaryIO

from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.exif import exif_orientation
from inpaint_cli.files.formats.png import metadata
from inpaint_cli.files.formats.png.chunks import SIGNATURE, Chunk, Stored, packed, split
from inpaint_cli.files.formats.png.samples import (
    CHANNELS,
    HEADER,
    Header,
    coding_of,
    deflated,
    inflated,
)
from inpaint_cli.files.picture import Picture

if TYPE_CHECKING:  # A still picture should not wait for it to load.
    from inpaint_cli.files.formats.png.frames import Animation

ANIMATION = struct.Struct(">II")
COLOUR_CHUNKS = {b"gAMA", b"cHRM", b"cICP", b"mDCV", b"cLLI"}
#: Standard chunks that stay true when pixels change, although they are not marked safe to copy.
STILL_TRUE = COLOUR_CHUNKS | {
    *(b"PLTE", b"tRNS", b"iCCP", b"sRGB", b"sBIT", b"bKGD", b"hIST"),
    *(b"sPLT", b"tIME", b"pCAL", b"sCAL", b"sTER", b"acTL"),
}


@dataclass(frozen=True)
class Native:
    header: Header
    #: The chunks before the pixels, and after them.
    before: list[Chunk]
    after: list[Chunk] = field(default_factory=list)
    animation: "Animation | None" = None


def measure(stream: BinaryIO) -> tuple[int, int]:
    header, pictures = Header(*HEADER.unpack_from(stream.read(33), 16)), 1
    while len(start := stream.read(8)) == 8 and start[4:] != b"IDAT":
        length, name = struct.unpack(">I4s", start)
        if name == b"acTL":
            pictures += int.from_bytes(stream.read(4))
            length -= 4
        elif name == b"fcTL":  # The first frame is the still picture too.
            pictures -= 1
        stream.seek(length + 4, os.SEEK_CUR)
    depth = CHANNELS.get(header.colour_type, 3) * max(header.bits // 8, 1)
    return header.width * header.height * max(pictures, 1), depth


def decode(data: bytes) -> list[Picture]:
    (_, fields), *rest = split(data)
    native = Native(Header(*HEADER.unpack(fields)), [])
    still: list[Buffer] = []
    stored: list[Stored] = []
    lost, is_animated = [], False
    for name, body in rest:
        is_animated |= name == b"acTL" and not (still or stored)
        if name == b"IDAT":
            (stored[-1].pieces if stored else still).append(body)
        elif name == b"fcTL" and is_animated:
            stored.append(Stored(bytes(body[4:]), []))
        elif name == b"fdAT" and is_animated:
            stored[-1].pieces.append(body[4:])
        elif name in STILL_TRUE or (name[3:].islower() and SIGNATURE not in bytes(body)):
            has_begun = still or (stored and stored[0].pieces)
            (native.after if has_begun else native.before).append((name, bytes(body)))
        else:
            lost.append(f"the {name.decode('latin-1')} chunk, which describes the old pixels,")
    end = len(SIGNATURE) + sum(len(body) + 12 for body in (fields, *(b for _, b in rest), b""))
    if data[end:].strip(b"\0\r\n"):
        lost.append("what follows the picture's end")

    header, extras = native.header, native.before + native.after
    named, pages = dict(extras), []
    if is_animated:
        from inpaint_cli.files.formats.png.frames import Animation

        declared, plays = ANIMATION.unpack(named[b"acTL"])
        if declared != len(stored):
            raise ValueError(f"it declares {declared} frames, but has {len(stored)}")
        animation = Animation.of(header, stored, named)
        pages, native = list(animation.pages(header, plays)), replace(native, animation=animation)
    if still or not pages:
        samples = inflated(header, b"".join(still))
        page = Picture.decoded(samples, coding_of(header, samples, named))
        # Beside an animation, this is what a viewer shows that cannot play it.
        pages.append(replace(page, role="companion", parent=0) if pages else page)
    found = metadata.read(extras)
    pages[0] = replace(
        pages[0],
        metadata=found,
        native=native,
        native_only=("PNG colour chunks",) * any(name in named for name in COLOUR_CHUNKS),
        lost=tuple(lost),
    )
    return [replace(page, orientation=exif_orientation(found.exif)) for page in pages]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    first, moving = pages[0], [page for page in pages if page.frame]
    native: Native = first.native or _fresh(first, len(moving))
    header, before, after = native.header, native.before, native.after
    if first.native:
        before, after = ([metadata.renewed(c, first) for c in part] for part in (before, after))
    pixels: list[tuple[bytes, Buffer]] = []
    if not pages[-1].frame:
        pixels += [(b"IDAT", piece) for piece in deflated(header, pages[-1].stored())]
    if moving:
        from inpaint_cli.files.formats.png.frames import chunks_of

        pixels += chunks_of(header, moving, native.animation, has_still=bool(pixels))
    return packed([(b"IHDR", HEADER.pack(*header)), *before, *pixels, *after])


def _fresh(page: Picture, frame_count: int) -> Native:
    """The header and chunks for a picture that was not a PNG."""
    height, width, channels = page.pixels.shape
    colour_type = next(kind for kind, count in CHANNELS.items() if count == channels)
    bits = 1 if page.coding else 8 * page.pixels.itemsize
    extras = list(metadata.fresh(page.metadata))
    if page.frame:
        extras.append((b"acTL", ANIMATION.pack(frame_count, page.frame.plays)))
    return Native(Header(width, height, bits, colour_type), extras)
