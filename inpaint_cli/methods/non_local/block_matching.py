"""For each patch that touches the damage, find the most similar patches nearby.

Patches are grouped into tiles. A tile's patches share one set of candidates, so that all their
distances come from two matrix products.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.methods.shared.patches import Patches, box_offsets, patch_means, positions, touched

#: Patches along each side of a tile. Larger tiles share more work, but compare more needless
#: candidates.
TILE = 4
#: Candidate samples in one cache-sized batch of tiles.
BATCH_SAMPLES = 1 << 18
#: Patches in one piece of work for a thread.
PATCHES_PER_PIECE = 384
#: This share of each patch's mean is taken off, so that shape counts for more than brightness.
MEAN_SHARE = 0.7
#: In a distance, a missing pixel of the patch weighs this much.
GUESS_WEIGHT = 0.1
#: No distance is less than this, which is about a quarter of a grey level, squared.
LEAST_DISTANCE = 1e-6


class Groups(NamedTuple):
    #: The corners of N patches and of their K nearest neighbours, and the K mean squared distances.
    targets: Array
    members: Array
    distances: Array


@dataclass(frozen=True)
class Tiles:
    """Tiles of one shape."""

    #: For each tile: its patches' corners, which of them are damaged, and its first candidate.
    targets: Array
    wanted: Mask
    origins: Array
    #: The rectangle of candidates, as offsets from the first.
    offsets: Array

    def __getitem__(self, part: slice) -> "Tiles":
        return Tiles(self.targets[part], self.wanted[part], self.origins[part], self.offsets)


class _Axis:
    """The patches along one side of the picture, filled up to a whole number of tiles."""

    def __init__(self, side: int, size: int, stride: int, shift: int, radius: int) -> None:
        starts = positions(side, size, stride, shift)
        slots = np.arange(len(starts) + -len(starts) % TILE)
        self.is_real = slots < len(starts)
        self.is_inner = (slots > 0) & (slots < len(starts) - 1)
        self.starts = starts.take(slots, mode="clip")
        self._places, self._stride, self._radius = side - size + 1, stride, radius

    def extent(self, span: int) -> int:
        """How many candidates a run of so many patches has."""
        return min((span - 1) * self._stride + 2 * self._radius + 1, self._places)

    def origins(self, slots: Array, span: int) -> Array:
        first: Array = self.starts[slots] - self._radius
        return first.clip(0, self._places - self.extent(span))


def _trimmed(used: Mask) -> tuple[Array, Array]:
    """In each row: the first true entry, and the length of the run from there to the last."""
    first = used.argmax(axis=1)
    return first, TILE - used[:, ::-1].argmax(axis=1) - first


def _tiles(wanted: Mask, rows: _Axis, columns: _Axis, width: int) -> Iterator[Tiles]:
    """Each tile shrinks to its damaged patches, so that a speck does not pay for a full one."""
    blocks = wanted.reshape(len(wanted) // TILE, TILE, -1, TILE).swapaxes(1, 2)
    down, across = np.nonzero(blocks.any(axis=(2, 3)))
    used: Array = blocks[down, across]
    top, heights = _trimmed(used.max(axis=2))
    left, widths = _trimmed(used.max(axis=1))
    top, left = top + TILE * down, left + TILE * across
    for high, wide in sorted(set(zip(heights.tolist(), widths.tolist(), strict=True))):
        alike = (heights == high) & (widths == wide)
        y, x = np.indices((high, wide)).reshape(2, 1, -1) + np.array([top, left])[:, alike, None]
        yield Tiles(
            rows.starts[y] * width + columns.starts[x],
            wanted[y, x],
            rows.origins(top[alike], high) * width + columns.origins(left[alike], wide),
            box_offsets(rows.extent(high), columns.extent(wide), width),
        )


class Search:
    """The tiles of one pass over ``guide``, the plane in which similarity is judged."""

    def __init__(
        self,
        guide: Array,
        missing: Mask,
        size: int,
        stride: int,
        shift: int,
        radius: int,
        holes: Mask | None = None,
    ) -> None:
        """Only the patches that touch ``holes`` get groups. By default those are all missing."""
        holes = missing if holes is None else holes
        height, self._width = missing.shape
        rows = _Axis(height, size, stride, shift, radius)
        columns = _Axis(self._width, size, stride, shift * 3 // 2, radius)
        wanted = touched(holes, size)[rows.starts][:, columns.starts]
        # Damage on a patch's rim is left to its neighbours, which have it nearer their centres.
        rim = min(size // 4, (size - stride) // 2)
        central = touched(holes, size - 2 * rim)[rows.starts + rim][:, columns.starts + rim]
        wanted &= central | ~np.outer(rows.is_inner, columns.is_inner)
        wanted &= np.outer(rows.is_real, columns.is_real)
        self.pieces = [
            tiles[part]
            for tiles in _tiles(wanted, rows, columns, self._width)
            for part in chunks(len(tiles.origins), PATCHES_PER_PIECE // tiles.targets.shape[1])
        ]
        #: The fewest candidates that any patch has.
        self.candidates = rows.extent(1) * columns.extent(1) - 1

        self._guide, self.known = Patches(guide[None], size), Patches(~missing[None], size)
        self._means = MEAN_SHARE * patch_means(guide, size)
        # A candidate that is itself a guess is worth less.
        self._penalty = 1 + patch_means(missing, size)

    def groups(self, tiles: Tiles, count: int) -> Groups:
        """The ``count`` nearest candidates of each damaged patch in these tiles."""
        per_batch = BATCH_SAMPLES // (tiles.offsets.size * self._guide.length)
        found = (self._nearest(tiles[b], count) for b in chunks(len(tiles.origins), per_batch))
        return Groups(*map(np.concatenate, zip(*found, strict=True)))

    def _nearest(self, tiles: Tiles, count: int) -> Groups:
        targets, wanted, offsets = tiles.targets, tiles.wanted, tiles.offsets
        candidates = np.add.outer(tiles.origins, offsets.ravel())
        distances = self._distances(targets, candidates)[wanted]
        targets, tile = targets[wanted], np.nonzero(wanted)[0]
        itself = np.divmod(targets - candidates[tile, 0], self._width)
        distances[np.arange(len(targets)), np.ravel_multi_index(itself, offsets.shape)] = 1e30

        # Positive floats order like their bits. With each candidate's number in the lowest bits, a
        # plain partition does the work of argpartition, which is several times slower.
        low_bits = (1 << offsets.size.bit_length()) - 1
        keys = distances.view(np.int32)
        keys &= ~low_bits
        keys |= np.arange(offsets.size, dtype=np.int32)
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
