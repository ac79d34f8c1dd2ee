"""Pictures as flat, padded rows, in which every neighbour is a fixed offset away.

A stencil written against `Sites` runs on gathered pixels when the damage is sparse, and on
shifted slices of the whole array when it is dense.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import CACHE_SIZED, Array, Mask, chunks

#: A gathered pixel costs about as much as five that are read in order.
DENSE_SHARE = 0.2

EIGHT_NEIGHBOURS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))


class FlatGrid:
    """The flat layout of an H×W picture with ``pad`` extra pixels on every side."""

    def __init__(self, shape: tuple[int, ...], pad: int) -> None:
        self.height, self.width = shape[-2:]
        self.pad = pad
        self.pitch = self.width + 2 * pad

    def embed(self, array: Array, outside: float = 0) -> Array:
        """A flat copy of ``array``, whose last two axes are the picture's."""
        size = (self.height + 2 * self.pad) * self.pitch
        flat = np.full((*array.shape[:-2], size), outside, array.dtype)
        self.picture(flat)[...] = array
        return flat

    def picture(self, flat: Array) -> Array:
        """The picture inside ``flat``, as a view."""
        pad = self.pad
        return self._rows(flat)[..., pad : pad + self.height, pad : pad + self.width]

    def replicate(self, flat: Array) -> None:
        """Extend the picture's edge pixels into the padding."""
        rows, pad = self._rows(flat), self.pad
        rows[..., :pad] = rows[..., pad : pad + 1]
        rows[..., -pad:] = rows[..., -pad - 1 : -pad]
        rows[..., :pad, :] = rows[..., pad : pad + 1, :]
        rows[..., -pad:, :] = rows[..., -pad - 1 : -pad, :]

    def offset(self, down: int, right: int) -> int:
        return down * self.pitch + right

    @property
    def neighbours(self) -> list[int]:
        """Offsets of the eight neighbours, in reading order."""
        return [self.offset(*step) for step in EIGHT_NEIGHBOURS]

    @property
    def sides(self) -> list[int]:
        return [-self.pitch, -1, 1, self.pitch]

    @property
    def corners(self) -> list[int]:
        return [self.offset(down, right) for down in (-1, 1) for right in (-1, 1)]

    def sites(self, holes: Mask, channels: int = 1) -> list["Sites"]:
        """The pixels of the flat mask ``holes``, in cache-sized groups."""
        size = CACHE_SIZED // channels
        if np.count_nonzero(holes) < DENSE_SHARE * holes.size:
            return scattered(np.flatnonzero(holes), channels)
        first = self.offset(self.pad, self.pad)
        spans = (
            slice(first + part.start, first + part.stop)
            for part in chunks(holes.size - 2 * first, size)
        )
        return [_Span(span, holes[span].astype(np.float32)) for span in spans]

    def layers(self, holes: Mask, around: list[int]) -> Iterator[Array]:
        """Peel the flat mask ``holes``: yield each rim that has a known pixel at those offsets."""
        waiting = holes.copy()
        known = self.embed(~self.picture(holes))
        inside = np.flatnonzero(holes)
        touches = np.zeros(len(inside), bool)
        for offset in around:
            touches |= known.take(inside + offset)
        rim = inside[touches]
        while len(rim):
            yield rim
            waiting[rim] = False
            found = []
            for offset in around:
                beside = rim + offset
                found.append(beside[waiting.take(beside)])
                waiting[found[-1]] = False
            rim = np.sort(np.concatenate(found))

    def _rows(self, flat: Array) -> Array:
        return flat.reshape(*flat.shape[:-1], -1, self.pitch)


@dataclass(frozen=True)
class _Scattered:
    index: Array

    def read(self, flat: Array, offset: int = 0) -> Array:
        return flat.take(self.index + offset, axis=-1)

    def total(self, flat: Array, offsets: list[int]) -> Array:
        gathered = flat.take(np.add.outer(offsets, self.index), axis=-1)
        summed: Array = gathered.sum(axis=-2, dtype=flat.dtype)
        return summed

    def write(self, flat: Array, values: Array) -> None:
        for plane, row in zip(flat, values, strict=True):
            plane[self.index] = row

    def add(self, flat: Array, change: Array) -> float:
        self.write(flat, self.read(flat) + change)
        return float(np.abs(change).max())


@dataclass(frozen=True)
class _Span:
    index: slice
    is_hole: Array  # As 0 and 1: multiplying is far quicker than branching on a speckled mask.

    def read(self, flat: Array, offset: int = 0) -> Array:
        return flat[..., self.index.start + offset : self.index.stop + offset]

    def total(self, flat: Array, offsets: list[int]) -> Array:
        first, *others = (self.read(flat, offset) for offset in offsets)
        summed = first + others.pop() if others else first.copy()
        for term in others:
            summed += term
        return summed

    def write(self, flat: Array, values: Array) -> None:
        target = self.read(flat)
        target *= 1 - self.is_hole
        target += values * self.is_hole

    def add(self, flat: Array, change: Array) -> float:
        change = change * self.is_hole
        flat[..., self.index] += change
        return float(np.abs(change).max())


#: A group of missing pixels. ``read`` gives their neighbours at an offset, and ``total`` the sum
#: over several. ``write`` sets them. ``add`` moves them and returns the largest move.
Sites = _Scattered | _Span


def scattered(index: Array, channels: int = 1) -> list[Sites]:
    """The given flat positions, in cache-sized groups."""
    return [_Scattered(index[part]) for part in chunks(len(index), CACHE_SIZED // channels)]


def replace_at_once(flat: Array, index: Array, estimate: Callable[[Sites], Array]) -> None:
    """Set the pixels at ``index`` to their estimates, none of which sees another's new value."""
    groups = scattered(index, len(flat))
    for sites, values in zip(groups, [estimate(sites) for sites in groups], strict=True):
        sites.write(flat, values)


def stencil(flat: Array, sites: Sites, taps: Sequence[tuple[float, list[int]]]) -> Array:
    """A weighted sum of neighbours. ``taps`` pairs each weight with the offsets that share it."""
    first, *others = (weight * sites.total(flat, offsets) for weight, offsets in taps)
    for term in others:
        first += term
    return first


def add_at_once(flat: Array, groups: list[Sites], change: Callable[[Sites], Array]) -> float:
    """One simultaneous step of an iteration over the holes. Returns the largest move."""
    changes = [change(sites) for sites in groups]
    return max(sites.add(flat, move) for sites, move in zip(groups, changes, strict=True))
