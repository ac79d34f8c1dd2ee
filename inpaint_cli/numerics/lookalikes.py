"""For each patch that touches the damage, find the most similar patches nearby.

Patches are grouped into tiles. A tile's patches share one set of candidates, so that all their
distances come from two matrix products.
"""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.numerics.patches import Patches, patch_means, positions, touched

#: Patches along each side of a tile, and candidate samples in one cache-sized batch of tiles.
TILE, BATCH_SAMPLES = 4, 1 << 18
#: This share of each patch's mean is taken off, so that shape counts for more than brightness.
MEAN_SHARE = 0.7
#: In a distance, a missing pixel of the patch weighs this much.
GUESS_WEIGHT = 0.1
#: No distance is less than this, which is about a quarter of a grey level, squared.
LEAST_DISTANCE = 1e-6


class Groups(NamedTuple):
    #: The corners of N patches, those of their K look-alikes, and the K mean squared distances.
    targets: Array
    members: Array
    distances: Array


class _Axis:
    """The tiles along one side of the picture."""

    def __init__(self, side: int, size: int, stride: int, shift: int, radius: int) -> None:
        starts, places = positions(side, size, stride, shift), side - size + 1
        slots = np.arange(len(starts) + -len(starts) % TILE)
        self.is_real = slots < len(starts)
        self.starts = starts.take(slots, mode="clip")
        #: How many candidates a tile has along this axis, and where its first one starts.
        self.extent = min((TILE - 1) * stride + 2 * radius + 1, places)
        self.origins = np.clip(self.starts[::TILE] - radius, 0, places - self.extent)


class Search:
    """The tiles of one pass over ``guide``, the plane in which similarity is judged."""

    def __init__(
        self, guide: Array, missing: Mask, size: int, stride: int, shift: int, radius: int
    ) -> None:
        height, self._width = missing.shape
        rows = _Axis(height, size, stride, shift, radius)
        columns = _Axis(self._width, size, stride, shift * 3 // 2, radius)
        wanted = touched(missing, size)[rows.starts][:, columns.starts]
        wanted &= np.outer(rows.is_real, columns.is_real)

        def by_tile(grid: Array) -> Array:
            return (
                grid.reshape(len(grid) // TILE, TILE, -1, TILE).swapaxes(1, 2).reshape(-1, TILE**2)
            )

        used = by_tile(wanted).any(axis=1)
        self._wanted = by_tile(wanted)[used]
        self._targets = by_tile(np.add.outer(rows.starts * self._width, columns.starts))[used]
        self._origins = np.add.outer(rows.origins * self._width, columns.origins).ravel()[used]
        self._offsets = np.add.outer(
            np.arange(rows.extent) * self._width, np.arange(columns.extent)
        )
        self.tiles, self.candidates = len(self._origins), self._offsets.size - 1

        self._guide, self.known = Patches(guide[None], size), Patches(~missing[None], size)
        self._means = MEAN_SHARE * patch_means(guide, size)
        # A candidate that is itself a guess is worth less.
        self._penalty = 1 + patch_means(missing, size)

    def groups(self, tiles: slice, count: int) -> Groups:
        """The ``count`` nearest candidates of each damaged patch in these tiles."""
        numbers = np.arange(tiles.start, tiles.stop)
        batches = chunks(len(numbers), BATCH_SAMPLES // (self._offsets.size * self._guide.length))
        found = (self._nearest(numbers[batch], count) for batch in batches)
        return Groups(*map(np.concatenate, zip(*found, strict=True)))

    def _nearest(self, tiles: Array, count: int) -> Groups:
        targets, wanted = self._targets[tiles], self._wanted[tiles]
        candidates = np.add.outer(self._origins[tiles], self._offsets.ravel())
        distances = self._distances(targets, candidates)[wanted]
        targets, tile = targets[wanted], np.nonzero(wanted)[0]
        itself = np.divmod(targets - candidates[tile, 0], self._width)
        distances[np.arange(len(targets)), np.ravel_multi_index(itself, self._offsets.shape)] = 1e30

        # Positive floats order like their bits. With each candidate's number in the lowest bits, a
        # plain partition does the work of argpartition, which is several times slower.
        low_bits = (1 << self._offsets.size.bit_length()) - 1
        keys = distances.view(np.int32)
        keys &= ~low_bits
        keys |= np.arange(self._offsets.size, dtype=np.int32)
        keys.partition(count - 1, axis=1)
        best = np.sort(keys[:, :count], axis=1)
        return Groups(targets, candidates[tile[:, None], best & low_bits], best.view(np.float32))

    def _distances(self, targets: Array, candidates: Array) -> Array:
        weights = self.known[targets] * (1 - GUESS_WEIGHT) + GUESS_WEIGHT
        weights /= weights.sum(axis=2, keepdims=True)
        own, others = self._guide[targets], self._guide[candidates]
        own -= self._means[targets][..., None]
        others -= self._means[candidates][..., None]
        distances: Array = (-2 * weights * own) @ others.swapaxes(1, 2)
        distances += weights @ np.square(others, out=others).swapaxes(1, 2)
        distances += (weights * own * own).sum(axis=2, keepdims=True)
        np.maximum(distances, LEAST_DISTANCE, out=distances)
        distances *= self._penalty[candidates][:, None]
        return distances
