"""Masks that are described rather than drawn: by a colour, or by rectangles."""

import math
import re
from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files.picture import Picture

Rgb = tuple[int, ...]

_LENGTH = re.compile(r"-?(\d+|(\d+\.?\d*|\.\d+)%)")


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


@dataclass(frozen=True)
class Rectangle:
    """X, Y, width and height as they were typed: pixels or percentages."""

    parts: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Rectangle":
        parts = tuple(part.strip() for part in text.split(","))
        valid = len(parts) == 4 and all(map(_LENGTH.fullmatch, parts))
        if not valid or min(float(part.rstrip("%")) for part in parts[2:]) <= 0:
            raise UsageError(
                f"{text!r} is no rectangle; give X,Y,W,H in whole pixels or percentages, "
                "with W and H above 0"
            )
        return cls(parts)

    def draw(self, mask: Mask) -> None:
        left, top, width, height = self.parts
        box = mask[_extent(top, height, mask.shape[0]), _extent(left, width, mask.shape[1])]
        if not box.size:
            raise InpaintError(
                f"--mask-rect {','.join(self.parts)} lies outside the picture, "
                f"which is {mask.shape[1]}×{mask.shape[0]}; move it, or use percentages"
            )
        box[...] = True


def _extent(start: str, length: str, side: int) -> slice:
    first, size = (
        float(part[:-1]) * side / 100 if part.endswith("%") else int(part)
        for part in (start, length)
    )
    first += side if first < 0 else 0
    low, high = (math.floor(edge + 0.5) for edge in (first, first + size))
    return slice(max(low, 0), max(high, low + 1, 0))
