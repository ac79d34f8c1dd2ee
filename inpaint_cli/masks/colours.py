"""Masks that are described by a colour."""

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files.picture import Picture

Rgb = tuple[int, ...]


def parse_colour(text: str) -> Rgb:
    """A CSS name, ``#rrggbb`` or ``r,g,b`` as three numbers from 0 to 255."""
    from PIL import ImageColor

    try:
        is_listed = "," in text and "(" not in text
        colour = tuple(map(int, text.split(","))) if is_listed else ImageColor.getrgb(text.strip())
    except ValueError:
        colour = ()
    if len(colour) != 3 or not all(0 <= part <= 255 for part in colour):
        raise UsageError(f"{text!r} is no colour; give a name, #rrggbb, or r,g,b from 0 to 255")
    return colour


def painted(picture: Picture, colour: Rgb, tolerance: float) -> Mask:
    """The pixels within ``tolerance`` of ``colour``. Both are on a scale of 0 to 255."""
    planes = np.moveaxis(picture.colours, -1, 0)
    if picture.colour not in ("grey", "RGB") or len(planes) not in (1, 3):
        raise InpaintError(
            f"--mask-color needs a grey or RGB picture, and this is {picture.colour}; "
            "paint the damage on an RGB copy and pass that with --mask"
        )
    # Half a step of slack lets a 16-bit or float sample match the 8-bit colour that it rounds to.
    step, match = picture.white / 255, np.ones(planes.shape[1:], bool)
    for channel, level in enumerate(colour):
        plane = planes[channel % len(planes)]
        match &= plane > (level - tolerance - 0.5) * step
        match &= plane < (level + tolerance + 0.5) * step
    return match
