"""Decide which pixels are to be filled, and which may be copied from."""

from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import dilate, larger_than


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


def assess(
    pixels: Array,
    mask: Mask,
    *,
    exclude: Mask | None = None,
    grow: int = 0,
    max_hole: int | None = None,
    nodata: tuple[float, ...] = (),
) -> Damage:
    """The damage of an H×W×C picture."""
    invalid = not_finite(pixels)
    found = mask if invalid is None else mask | invalid
    holes = dilate(found, grow) if grow else found
    missing = holes
    if max_hole is not None and (left := larger_than(found, max_hole)).any():
        kept = found & ~left
        holes = dilate(kept, grow) & ~left
        missing = holes | left
    if exclude is not None:
        missing = missing | exclude
    return Damage(holes, missing, None if invalid is None else invalid & ~mask, nodata)


def not_finite(pixels: Array) -> Mask | None:
    """The pixels with a NaN or an infinity in any channel, or None if there are none."""
    if pixels.dtype.kind != "f" or np.isfinite([pixels.min(), pixels.max()]).all():
        return None
    finite = np.ones(pixels.shape[:2], bool)
    for plane in np.moveaxis(pixels, -1, 0):
        finite &= np.isfinite(plane)
    return ~finite


def equal_to(pixels: Array, value: float) -> Mask:
    """The pixels that hold ``value``, as their type stores it, in all channels."""
    equal = np.ones(pixels.shape[:2], bool)
    with np.errstate(over="ignore"):
        for plane in np.moveaxis(pixels, -1, 0):
            equal &= np.isnan(plane) if np.isnan(value) else plane == value
    return equal
