"""Tell the narrow gaps of a mask from its wide voids, even where they join."""

import math

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.numerics.regions import connected_to, dilate


def narrow_gaps(mask: Mask, width: int) -> Mask:
    """The parts of the mask that are at most ``width`` pixels across.

    A wide void keeps its corners, and a void along the border keeps its tapering tips.
    """
    width = min(width, 2 * max(mask.shape))
    slant = min(round(width * (1 - math.sqrt(0.5))), (width - 1) // 2)
    wide = _opening(mask, width, slant, beyond=False)
    # Along the border there are known pixels on one side only, so half the width is allowed.
    along_border = _opening(mask, width, slant, beyond=True) & ~wide
    interior, half = np.zeros_like(mask), max(width // 2, 1)
    interior[half:-half, half:-half] = True
    wide |= connected_to(along_border, interior)

    narrow = mask & ~wide
    corners = connected_to(narrow, dilate(wide, 1)) & ~connected_to(narrow, ~dilate(wide, half))
    narrow &= ~corners
    # A disc bulges into the mouth of a gap, and fits where two cross. A square does neither.
    return narrow | dilate(narrow, width) & mask & ~_opening(mask, width, 0, beyond=True)


def _opening(mask: Mask, width: int, slant: int, beyond: bool) -> Mask:
    """The morphological opening of the mask by a disc of ``width + 1`` pixels.

    The disc is a square less ``slant`` pixels at each corner. That is the sum of four lines, each
    of which takes logarithmic time. ``beyond`` says whether the mask goes on past the border.
    """
    straight = width - 2 * slant
    lines = {(0, 1): straight, (1, 0): straight, (1, 1): slant, (1, -1): slant}
    blocked = np.pad(~mask, width + 1, constant_values=not beyond)
    for (down, right), length in lines.items():
        _dilate_along(blocked, down, right, length)
    covered = ~blocked
    for (down, right), length in lines.items():
        _dilate_along(covered, -down, -right, length)
    inside = slice(width + 1, -width - 1)
    return covered[inside, inside] & mask


def _dilate_along(mask: Mask, down: int, right: int, length: int) -> None:
    """In place, set the ``length`` pixels that follow each set one in this direction."""
    view = mask[:: down or 1, :: right or 1]
    reached = 0
    while reached < length:
        step = min(reached + 1, length - reached)
        rows, columns = step * abs(down), step * abs(right)
        view[rows:, columns:] |= view[: -rows or None, : -columns or None]
        reached += step
