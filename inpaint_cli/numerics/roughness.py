"""Two figures that tell a height map from a photograph, from a sample of its rows and columns."""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask

LINES, FAR = 64, 8


class Roughness(NamedTuple):
    #: RMS change over one pixel against that over eight: ⅛ on a slope, 0.35 at a step, 1 in noise.
    step: float
    #: Mean change over one pixel against its RMS: 0.8 if it is Gaussian, far less with edges.
    evenness: float

    @classmethod
    def of(cls, pixels: Array, missing: Mask) -> "Roughness":
        near, far = (_changes(pixels, missing, distance) for distance in (1, FAR))
        if not (near.any() and far.any()):
            return cls(1.0, 0.0)
        unit = max(near.max(), far.max())
        near_rms, far_rms = (np.sqrt(np.mean((change / unit) ** 2)) for change in (near, far))
        return cls(float(near_rms / far_rms), float(np.mean(near / unit) / near_rms))


def _changes(pixels: Array, missing: Mask, distance: int) -> Array:
    found = []
    for values, holes in ((pixels, missing), (pixels.swapaxes(0, 1), missing.T)):
        values, holes = (array[:: -(len(holes) // -LINES)] for array in (values, holes))
        known = ~(holes[:, distance:] | holes[:, :-distance])
        ahead, behind = (
            part[known] / np.float64(2) for part in (values[:, distance:], values[:, :-distance])
        )
        found.append(np.abs(ahead - behind).ravel())
    return np.concatenate(found)
