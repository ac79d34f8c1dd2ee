"""The smoothest fill of a volume's holes, for voxels of any spacing.

With L the Laplacian, the holes minimise |Lu|² for a plate, or |∇u|² for springs. L is stored only
for the missing voxels, so the cost follows the damage. Conjugate gradients solve it, from the
solution at half the size.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import ndimage, sparse

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.conjugate_gradients import conjugate_gradients

#: A hole up to this many of the finest steps deep converges quickly from any start.
DIRECT_DEPTH = 2
#: The most steps on one level. A hole needs about the square of its depth.
MOST_STEPS = 3000


class VolumeSolver:
    """For one D×H×W mask, and any number of volumes that have it."""

    def __init__(self, missing: Mask, spacing: Array, is_plate: bool = True) -> None:
        spacing = spacing / spacing.min()
        self._missing, self._is_plate = missing, is_plate
        self._weights = (spacing**-2).astype(np.float32)
        self._holes = np.flatnonzero(missing)
        self._near = np.flatnonzero(dilate_volume(missing, (1, 1, 1)))

        # L's rows for the holes, over the voxels in and beside them. L is symmetric.
        slot = np.zeros(missing.size, np.int32)
        slot[self._near] = np.arange(len(self._near))
        self._own = slot[self._holes]
        columns = [self._own, *(slot[beside] for _, beside in self._neighbours(self._holes))]
        row = np.append(-2 * self._weights.sum(), self._weights.repeat(2))
        starts = np.arange(0, 7 * len(self._holes) + 1, 7)
        entries = (np.tile(row, len(self._holes)), np.column_stack(columns).ravel(), starts)
        self._rows = sparse.csr_array(entries, (len(self._holes), len(self._near)))
        self._diagonal = float((row**2).sum() if is_plate else -row[0])

        self._coarse: VolumeSolver | None = None
        #: The axes to halve: a coarse one waits until the others have caught up.
        self._factors = np.where((spacing < 1.5) & (np.array(missing.shape) > 1), 2, 1)
        self.depth = DIRECT_DEPTH
        if not dilate_volume(~missing, (DIRECT_DEPTH // spacing).astype(int), by_box=True).all():
            coarse = self._summed(~missing) == 0
            if coarse.any():
                steps = spacing * np.where(spacing < 1.5, 2, 1)
                self._coarse = VolumeSolver(coarse, steps, is_plate)
                self.depth = round(steps.min() * self._coarse.depth)

    def fill(self, volume: Array, tolerance: float) -> bool:
        """Fill the holes of a contiguous volume in place. Says whether the solver converged."""
        flat = volume.reshape(-1)
        flat[self._holes] = 0
        if self._coarse:
            small = self._summed(volume) / np.maximum(self._summed(~self._missing), 1)
            self._coarse.fill(small, tolerance)
            places = np.array(np.unravel_index(self._holes, volume.shape), np.float32)
            places = (places + 0.5) / self._factors[:, None].astype(np.float32) - 0.5
            flat[self._holes] = ndimage.map_coordinates(small, places, order=1, mode="nearest")

        def gradient(laplacian: Array) -> Array:
            total: Array = self._rows @ laplacian if self._is_plate else -laplacian[self._own]
            return total

        own = flat[self._near]
        laplacian = sum(weight * (flat[at] - own) for weight, at in self._neighbours(self._near))
        columns = self._rows.T
        # The diagonal sees a smooth error only faintly, and the more so the deeper the hole.
        change, converged = conjugate_gradients(
            lambda vector: gradient(columns @ vector),
            -gradient(np.asarray(laplacian)),
            lambda residual: residual / self._diagonal,
            tolerance / self.depth**2,
            MOST_STEPS,
        )
        flat[self._holes] += change
        return converged

    def _neighbours(self, index: Array) -> Iterator[tuple[np.float32, Array]]:
        """Each of the six neighbours' weight and flat positions. At a face, it is the voxel."""
        shape = self._missing.shape
        strides = (shape[1] * shape[2], shape[2], 1)
        for weight, side, stride in zip(self._weights, shape, strides, strict=True):
            place = index // stride % side
            yield weight, index - stride * (place > 0)
            yield weight, index + stride * (place < side - 1)

    def _summed(self, volume: Array) -> Array:
        """The sum over each voxel of the coarser level."""
        shape = -(np.array(volume.shape) // -self._factors)
        total = np.zeros(shape, np.result_type(volume, np.float32))
        for corner in product(*map(range, self._factors)):
            part = volume[
                *(slice(at, None, by) for at, by in zip(corner, self._factors, strict=True))
            ]
            total[*map(slice, part.shape)] += part
        return total


def dilate_volume(mask: Mask, steps: Array | tuple[int, ...], by_box: bool = False) -> Mask:
    """The mask dilated by so many steps along each axis: by a cross, or by a box."""
    grown = mask.copy()
    for axis, count in enumerate(steps):
        target = grown.swapaxes(0, axis)
        source = target if by_box else mask.swapaxes(0, axis)
        for _ in range(count):
            target[1:] |= source[:-1]
            target[:-1] |= source[1:]
    return grown
