"""Decide which pixels are to be filled, and which may be copied from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.nodata import step_off
from inpaint_cli.numerics.regions import dilate, larger_than, reaching_border
from inpaint_cli.runtime import note

#: Pixels to widen the damage by, or ``auto`` for as far as each region's own halo reaches.
Growth = int | Literal["auto"]

NOTHING_KNOWN = (
    "every pixel is masked or excluded, so there is nothing to fill from; "
    "check the mask and its polarity"
)


@dataclass(frozen=True)
class Damage:
    #: The pixels to fill.
    holes: Mask
    #: The pixels that are no source: the holes, and whatever is excluded.
    missing: Mask
    #: Holes that are only there for a NaN or an infinity, and keep their finite channels.
    partial: Mask | None = None
    #: Values that stand for "no data", which no filled pixel may take.
    nodata: tuple[float, ...] = ()
    #: Channels that stay as they are, such as a scanner's infrared.
    spared: tuple[int, ...] = ()
    #: False for what only goes with a picture, such as its alpha: that has no grain or mosaic.
    is_picture: bool = True
    #: The edges that meet by the picture's own tag, as ``--wrap`` spells them.
    wrap: str = "none"
    #: The indices of a palette that stand for "no data".
    reserved: tuple[float, ...] = ()

    @classmethod
    def stacked(cls, damages: Sequence["Damage"]) -> "Damage":
        """The damage of these pictures, one above the other."""
        masks = (
            (
                own.holes,
                own.missing,
                np.zeros_like(own.holes) if own.partial is None else own.partial,
            )
            for own in damages
        )
        holes, missing, partial = map(np.concatenate, zip(*masks, strict=True))
        return cls(holes, missing, partial, damages[0].nodata)

    def mapped(self, move: Callable[[Mask], Mask]) -> "Damage":
        """With each of its masks cut or moved alike."""
        partial = None if self.partial is None else move(self.partial)
        return replace(self, holes=move(self.holes), missing=move(self.missing), partial=partial)

    def paste(self, pixels: Array, at: tuple[Array, ...], new: Array) -> None:
        """Put N×C new values into H×W×C pixels, at these rows and columns."""
        old = pixels[at]
        kept = False if self.partial is None else self.partial[at][:, None] & np.isfinite(old)
        pixels[at] = np.where(kept, old, self.off_nodata(new))

    def off_nodata(self, new: Array) -> Array:
        for value in self.nodata:
            new = step_off(new, value)
        return new


def assess(
    pixels: Array,
    mask: Mask,
    *,
    exclude: Mask | None = None,
    grow: Growth = 0,
    max_hole: int | None = None,
    enclosed: bool = False,
    max_width: int | None = None,
    nodata: tuple[float, ...] = (),
    within: Mask | None = None,
) -> Damage:
    """The damage of an H×W×C picture. It has no holes outside ``within``."""
    invalid = not_finite(pixels)
    found = mask if invalid is None else mask | invalid
    found = found if within is None else found & within
    left = _left_alone(found, max_hole, enclosed, max_width)
    if left is None:
        holes = missing = widen(pixels, found, grow, exclude)
    else:
        holes = widen(pixels, found & ~left, grow, left if exclude is None else left | exclude)
        holes = holes & ~left
        missing = holes | left
    if within is not None:
        holes, missing = holes & within, missing & within
        missing = missing if invalid is None else missing | invalid
    if exclude is not None:
        missing = missing | exclude
    return Damage(holes, missing, None if invalid is None else invalid & ~mask, nodata)


def widen(pixels: Array, mask: Mask, grow: Growth, unusable: Mask | None = None) -> Mask:
    """The mask after ``--grow``. Halos are not looked for in ``unusable`` pixels."""
    if grow != "auto":
        return dilate(mask, grow) if grow else mask
    from inpaint_cli.engine.halos import with_halos

    if (invalid := not_finite(pixels)) is not None:
        unusable = invalid if unusable is None else unusable | invalid
    return with_halos(pixels, mask, unusable)


def _left_alone(
    found: Mask, max_hole: int | None, enclosed: bool, max_width: int | None
) -> Mask | None:
    """The damage that any of the limits rules out, or None if no limit is set."""
    if max_hole is None and max_width is None and not enclosed:
        return None
    left = reaching_border(found) if enclosed else np.zeros_like(found)
    if max_hole is not None:
        left |= larger_than(found, max_hole)
    if max_width is not None:
        from inpaint_cli.engine.gaps import narrow_gaps

        left |= found & ~narrow_gaps(found, max_width)
    if left.any() and np.array_equal(left, found):
        note("all the damage is too large, too wide or at the border for the limits that were set")
    return left


def not_finite(pixels: Array) -> Mask | None:
    """The pixels with a NaN or an infinity in any channel, or None if there are none."""
    if pixels.dtype.kind != "f" or np.isfinite([pixels.min(), pixels.max()]).all():
        return None
    finite = np.ones(pixels.shape[:2], bool)
    for plane in np.moveaxis(pixels, -1, 0):
        finite &= np.isfinite(plane)
    return ~finite
