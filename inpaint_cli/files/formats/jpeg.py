"""JPEG. Re-encoded with its own tables, so that blocks away from the damage barely change."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageFile, JpegImagePlugin

from inpaint_cli.arrays import Array
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.ifd import EXIF_PREFIX, exif_orientation
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.files.pillow import measure_as, open_image, save, to_image
from inpaint_cli.runtime import note

APP0, APP1, APP14, APP15, COMMENT, START_OF_SCAN = 0xE0, 0xE1, 0xEE, 0xEF, 0xFE, 0xDA
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
#: How the segments start that any format can take over, or whose loss has a note of its own.
PORTABLE = (EXIF_PREFIX, XMP_PREFIX, b"JFIF\0", b"ICC_PROFILE\0", b"MPF\0")
LONGEST_SEGMENT = 65533
FULL_CHROMA, HALF_CHROMA = 0, 2
#: For a picture that was no JPEG, and so has no quality of its own.
FRESH_QUALITY = 95
#: Writers pad files with a few bytes. More than this is a second picture or a film.
HARMLESS_TRAILER = 1024

Segment = tuple[int, bytes]


@dataclass(frozen=True)
class Native:
    data: bytes
    #: The pixels as first decoded, to tell which ones have changed.
    pixels: Array


def measure(stream: BinaryIO) -> tuple[int, int]:
    return measure_as("JPEG", stream)


def decode(data: bytes) -> list[Picture]:
    image = open_image(data, "JPEG")
    pixels = np.atleast_3d(np.asarray(image))
    segments, scan = _split(data)

    def payload(prefix: bytes) -> bytes | None:
        found = (body for marker, body in segments if marker == APP1 and body.startswith(prefix))
        return next(found, b"").removeprefix(prefix) or None

    exif = payload(EXIF_PREFIX)
    # Without a unit in the JFIF segment, Pillow makes up 72 DPI.
    stated = image.info.get("jfif_unit") in (1, 2) and image.info.get("dpi")
    dpi = (float(stated[0]), float(stated[1])) if stated else None
    others = any(
        _is_metadata(marker) and not body.startswith(PORTABLE) for marker, body in segments
    )
    trailer = data[data.find(b"\xff\xd9", scan) :]
    appended = len(trailer.strip(b"\0")) > HARMLESS_TRAILER or image.format == "MPO"
    return [
        Picture(
            pixels,
            "grey" if image.mode == "L" else "CMYK" if image.mode == "CMYK" else "RGB",
            orientation=exif_orientation(exif),
            metadata=Metadata(image.info.get("icc_profile"), exif, payload(XMP_PREFIX), dpi),
            native=Native(data, pixels),
            native_only=("JPEG comments and application segments",) * others,
            lost=("what follows the main picture (a preview, gain map or film)",) * appended,
        )
    ]


def _split(data: Buffer) -> tuple[list[Segment], int]:
    """The segments before the first scan, and where that starts."""
    segments, position = [], 2
    while (marker := data[position + 1]) != START_OF_SCAN or data[position] != 0xFF:
        if data[position] != 0xFF or marker in (0, 0xFF):
            position += 1
            continue
        end = position + 2 + int.from_bytes(data[position + 2 : position + 4])
        segments.append((marker, bytes(data[position + 4 : end])))
        position = end
    return segments, position


def _is_metadata(marker: int) -> bool:
    """Adobe's segment is not: it says how the colours are coded, which is the encoder's choice."""
    return marker == COMMENT or (APP0 <= marker <= APP15 and marker != APP14)


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    samples = page.stored()
    if page.native is None:
        image = to_image(samples, "CMYK" if page.colour == "CMYK" else None)
        return [save(image, "JPEG", **_fresh_options(page.metadata, quality))]

    if not quality and not page.lost and np.array_equal(samples, page.native.pixels):
        return [page.native.data]

    original = open_image(page.native.data, "JPEG")
    options = _own_options(original, quality)
    if options["progressive"]:
        # The whole file must then fit in one buffer, and Pillow's guess is too small for grain.
        ImageFile.MAXBLOCK = max(ImageFile.MAXBLOCK, 2 * samples.size)
    if original.mode == "RGB" and not options["keep_rgb"]:
        image = _as_ycbcr(samples, page.native, options["subsampling"])
    else:
        image = to_image(samples, original.mode)
    encoded = save(image, "JPEG", **options)

    fresh, scan = _split(encoded)
    kept = [
        (marker, body)
        for marker, body in _split(page.native.data)[0]
        if _is_metadata(marker) and not body.startswith(b"MPF\0")
    ]
    kept += [(marker, body) for marker, body in fresh if not _is_metadata(marker)]
    return [b"\xff\xd8", *_packed(kept), encoded[scan:]]


def _packed(segments: list[Segment]) -> Iterator[bytes]:
    for marker, body in segments:
        yield struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def _fresh_options(metadata: Metadata, quality: int | None) -> dict[str, Any]:
    options: dict[str, Any] = {"quality": quality or FRESH_QUALITY, "subsampling": FULL_CHROMA}
    exif = metadata.exif and EXIF_PREFIX + metadata.exif
    for name, value, used in (("exif", exif, 0), ("xmp", metadata.xmp, len(XMP_PREFIX))):
        if value and len(value) + used > LONGEST_SEGMENT:
            note(f"the {name.upper()} data is too long for JPEG, so it was dropped")
        else:
            options[name] = value
    return {**options, "icc_profile": metadata.icc, "dpi": metadata.dpi}


def _own_options(original: Any, quality: int | None) -> dict[str, Any]:
    """The encoder settings that the original was made with."""
    transform = original.info.get("adobe_transform")
    is_rgb = original.mode == "RGB" and "jfif" not in original.info
    is_rgb &= transform == 0 or bytes(layer[0] for layer in original.layer) == b"RGB"
    tables = [original.quantization[layer[3]] for layer in original.layer]
    subsampling = max(JpegImagePlugin.get_sampling(original), FULL_CHROMA)
    if original.mode == "CMYK" and transform == 2:
        # Pillow cannot write YCCK. All four inks get the luma table, and steps half as coarse.
        tables = [[max(step // 2, 1) for step in tables[0]]]
    elif len(tables) == 3 and tables[1] == tables[2]:
        tables.pop()
    return {
        "quality": quality,
        "qtables": None if quality else tables,
        "subsampling": subsampling if original.mode == "RGB" and not is_rgb else FULL_CHROMA,
        "progressive": "progressive" in original.info,
        "keep_rgb": is_rgb,
    }


def _as_ycbcr(samples: Array, native: Native, subsampling: int) -> Image.Image:
    """The file's own luma and chroma, with only the changed pixels converted from RGB.

    A trip through RGB clips colours and blurs subsampled chroma. Without it, the encoder finds
    nearly the very coefficients that the file had.
    """
    height, width = samples.shape[:2]
    planes = _decode_ycbcr(native.data, (width, height)).copy()
    if subsampling == HALF_CHROMA and min(height, width) > 1:
        # At half size, libjpeg returns the chroma as it is stored.
        half = _decode_ycbcr(native.data, (width // 2, height // 2))
        if half.shape[:2] == ((height + 1) // 2, (width + 1) // 2):
            planes[..., 1:] = half[..., 1:].repeat(2, axis=0).repeat(2, axis=1)[:height, :width]

    differs = samples != native.pixels
    changed = differs[..., 0] | differs[..., 1] | differs[..., 2]
    if changed.any():
        planes[changed] = np.asarray(to_image(samples[changed][None]).convert("YCbCr"))[0]
    return to_image(planes, "YCbCr")


def _decode_ycbcr(data: bytes, size: tuple[int, int]) -> Array:
    image = open_image(data, "JPEG")
    image.draft("YCbCr", size)
    return np.asarray(image)
