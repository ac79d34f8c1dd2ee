"""Sparse inference: run a network only at the active sites, which lie near scattered holes.

Activations are N×C, a row for each active site, and count as zero elsewhere. The rows are sorted
by their distance from the holes, so that the last layers, whose output is needed only near the
holes, work on ever fewer of the first rows. A network must have been trained with the same sites
zeroed, or its output is wrong where they end.
"""

from collections.abc import Sequence

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.networks.runner import Level
from inpaint_cli.numerics.regions import dilate

#: Rows whose neighbours are gathered at a time, to stay in the cache.
BATCH = 192


def _coarser(mask: Mask) -> Mask:
    """The 2×2 blocks that touch the mask."""
    rows = mask[::2].copy()
    rows[: len(mask) // 2] |= mask[1::2]
    blocks = rows[:, ::2].copy()
    blocks[:, : mask.shape[1] // 2] |= rows[:, 1::2]
    return blocks


def active_sites(holes: Mask, margin: int) -> Mask:
    """At half size, as the network's first level is."""
    return dilate(_coarser(holes), margin)


class _Index:
    """Numbers some pixels of a picture. All others, and a border around it, have −1."""

    def __init__(self, shape: tuple[int, ...], rows: Array, columns: Array) -> None:
        self.rows, self.columns = rows, columns
        self._numbers = np.full((shape[0] + 2, shape[1] + 2), -1)
        self._numbers[rows + 1, columns + 1] = np.arange(len(rows))

    def squares(self, tops: Array, lefts: Array, side: int) -> Array:
        """The numbers in each of these squares, in reading order."""
        pitch = self._numbers.shape[1]
        offsets = np.add.outer(np.arange(side) * pitch, np.arange(side)).ravel()
        firsts = (tops + 1) * pitch + lefts + 1
        numbers: Array = self._numbers.take(np.add.outer(firsts, offsets))
        return numbers


class _Sites(_Index):
    """One level's active sites, in rings around those whose output is wanted."""

    def __init__(self, active: Mask, wanted: Mask, levels: Sequence[Level]) -> None:
        rings = len(levels[0].up) + len(levels[0].down) * (len(levels) == 1)
        flat = np.flatnonzero(active)
        ring = np.zeros(len(flat), np.uint8)
        for distance in range(rings + 1):
            wanted = dilate(wanted, 1) if distance else wanted
            ring += ~wanted.take(flat)
        order = np.argsort(ring, kind="stable")
        super().__init__(active.shape, *np.divmod(flat[order], active.shape[1]))
        self.active, self.needed = active, wanted & active
        #: How many lie within each number of rings.
        self.within = np.bincount(ring, minlength=rings + 1).cumsum()
        self.neighbours = self.squares(self.rows - 1, self.columns - 1, 3)


def _layer(rows: Array, neighbours: Array, matrix: Array) -> Array:
    """The ReLU of a product with each site's neighbours. Inactive sites share a last row of 0."""
    result = np.empty((len(neighbours) + 1, matrix.shape[1]), np.float32)
    bias = np.tile(matrix[-1], (BATCH, 1))
    for part in chunks(len(neighbours), BATCH):
        done = result[:-1][part]
        np.matmul(rows.take(neighbours[part], axis=0).reshape(len(done), -1), matrix[:-1], out=done)
        done += bias[: len(done)]
    result[-1] = 0
    return np.maximum(result, 0, out=result)


def _forward(levels: Sequence[Level], rows: Array, sites: _Sites) -> Array:
    """From the rows that have entered the first of these levels, N×4×K for its wanted sites."""
    (_, down, up, leave), *coarser = levels
    if coarser:
        for matrix in down:
            rows = _layer(rows, sites.neighbours, matrix)
        inner = _Sites(_coarser(sites.active), _coarser(sites.needed), coarser)
        blocks = sites.squares(2 * inner.rows, 2 * inner.columns, 2)
        output = _forward(coarser, _layer(rows, blocks, coarser[0].enter), inner)
        rows[blocks[: len(output)]] += output
        rows[-1] = 0
    narrowing = up if coarser else down + up
    for left, matrix in zip(reversed(range(len(narrowing))), narrowing, strict=True):
        rows = _layer(rows, sites.neighbours[: sites.within[left]], matrix)
    outputs: Array = rows[: sites.within[0]] @ leave[:-1] + leave[-1]
    return outputs.reshape(len(outputs), 4, -1)


def _pixels(blocks: _Index, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The N×4 rows and columns of these blocks. Beyond an odd side, the last pixel repeats."""
    down = np.minimum(2 * blocks.rows[:, None] + [0, 0, 1, 1], shape[0] - 1)
    return down, np.minimum(2 * blocks.columns[:, None] + [0, 1, 0, 1], shape[1] - 1)


def sparse_forward(levels: Sequence[Level], margin: int, planes: Array, holes: Mask) -> Array:
    """From H×W×C, an H×W×K output that holds in the holes. ``margin`` counts 2×2 blocks."""
    sites = _Sites(active_sites(holes, margin), _coarser(holes), levels)
    seen = _Index(sites.active.shape, *np.nonzero(dilate(sites.active, 1)))
    folded = np.pad(
        planes[_pixels(seen, holes.shape)].reshape(len(seen.rows), -1), ((0, 1), (0, 0))
    )
    entered = _layer(folded, seen.squares(sites.rows - 1, sites.columns - 1, 3), levels[0].enter)
    found = _forward(levels, entered, sites)
    output = np.zeros((*holes.shape, found.shape[2]), np.float32)
    # Where a pixel repeats, its own output must be written last.
    output[*(at[: len(found), ::-1] for at in _pixels(sites, holes.shape))] = found[:, ::-1]
    return output
