"""A picture with holes at ever smaller sizes, and the way back up by whole pieces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.patchmatch.quilting import SIZE, Quilt, Shifts
from inpaint_cli.methods.shared.patches import touched
from inpaint_cli.numerics.pyramids import double, halve
from inpaint_cli.numerics.regions import bounds, depth
from inpaint_cli.runtime import stage


@dataclass(frozen=True)
class Layer:
    planes: Array
    #: What is no source, and the part of that which is being filled.
    missing: Mask
    holes: Mask

    @cached_property
    def depth(self) -> int:
        return int(depth(self.holes[bounds(self.holes, 1)]).max())

    @cached_property
    def halved(self) -> "Layer":
        """A small pixel is missing if any part of it is, so that its sources hold at full size."""
        missing = _any_of_four(self.missing)
        holes = missing if self.holes is self.missing else _any_of_four(self.holes)
        return Layer(halve(self.planes), missing, holes)

    def sources(self, size: int) -> int:
        """How many whole patches there are to copy."""
        if min(self.missing.shape) < size:
            return 0
        return int(np.count_nonzero(~touched(self.missing, size)))

    def guess_from_halved(self) -> None:
        """Put the smaller picture's fill into the holes."""
        small = bounds(self.halved.holes, 1)
        box = tuple(slice(2 * part.start, 2 * part.stop) for part in small)
        holes = self.holes[box]
        for plane, coarse in zip(self.planes, self.halved.planes, strict=True):
            np.copyto(plane[box], double(coarse[small], holes.shape), where=holes)


def _any_of_four(mask: Mask) -> Mask:
    padded = np.pad(mask, [(0, side % 2) for side in mask.shape])
    rows = padded[::2] | padded[1::2]
    coarse: Mask = rows[:, ::2] | rows[:, 1::2]
    return coarse


def enlarge(layers: list[Layer], shifts: Shifts, faithfully: bool = False) -> None:
    """Fill each layer from the one before, starting with the ``shifts`` of a still smaller one.

    ``faithfully`` takes from the copies only the detail that the smaller fill is too coarse for.
    """
    for index, layer in enumerate(layers):
        layer.guess_from_halved()
        if not len(shifts.steps) or not layer.sources(SIZE):
            continue
        with stage(0.75 / 4 ** (len(layers) - 1 - index)):
            quilt = Quilt(layer.planes, layer.missing, layer.holes)
            quilt.choose(shifts.doubled().near(quilt.centres, 2 if index else 3))
            quilt.propagate()
            quilt.refine()
            quilt.propagate()
            quilt.blend()
        if faithfully:
            lost = double(layer.halved.planes - halve(layer.planes), layer.holes.shape)
            layer.planes[...] += lost * layer.holes
        shifts = quilt.shifts
