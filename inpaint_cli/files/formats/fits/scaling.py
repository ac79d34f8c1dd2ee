"""From the numbers that a FITS image stores to the values that they stand for, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array


@dataclass(frozen=True)
class Scaling:
    scale: float
    zero: float
    #: The integer that stands for "undefined", as NaN does among floats.
    blank: int | None

    @classmethod
    def of(cls, header: Any) -> "Scaling":
        blank = header.get("BLANK") if header["BITPIX"] > 0 else None
        is_valid = isinstance(blank, int)
        return cls(header.get("BSCALE", 1), header.get("BZERO", 0), blank if is_valid else None)

    def _other_sign(self, stored: np.dtype[Any]) -> np.dtype[Any] | None:
        """FITS has no unsigned type but for bytes, and makes one by an offset of half the range."""
        half = 1 << 8 * stored.itemsize - 1
        kind, zero = ("u", half) if stored.kind == "i" else ("i", -half)
        is_offset = stored.kind != "f" and self == Scaling(1, zero, None)
        return np.dtype(f"{kind}{stored.itemsize}") if is_offset else None

    def values(self, stored: Array) -> Array:
        stored = stored.astype(stored.dtype.newbyteorder("="))
        if self == Scaling(1, 0, None):
            return stored
        if (dtype := self._other_sign(stored.dtype)) is not None:
            return _top_bit_flipped(stored).view(dtype)
        values = stored * np.float64(self.scale) + self.zero
        if self.blank is not None:
            values[stored == self.blank] = np.nan
        return values.astype(np.result_type(stored.dtype, np.float32))

    def stored(self, values: Array, dtype: np.dtype[Any]) -> Array:
        if values.dtype.kind != "f":
            return values if self._other_sign(dtype) is None else _top_bit_flipped(values)
        exact = (values.astype(np.float64) - self.zero) / self.scale
        if dtype.kind == "f":
            return exact
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        numbers = np.rint(np.nan_to_num(exact)).clip(low, high).astype(dtype)
        if self.blank is not None and low <= self.blank <= high:
            numbers[numbers == self.blank] = self.blank + (1 if self.blank < high else -1)
            numbers[np.isnan(values)] = self.blank
        return numbers


def _top_bit_flipped(numbers: Array) -> Array:
    unsigned = numbers.view(f"u{numbers.itemsize}")
    flipped: Array = unsigned ^ 1 << 8 * numbers.itemsize - 1
    return flipped
