"""GIF, still or animated. All but the images that change is written back as it was."""

from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
from PIL.Image import Dither

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files.animation import Layer, frames_of, opaque, with_alpha, without_unused_alpha
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Palette
from inpaint_cli.files.formats.gif import blocks, frames
from inpaint_cli.files.formats.gif.blocks import COLOURS, File, Image
from inpaint_cli.files.picture import Metadata, Picture, Timing
from inpaint_cli.files.pillow import to_image
from inpaint_cli.runtime import note

LOOP, XMP, ICC = (b"!\xff\x0b" + name for name in (b"NETSCAPE2.0", b"XMP DataXMP", b"ICCRGBG1012"))
#: XMP is not cut into pieces. This ramp after it leads a reader that thinks so to its end.
XMP_END = b"\1" + bytes(range(255, -1, -1)) + b"\0"
LARGEST_NUMBER = 0xFFFF


@dataclass(frozen=True)
class Native:
    file: File
    #: None for a plain picture, which is one image that covers the screen.
    layers: list[Layer] | None = None


def measure(stream: BinaryIO) -> tuple[int, int]:
    file = blocks.parse(stream.read())
    return file.width * file.height * len(file.images), 4


def decode(data: bytes) -> list[Picture]:
    file = blocks.parse(data)
    first, *others = file.images
    if not others and (first.width, first.height) == (file.width, file.height):
        pages = [_plain(file, first)]
    else:
        layers = [frames.layer_of(file, image) for image in file.images]
        shown = without_unused_alpha(list(frames_of(layers, file.height, file.width)))
        native, plays = Native(file, layers), _plays(file)
        pages = [
            Picture.of(pixels, native=native, frame=Timing(10 * image.hundredths, plays))
            for pixels, image in zip(shown, file.images, strict=True)
        ]
    icc, xmp = file.extension(ICC), file.extension(XMP)
    pages[0] = replace(
        pages[0],
        frame=pages[0].frame if others else None,
        metadata=Metadata(
            icc=icc and blocks.joined(icc[len(ICC) :]),
            xmp=xmp[len(XMP) : -len(XMP_END)] if xmp and xmp.endswith(XMP_END) else None,
        ),
        native_only=("the GIF comment",) * bool(file.extension(blocks.COMMENT_LABEL)),
        lost=("what follows the picture's end",) * bool(file.trailer.strip(b"\0\r\n;")),
    )
    return pages


def _plays(file: File) -> int:
    """GIF counts the repeats after the first time, and has 0 for no end."""
    if (loop := file.extension(LOOP)) is None:
        return 1
    repeats = int.from_bytes(loop[len(LOOP) + 2 :][:2], "little")
    return repeats and repeats + 1


def _plain(file: File, image: Image) -> Picture:
    indices, table = image.indices(), file.table_of(image)
    is_ramp = np.array_equal(table, blocks.GREYS[: len(table)])
    unlisted = max(int(indices.max()), image.clear or 0) + 1 - len(table)
    table = np.pad(table, ((0, max(unlisted, 0)), (0, 0)))
    if image.clear is not None:
        table = with_alpha(table[None])[0]
        table[image.clear, 3] = 0
    elif is_ramp:
        table = table[:, :1]
    return Picture.decoded(indices, Palette(table, indices), native=Native(file))


def for_extension(pages: list[Picture], extension: str) -> list[Picture]:
    if pages[0].native or all(page.alpha is None for page in pages):
        return pages
    if any(not np.isin(with_alpha(page.pixels)[..., 3], (0, 255)).all() for page in pages):
        note("GIF has no partial transparency, so alpha was rounded to on or off")
    return [replace(p, pixels=frames.on_or_off(p.pixels), colour="RGB", alpha=3) for p in pages]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    first = pages[0]
    if first.native is None:
        return [_fresh(pages).packed()]
    file, layers = first.native.file, first.native.layers
    if layers is None:
        images = [file.images[0].with_indices(first.stored())]
    else:
        images = list(frames.repainted(file, layers, [page.pixels for page in pages]))
    file = file.with_images(images)
    if (old := file.extension(XMP)) and old.endswith(XMP_END):
        new = XMP + first.metadata.xmp + XMP_END if first.metadata.xmp else b""
        file = replace(file, blocks=[new if block is old else block for block in file.blocks])
    return [file.packed()]


def exact(page: Picture, quality: int | None) -> Mask | bool:
    """A picture that was no GIF keeps its opaque pixels, if it has few enough colours."""
    if page.native:
        return True if page.changed is None else ~page.changed
    fits = len(np.union1d(frames.numbered(frames.on_or_off(page.pixels)), 0)) <= COLOURS
    return fits and opaque(page.pixels)


def _fresh(pages: list[Picture]) -> File:
    """A file for pictures that were no GIF. Each frame is one whole image."""
    pictures = [with_alpha(page.stored()) for page in pages]
    paints = [frames.numbered(frames.on_or_off(pixels)) for pixels in pictures]
    is_see_through = not all(paint.all() for paint in paints)
    # Readers look to each frame's table for the transparency that its disposal leaves.
    always = np.zeros(int(is_see_through), "<u4")
    images, rounded = [], False
    for page, pixels, paint in zip(pages, pictures, paints, strict=True):
        if len(colours := np.union1d(paint, always)) > COLOURS:
            paint, rounded = np.where(paint, _quantised(pixels), paint), True
            colours = np.union1d(paint, always)
        image = Image()
        if page.frame:
            hundredths = min(round(page.frame.milliseconds / 10), LARGEST_NUMBER)
            disposal = frames.CLEAR if is_see_through else frames.KEEP
            image = Image(hundredths=hundredths, disposal=disposal)
        images.append(frames.indexed(image, paint, colours, colours[:0]))
    if rounded:
        note(f"GIF holds {COLOURS} colours, so all pixels were rounded to a palette")
    if any(page.frame and page.frame.milliseconds % 10 for page in pages):
        note("GIF counts in hundredths of a second, so the timing was rounded")

    plays = pages[0].frame.plays if pages[0].frame else 1
    repeats = min(max(plays - 1, 0), LARGEST_NUMBER).to_bytes(2, "little")
    loop = [LOOP + b"\3\1" + repeats + b"\0"] * (plays != 1)
    height, width = pictures[0].shape[:2]
    return File(
        width, height, images[0].table, [*loop, replace(images[0], table=None), *images[1:]]
    )


def _quantised(pixels: Array) -> Array:
    """Few enough colours to leave an index for transparency."""
    reduced = to_image(pixels[..., :3]).quantize(COLOURS - 1, dither=Dither.NONE)
    return frames.numbered(np.asarray(reduced.convert("RGBA")))
