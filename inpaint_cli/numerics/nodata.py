"""Which samples hold the value for "no data", as GDAL decides it, and how new ones avoid it."""

from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask

#: GDAL takes two floats for equal if they differ by less than this share of their sum.
TOLERANCE = 2 * float(np.finfo(np.float32).eps)
#: A tag may give the end of the float range in so few digits that it lies this share beyond it.
ROUNDING = 1e-5


def representable(value: float | None, dtype: np.dtype[Any]) -> float | None:
    """The value as samples of this type hold it, or None if they cannot."""
    if value is None or dtype.kind == "b":
        return None
    if dtype.kind != "f":
        fits = float(value).is_integer() and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max
        return int(value) if fits else None
    largest = float(np.finfo(dtype).max)
    if np.isfinite(value) and abs(value) > largest:
        return float(np.copysign(largest, value)) if abs(value) < largest * (1 + ROUNDING) else None
    return float(dtype.type(value))


def holding(samples: Array, nodata: float | None) -> Mask:
    """The samples that stand for no data, in an array of their shape."""
    value = representable(nodata, samples.dtype)
    if value is None:
        return np.zeros(samples.shape, bool)
    if np.isnan(value):
        return np.asarray(np.isnan(samples))
    equal: Mask = samples == value
    if samples.dtype.kind == "f" and samples.itemsize > 2 and value and np.isfinite(value):
        # Near the end of the range the sum overflows, so that all such values match. So in GDAL.
        with np.errstate(over="ignore", invalid="ignore"):
            equal |= np.abs(samples - value) < TOLERANCE * np.abs(samples + value)
    return equal


def step_off(samples: Array, nodata: float | None) -> Array:
    """New samples, with those that would read as no data moved just far enough not to."""
    taken, value = holding(samples, nodata), representable(nodata, samples.dtype)
    if value is None or not np.isfinite(value) or not taken.any():
        return samples
    if samples.dtype.kind != "f":
        return np.where(taken, samples.dtype.type(value - 1 if value > 0 else value + 1), samples)
    nearer = np.nextafter(samples.dtype.type(value * (1 - 4 * TOLERANCE)), 0 if value else 1)
    return np.where(taken, nearer, samples)


def equal_to(pixels: Array, value: float) -> Mask:
    """The pixels that hold ``value`` in all channels, which are the last axis."""
    return np.asarray(holding(pixels, value).all(axis=-1))
