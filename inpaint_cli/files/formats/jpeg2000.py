"""JPEG 2000, bare or in a JP2 file, written losslessly unless a quality is asked for.

imageio would cut colour to 8 bits and drop profiles and map coordinates. So imagecodecs codes the
samples, and the file's other boxes are written back.
"""

import struct
from dataclasses import dataclass, replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import boxes, previews
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.boxes import Box
from inpaint_cli.files.coding import Levels
from inpaint_cli.files.exif import EXIF_PREFIX
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.runtime import note

BARE, SIGNED = b"\xff\x4f\xff\x51", 0x80
#: The start of a codestream: the far corner, the near corner, and the number of components.
SIZES = struct.Struct(">8x4I16xH")
XMP_BOX, EXIF_BOX = bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), b"JpgTiffExif->JP2"
BY_NUMBER, BY_PROFILE, CMYK, SYCC = 1, 2, 12, 18
#: In the box that defines the channels, the kind of an alpha that the colours are multiplied by.
PREMULTIPLIED_ALPHA = 2
#: OpenJPEG takes a PSNR in place of a quality. A quality of 0 would stand for this poor one.
LOWEST_DECIBELS = 20
#: So a quality of 100 gives 50 dB, which is about the rounding of 8 bits.
DECIBELS_PER_STEP = 0.3


@dataclass(frozen=True)
class Native:
    #: None are there around a bare codestream.
    boxes: list[Box]
    is_bare: bool
    bits: int


def _split(data: bytes) -> tuple[list[Box], bytes]:
    if data.startswith(BARE):
        return [], data
    listed = list(boxes.split(data))
    streams = [body for name, body in listed if name == b"jp2c"]
    if len(streams) > 1:
        raise InpaintError("it holds several pictures; save each as a JP2 file of its own")
    return listed, streams[0]


def _components(stream: bytes) -> list[tuple[int, int, int]]:
    """The depth and sign of each, and its steps across and down."""
    return list(struct.iter_unpack("BBB", stream[SIZES.size :][: 3 * SIZES.unpack_from(stream)[4]]))


def measure(stream: BinaryIO) -> tuple[int, int]:
    right, bottom, left, top, count = SIZES.unpack_from(_split(stream.read())[1])
    return (right - left) * (bottom - top), 4 * count


def _header(listed: list[Box]) -> dict[bytes, bytes]:
    """Of two boxes with one name, the first counts."""
    return dict(reversed(list(boxes.split(dict(listed).get(b"jp2h", b"")))))


def _payload(listed: list[Box], key: bytes) -> bytes | None:
    found = (body for name, body in listed if name == b"uuid" and body.startswith(key))
    return next(found, b"")[len(key) :] or None


def decode(data: bytes) -> list[Picture]:
    listed, stream = _split(data)
    header, components = _header(listed), _components(stream)
    colours = header.get(b"colr", bytes(7))
    space = int.from_bytes(colours[3:7]) if colours[0] == BY_NUMBER else None
    depth = components[0][0]
    if any(other[0] != depth for other in components):
        raise InpaintError("its channels differ in depth; convert it to TIFF with another tool")
    # OpenJPEG turns these into plain RGB, of which the old header would not be true.
    is_plain = not (b"pclr" in header or space == SYCC or set(components) != {(depth, 1, 1)})
    if not stream.rstrip(b"\0").endswith(b"\xff\xd9"):
        raise ValueError("it ends early")
    samples = np.atleast_3d(imagecodecs.jpeg2k_decode(stream if is_plain else data, planar=False))
    bits = 8 * samples.itemsize if b"pclr" in header else (depth & ~SIGNED) + 1
    coding = None if depth & SIGNED or bits in (8, 16) or bits > 16 else Levels((1 << bits) - 1)
    page = Picture.decoded(samples, coding)
    if space == CMYK or samples.shape[2] > 4 or (listed and b"cdef" not in header and page.alpha):
        page = replace(page, colour="CMYK" if space == CMYK else "multi-band", alpha=None)
    elif page.alpha is not None:
        kinds = (kind for _, kind, _ in struct.iter_unpack(">3H", header.get(b"cdef", b"")[2:]))
        page = replace(page, premultiplied=PREMULTIPLIED_ALPHA in kinds)
    exif = _payload(listed, EXIF_BOX)
    icc = colours[3:] if colours[0] >= BY_PROFILE else None
    known = (XMP_BOX, EXIF_BOX)
    has_more = b"res " in header or any(
        name in (b"uuid", b"xml ", b"asoc") and not body.startswith(known) for name, body in listed
    )
    kept = [box for box in listed if is_plain or box.name != b"jp2h"]
    return [
        replace(
            page,
            metadata=Metadata(
                icc, exif and exif.removeprefix(EXIF_PREFIX), _payload(listed, XMP_BOX)
            ),
            native=Native(kept, not listed, bits),
            native_only=("JP2 boxes, such as resolution and map coordinates",) * has_more,
            lost=("its palette or subsampling (the picture became plain RGB)",) * (not is_plain),
        )
    ]


def for_extension(pages: list[Picture], extension: str) -> list[Picture]:
    (page,) = pages
    is_bare = extension in ("j2k", "j2c", "jpc")
    native = page.native or Native([], False, 8 * page.pixels.itemsize)
    if page.native and native.is_bare == is_bare:
        return pages
    if is_bare and (page.native_only or page.metadata != Metadata()):
        note(f"a .{extension} file holds no metadata, so all of it was dropped")
        page = replace(page, metadata=Metadata())
    return [replace(page, native=replace(native, is_bare=is_bare))]


def _coded(samples: Array, native: Native, quality: int | None) -> bytes:
    return bytes(
        imagecodecs.jpeg2k_encode(
            samples if samples.shape[2] > 1 else samples[..., 0],
            round(LOWEST_DECIBELS + DECIBELS_PER_STEP * quality) if quality else 0,
            codecformat="j2k" if native.is_bare else "jp2",
            bitspersample=native.bits,
            reversible=not quality,
            planar=False,
        )
    )


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    native, metadata = page.native or Native([], False, 8 * page.pixels.itemsize), page.metadata
    coded = _coded(page.stored(), native, quality)
    if native.is_bare:
        return [coded]
    made = dict(boxes.split(coded))
    if metadata.icc:
        profile = Box(b"colr", bytes([BY_PROFILE, 0, 0]) + metadata.icc)
        header = boxes.split(made[b"jp2h"])
        made[b"jp2h"] = boxes.packed(profile if box.name == b"colr" else box for box in header)
    start = [
        Box(name, dict(native.boxes).get(name, made[name])) for name in made if name != b"jp2c"
    ]
    others = [
        Box(name, previews.in_place(body, page))
        for name, body in native.boxes
        if name not in made and not body.startswith((XMP_BOX, EXIF_BOX))
    ]
    blocks = ((EXIF_BOX, metadata.exif), (XMP_BOX, metadata.xmp))
    others += [Box(b"uuid", key + block) for key, block in blocks if block]
    return [boxes.packed([*start, *others, (b"jp2c", made[b"jp2c"])])]
