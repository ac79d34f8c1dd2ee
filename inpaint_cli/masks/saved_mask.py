"""Save a mask so that it states its own polarity."""

from collections.abc import Sequence

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.files.formats import BY_EXTENSION, extension_of
from inpaint_cli.files.picture import Frame, Metadata, Picture
from inpaint_cli.masks.drawings import POLARITY_KEY


def mask_pages(masks: Sequence[Mask]) -> list[Picture]:
    """8 bits, white on the damage, which any editor can paint on."""
    frame = Frame(milliseconds=1000, plays=0) if len(masks) > 1 else None
    stated = Metadata(text={POLARITY_KEY: "white"})
    return [Picture.of(mask * np.uint8(255), metadata=stated, frame=frame) for mask in masks]


def write_masks(path: str, masks: Sequence[Mask]) -> None:
    """A PNG with a frame for each mask, or a TIFF with a page for each if the path says so."""
    kind = BY_EXTENSION["tif" if extension_of(path) == "tif" else "png"]
    files.write(path, files.Document(kind, mask_pages(masks)))


def fit_one_png(masks: Sequence[Mask]) -> bool:
    return len({mask.shape for mask in masks}) == 1
