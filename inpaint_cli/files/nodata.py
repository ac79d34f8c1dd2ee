"""The values for "no data" of a map whose bands differ in them."""

import contextlib
import re
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.nodata import holding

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
