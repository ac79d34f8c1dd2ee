"""A frame's holes as a list of pixels, with a ring of known ones on which a fill can be checked."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.sequences.interpolation import bilinear, scattered

Box = tuple[slice, slice]

#: The width of the ring, in pixels.
RING = 3
#: Values are carried in from the ring on cells of this side, or on larger ones in a large box.
CELL = 3
MOST_CELLS = 6000
#: The coarser estimate counts as so many samples in each cell.
PRIOR = 3.0


class Cluster(NamedTuple):
    """Holes that lie near each other."""

    #: Around them and their ring, and wider by the margin.
    box: Box
    surroundings: Box
    #: Their entries in the lists of `Holes`.
    part: slice


class Holes:
    """The lists run over the pixels of the holes and of the ring, cluster by cluster."""

    def __init__(self, missing: Mask, margin: int) -> None:
        self.missing, self.margin, self.clusters = missing, margin, list[Cluster]()
        parts, count = [np.zeros((5, 0), np.float32)], 0
        for box, surroundings in _boxes(missing, margin):
            own = missing[box]
            outside, nearest = ndimage.distance_transform_edt(~own, return_indices=True)
            depths = ndimage.distance_transform_edt(own) if not own.all() else own * margin
            listed, corner = outside <= RING, np.array([[box[0].start], [box[1].start]])
            places = np.array(np.nonzero(listed))
            parts.append(np.vstack([places + corner, nearest[:, listed] - places, depths[listed]]))
            self.clusters.append(Cluster(box, surroundings, slice(count, count + places.shape[1])))
            count += places.shape[1]
        lists = np.hstack(parts, dtype=np.float32)
        #: 2×n rows and columns, the 2×n steps to the nearest hole, and the depths inside one.
        self.places, self.inward, self.depths = lists[:2], lists[2:4], lists[4]
        self.pixels = tuple(self.places.astype(np.intp))
        self.is_ring = self.depths == 0
        self.ring = np.flatnonzero(self.is_ring)
        self._flat = self.pixels[0] * missing.shape[1] + self.pixels[1]
        self._order = np.argsort(self._flat, kind="stable")
        self._flat = self._flat[self._order]
        #: For each pixel of the ring, the entry of the nearest one in a hole.
        self.nearest = self.entries(*(self.places + self.inward)[:, self.ring].astype(np.intp))

    def __len__(self) -> int:
        return len(self.depths)

    def entries(self, rows: Array, columns: Array) -> Array:
        """Where in the lists these pixels are. They must be in them."""
        return np.asarray(
            self._order[np.searchsorted(self._flat, rows * self.missing.shape[1] + columns)]
        )

    def spread(self, values: Array, valid: Mask) -> Array:
        """K×n: a smooth continuation of K values that the ``valid`` pixels of the ring have."""
        spread = np.zeros((len(values), len(self)), np.float32)
        for box, _, part in self.clusters:
            usable = valid & (self.ring >= part.start) & (self.ring < part.stop)
            if not usable.any():
                continue
            sides = np.array([[side.stop - side.start] for side in box])
            cell = max(CELL, int(np.sqrt(sides.prod() / MOST_CELLS)))
            corner, grid = (
                np.array([[side.start] for side in box], np.float32),
                tuple(-(-sides[:, 0] // cell)),
            )
            at = ((self.places[:, self.ring[usable]] - corner) // cell).astype(np.intp)
            flat, size = at[0] * grid[1] + at[1], grid[0] * grid[1]
            sums = [np.bincount(flat, each, size) for each in (*values[:, usable], None)]
            cells = scattered(np.array(sums, np.float32).reshape(-1, *grid), PRIOR)
            spread[:, part] = bilinear(cells, *((self.places[:, part] - corner + 0.5) / cell - 0.5))
        return spread

    def variance(self, values: Array) -> Array:
        """How much K×r values of the ring vary around each listed pixel, on average over K."""
        values = values - values.sum(axis=1, keepdims=True) / max(len(self.ring), 1)
        moments = np.vstack([values, np.square(values).mean(axis=0)])
        spread = self.spread(moments, np.ones(len(self.ring), bool))
        variance: Array = np.maximum(spread[-1] - np.square(spread[:-1]).mean(axis=0), 0)
        return variance


def _boxes(missing: Mask, margin: int) -> Iterator[tuple[Box, Box]]:
    """Cut the frame wherever a wide band of rows, or then of columns, has no hole."""
    for rows in _runs(np.flatnonzero(missing.any(axis=1)), margin):
        for columns in _runs(np.flatnonzero(missing[rows].any(axis=0)), margin):
            own = np.zeros_like(missing)
            own[rows, columns] = missing[rows, columns]
            yield bounds(own, RING), bounds(own, margin)


def _runs(places: Array, gap: int) -> list[slice]:
    parts = np.split(places, np.flatnonzero(np.diff(places) > gap) + 1)
    return [slice(part[0], part[-1] + 1) for part in parts if len(part)]
