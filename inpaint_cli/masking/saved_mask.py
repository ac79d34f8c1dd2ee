"""Save a mask so that it states its own polarity."""

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.masking.drawings import POLARITY_KEY


def write_mask(path: str, mask: Mask) -> None:
    """An 8-bit PNG, white on the damage, which any editor can paint on."""
    page = Picture.of(mask * np.uint8(255), metadata=Metadata(text={POLARITY_KEY: "white"}))
    files.write_png(path, page)
