"""Save a mask so that it states its own polarity."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.formats import BY_EXTENSION, extension_of
from inpaint_cli.files.picture import Metadata, Picture, Timing
from inpaint_cli.masks.drawings import POLARITY_KEY


def mask_pages(masks: Sequence[Mask]) -> list[Picture]:
    """8 bits, white on the damage, which any editor can paint on."""
    timing = Timing(milliseconds=1000, plays=0) if len(masks) > 1 else None
    stated = Metadata(text={POLARITY_KEY: "white"})
    return [Picture.of(mask * np.uint8(255), metadata=stated, frame=timing) for mask in masks]


def encode_masks(path: str, masks: Sequence[Mask]) -> bytes:
    """A PNG with a frame for each mask, or a TIFF with a page for each if the path says so."""
    kind = BY_EXTENSION["tif" if extension_of(path) == "tif" else "png"]
    return b"".join(kind.module.encode(mask_pages(masks), None))


def write_masks(path: str, masks: Sequence[Mask]) -> None:
    files.write_parts(path, [encode_masks(path, masks)])


def read_masks(path: str) -> list[Mask]:
    """The masks that `write_masks` wrote."""
    return [page.pixels[..., 0] > 0 for page in files.read(path).pages]


def is_as_saved(path: str) -> bool:
    """Whether `write_masks` wrote this very file. No picture editor would give the same bytes."""
    try:
        return encode_masks(path, read_masks(path)) == Path(path).read_bytes()
    except (InpaintError, OSError):
        return False


def fit_one_png(masks: Sequence[Mask]) -> bool:
    return len({mask.shape for mask in masks}) == 1
