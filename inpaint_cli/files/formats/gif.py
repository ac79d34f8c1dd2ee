"""GIF, as a still picture."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Palette
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.pillow import measure_as, open_image, refuse_animation, save, to_image
from inpaint_cli.runtime import note

COLOURS = 256


@dataclass(frozen=True)
class Native:
    comment: bytes | None = None
    background: int | None = None


def measure(stream: BinaryIO) -> tuple[int, int]:
    return measure_as("GIF", stream)


def decode(data: bytes) -> list[Picture]:
    image = open_image(data, "GIF")
    refuse_animation(image)
    indices = np.asarray(image)
    # Pillow reports a palette that is a grey ramp as no palette at all.
    listed = image.getpalette() if image.mode == "P" else None
    table = np.array(listed or np.arange(COLOURS).repeat(3), np.uint8).reshape(-1, 3)
    clear = image.info.get("transparency")
    unlisted = max(int(indices.max()), clear or 0) + 1 - len(table)
    table = np.pad(table, ((0, max(unlisted, 0)), (0, 0)))
    if clear is not None:
        table = np.column_stack([table, np.where(np.arange(len(table)) == clear, 0, 255)])
    elif listed is None:
        table = table[:, :1]
    native = Native(image.info.get("comment"), image.info.get("background"))
    return [
        Picture.decoded(
            indices,
            Palette(table.astype(np.uint8), indices),
            native=native,
            native_only=("the GIF comment",) * bool(native.comment),
            lost=("the GIF's XMP",) * (b"XMP DataXMP" in data)
            + ("the GIF's ICC profile",) * (b"ICCRGBG1012" in data),
        )
    ]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    if isinstance(page.coding, Palette):
        indices, table = page.stored(), page.coding.table
    else:
        indices, table = _quantise(np.asarray(to_image(page.stored()).convert("RGBA")))
    image = to_image(indices, "P")
    image.putpalette(np.broadcast_to(table[:, :3], (len(table), 3)).tobytes())
    clear = np.flatnonzero(table[:, 3:] == 0)
    native = page.native or Native()
    return [
        save(
            image,
            "GIF",
            optimize=False,
            transparency=int(clear[0]) if len(clear) else None,
            comment=native.comment,
            background=native.background,
        )
    ]


def _quantise(pixels: Array) -> tuple[Array, Array]:
    """Indices and an RGBA table for true-colour pixels: exact where 256 colours are enough."""
    opaque = pixels[..., 3] >= 128
    if not np.isin(pixels[..., 3], (0, 255)).all():
        note("GIF has no partial transparency, so alpha was rounded to on or off")
    flat = np.where(opaque, (pixels | np.array([0, 0, 0, 255], np.uint8)).view("u4")[..., 0], 0)
    colours, indices = np.unique(flat, return_inverse=True)
    if len(colours) <= COLOURS:
        table = colours.view(np.uint8).reshape(-1, 4)
        return indices.reshape(*opaque.shape, 1).astype(np.uint8), table

    note(f"GIF holds {COLOURS} colours, so all pixels were rounded to a palette")
    reduced = to_image(pixels[..., :3]).quantize(COLOURS - 1, dither=Image.Dither.NONE)
    table = np.full((COLOURS, 4), 255, np.uint8)
    listed = np.reshape(reduced.getpalette() or [], (-1, 3))
    table[: len(listed), :3] = listed
    table[-1, 3] = 255 * opaque.all()
    return np.where(opaque, np.asarray(reduced), np.uint8(COLOURS - 1))[..., None], table
