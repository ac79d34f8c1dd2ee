"""``--mask-value``: pick classes out of a mask by number, by bit or by colour."""

import re
from collections.abc import Iterable

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.colours import painted, parse_colour
from inpaint_cli.runtime import note

_NUMBER = r"-?\d+(?:\.\d+)?"
_RANGE = re.compile(rf"({_NUMBER})(?:-({_NUMBER}))?")
_BIT = re.compile(r"bit:?([1-5]?\d|6[0-3])")
_TRIPLE = re.compile(r"\d{1,3},\d{1,3},\d{1,3}")
#: A comma inside rgb(…) separates no items.
_COMMA = re.compile(r",(?![^(]*\))")
MOST_LISTED = 8


def checked(text: str) -> str:
    """One ``--mask-value`` in its plain spelling, if all of its items can be read."""
    text = "".join(text.lower().split())
    for item in _COMMA.split(text):
        if span := _RANGE.fullmatch(item):
            if span[2] and float(span[1]) > float(span[2]):
                raise UsageError(f"the range {item} is empty; put the lower number first")
        elif not _BIT.fullmatch(item):
            try:
                parse_colour(item)
            except UsageError:
                raise UsageError(
                    f"{item!r} is no class; give a number, a range such as 5-7, "
                    "a bit from bit0 to bit63, or a colour such as #fa3253"
                ) from None
    return text


def picked(mask: Picture, values: Iterable[str], tolerance: float) -> Mask:
    """The pixels of a mask that have any of the ``values``. ``tolerance`` is for colours."""
    numbers = _numbers_of(mask)
    found = np.zeros(mask.pixels.shape[:2], bool)
    for text in map(checked, values):
        # Three numbers are one colour, unless the mask has numbers and lacks that colour.
        if mask.colour == "RGB" and _TRIPLE.fullmatch(text):
            colour = painted(mask, tuple(map(int, text.split(","))), tolerance)
            if numbers is None or colour.any():
                found |= colour
                continue
        for item in _COMMA.split(text):
            found |= _matching(item, mask, numbers, tolerance)
    if not found.any():
        note(f"--mask-value picks nothing from the mask, which holds {_contents(mask, numbers)}")
    return found


def _numbers_of(mask: Picture) -> Array | None:
    """The stored grey levels or palette indices, or None if the classes are colours."""
    samples = mask.samples()
    planes = samples if samples.shape[2] == 1 else mask.colours
    return planes[..., 0] if (planes[..., 1:] == planes[..., :1]).all() else None


def _matching(item: str, mask: Picture, numbers: Array | None, tolerance: float) -> Mask:
    span, bit = _RANGE.fullmatch(item), _BIT.fullmatch(item)
    if not (span or bit):
        return painted(mask, parse_colour(item), tolerance)
    if numbers is None:
        raise InpaintError(
            f"its classes are colours, not numbers; pick some of {_contents(mask, None)}"
        )
    if span:
        low, high = (
            float(end) if "." in end else int(end) for end in (span[1], span[2] or span[1])
        )
        return (numbers >= low) & (numbers <= high)
    assert bit
    whole = np.nan_to_num(numbers).astype(np.int64) if numbers.dtype.kind == "f" else numbers
    if int(bit[1]) >= 8 * whole.dtype.itemsize:
        return np.zeros(numbers.shape, bool)
    flagged: Mask = (whole >> int(bit[1])) & 1 != 0
    return flagged


def _contents(mask: Picture, numbers: Array | None) -> str:
    """The commonest classes, spelt as ``--mask-value`` takes them."""
    if numbers is None:
        levels = np.clip(np.nan_to_num(mask.colours[..., :3]) * (255 / mask.white) + 0.5, 0, 255)
        codes = levels.astype(int) @ (256 ** np.arange(levels.shape[2]))[::-1]
    values, counts = np.unique(codes if numbers is None else numbers, return_counts=True)
    listed = np.sort(values[np.argsort(-counts)[:MOST_LISTED]])
    words = [f"#{value:06x}" if numbers is None else f"{value:.10g}" for value in listed]
    return ", ".join(words) + (f" and {len(values) - len(words)} more" * (len(values) > len(words)))
