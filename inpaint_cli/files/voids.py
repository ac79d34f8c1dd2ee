"""Which samples of a map hold its value for "no data", as GDAL decides it."""

import contextlib
import re
from typing import Any, NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask

#: GDAL takes two floats for equal if they differ by less than this share of their sum.
TOLERANCE = 2 * float(np.finfo(np.float32).eps)
#: A tag may give the end of the float range in so few digits that it lies this share beyond it.
ROUNDING = 1e-5
#: The same item, as a TIFF's tag and as GDAL's sidecar spell it.
_VOID_COLOUR = re.compile(rb'(?:name|key)="NODATA_VALUES"[^>]*>([^<]+)<')


class BandValues(NamedTuple):
    """The values for "no data" of a map that has no single one for all its bands."""

    #: By band. One that has no voids has None.
    values: tuple[float | None, ...]
    #: Whether they are a colour, so that only a pixel which has them all is void.
    together: bool = False

    @classmethod
    def of_colour(cls, metadata: bytes, bands: int) -> "BandValues | None":
        """GDAL's ``NODATA_VALUES``, which it heeds only if there is a number for each band."""
        found = _VOID_COLOUR.search(metadata)
        with contextlib.suppress(ValueError):
            if found and len(values := tuple(map(float, found[1].split()))) == bands:
                return cls(values, together=True)
        return None

    def held_by(self, samples: Array) -> Mask:
        bands = zip(np.moveaxis(samples, -1, 0), self.values, strict=True)
        held = np.stack([holding(band, value) for band, value in bands], axis=-1)
        return held & held.all(axis=-1, keepdims=True) if self.together else held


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
