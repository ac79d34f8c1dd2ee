"""WebP, written losslessly unless a quality is asked for."""

from typing import BinaryIO

import numpy as np

from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.ifd import EXIF_PREFIX, exif_orientation
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.files.pillow import open_image, refuse_animation, save, to_image
from inpaint_cli.runtime import note

#: In lossless mode "quality" is effort. More takes several times as long for a few percent.
LOSSLESS_EFFORT = 25


def measure(stream: BinaryIO) -> tuple[int, int]:
    # Pillow sets the whole canvas aside on opening a file, so it cannot be asked for the size.
    head = stream.read(30)
    if head[12:16] == b"VP8X":
        width, height = (int.from_bytes(head[at : at + 3], "little") + 1 for at in (24, 27))
    elif head[12:16] == b"VP8L":
        bits = int.from_bytes(head[21:25], "little")
        width, height = (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    else:
        width, height = (int.from_bytes(head[at : at + 2], "little") & 0x3FFF for at in (26, 28))
    return width * height, 4


def decode(data: bytes) -> list[Picture]:
    image = open_image(data, "WEBP")
    refuse_animation(image)
    chunk = image.info.get("exif", b"")
    exif = chunk.removeprefix(EXIF_PREFIX) or None
    metadata = Metadata(image.info.get("icc_profile"), exif, image.info.get("xmp"))
    orientation = exif_orientation(exif)
    return [Picture.of(np.asarray(image), orientation=orientation, metadata=metadata, native=chunk)]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    metadata = page.metadata
    icc = metadata.icc
    if page.colour == "grey":
        icc = None
        profile = ", without its ICC profile" if metadata.icc else ""
        note(f"WebP has no grey mode, so the picture became RGB{profile}")
    if page.alpha is not None and page.pixels[..., page.alpha].min() == page.white:
        note("WebP stores no fully opaque alpha channel, so the picture became RGB")
    return [
        save(
            to_image(page.stored()).convert("RGB" if page.alpha is None else "RGBA"),
            "WEBP",
            lossless=quality is None,
            quality=quality or LOSSLESS_EFFORT,
            exact=True,
            icc_profile=icc,
            # Pillow takes one prefix off, and the original chunk may have had its own.
            exif=EXIF_PREFIX + page.native if page.native else metadata.exif,
            xmp=metadata.xmp,
        )
    ]
