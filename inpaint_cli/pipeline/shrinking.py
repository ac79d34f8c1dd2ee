"""Shrink chosen rows and columns of a page, in the ways that overviews are commonly made."""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import CACHE_SIZED, Array, Mask, chunks
from inpaint_cli.files.picture import Picture


class Taps(NamedTuple):
    """For each new row or column, the old ones that it is made of and their weights: N×K each."""

    places: Array
    weights: Array

    def only(self, chosen: Array | slice) -> "Taps":
        return Taps(self.places[chosen], self.weights[chosen])


def averaging(old: int, new: int) -> Taps:
    """Each old pixel counts by how much of it a new one covers."""
    edges = np.arange(new + 1) * old / new
    widest = int((np.ceil(edges[1:]) - np.floor(edges[:-1])).max())
    places = edges[:-1, None].astype(int) + np.arange(widest)
    covered = np.minimum(places + 1, edges[1:, None]) - np.maximum(places, edges[:-1, None])
    return Taps(np.minimum(places, old - 1), covered.clip(0) * (new / old))


def picking(old: int, new: int) -> list[Taps]:
    """Programs take the nearest pixel in several ways: GDAL's, the middle, and by plain strides."""
    steps, scale = np.arange(new), old / new
    ways = (steps * scale + 0.5, (steps + 0.5) * scale, steps * scale, steps * round(scale))
    return [Taps(np.minimum(way.astype(int), old - 1)[:, None], np.ones((new, 1))) for way in ways]


def covering(mask: Mask, down: Taps, across: Taps) -> Mask:
    """The new pixels that any of the mask's goes into."""
    for taps in (down, across):
        reached = np.zeros((len(taps.places), mask.shape[1]), bool)
        for places, weights in zip(taps.places.T, taps.weights.T, strict=True):
            reached |= mask[places] & (weights > 0)[:, None]
        mask = reached.T
    return mask


def shrink(page: Picture, hidden: Mask | None, down: Taps, across: Taps) -> Array:
    """The weighted means as floats. Voids do not count, and where all is void the mean is NaN."""
    first, last = across.places.min(), across.places.max() + 1
    pixels = page.pixels[:, first:last]
    shrunk = np.empty((len(down.places), len(across.places), pixels.shape[2]))
    for rows in chunks(len(shrunk), 4 * CACHE_SIZED // pixels[0].size):
        sums = np.zeros((2, rows.stop - rows.start, *pixels.shape[1:]))
        for places, weights in zip(down.places[rows].T, down.weights[rows].T, strict=True):
            lines = pixels[places]
            valid = _valid(lines, page)
            if hidden is not None:
                valid &= ~hidden[places, first:last, None]
            sums[0] += np.where(valid, lines, 0) * weights[:, None, None]
            sums[1] += valid * weights[:, None, None]
        total, weight = (sums[:, :, across.places - first] * across.weights[..., None]).sum(axis=3)
        with np.errstate(invalid="ignore"):
            shrunk[rows] = total / weight
    return shrunk


def _valid(lines: Array, page: Picture) -> Mask:
    valid = np.isfinite(lines) if page.coding else np.isfinite(lines) & ~page.voids_in(lines)
    if page.alpha is not None and not page.premultiplied:  # What is clear has no colour.
        colours = np.arange(lines.shape[2]) != page.alpha
        valid[..., colours] &= lines[..., [page.alpha]] != 0
    return valid
