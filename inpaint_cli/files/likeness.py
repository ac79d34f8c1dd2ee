"""Tell a small copy of a page from another small picture, such as the label of a slide."""

import numpy as np

from inpaint_cli.arrays import Array, sample_grid
from inpaint_cli.files.picture import Picture

#: Pictures are compared by the mean brightness of at most so many cells a side. So coarse a grid
#: is the same whatever filter shrank the copy.
CELLS = 8
#: The means are taken from at most so many pixels a side, which bounds the time for a large page.
SAMPLES = 128
#: A cell needs this many pixels a side to average noise away.
SMALLEST_CELL = 4
#: A correlation below this speaks against a copy.
UNLIKE = 0.5
#: A correlation above this is taken for proof of one.
ALIKE = 0.9
#: Cells show something once they vary by this share of what single pixels do. Noise does not.
STRUCTURE = 0.5


def has_proportions(small: tuple[int, ...], large: tuple[int, ...]) -> bool:
    """Whether one scale, and rounding, give both sides."""
    return abs(small[0] * large[1] - small[1] * large[0]) <= large[0] + large[1]


def inside_bars(small: tuple[int, ...], large: tuple[int, ...]) -> tuple[slice, ...]:
    """Where a picture lies in a thumbnail of other proportions, between two bars."""
    scale = min(small[0] / large[0], small[1] / large[1])
    sides = [max(round(side * scale), 1) for side in large[:2]]
    return tuple(slice((a - b) // 2, (a - b) // 2 + b) for a, b in zip(small, sides, strict=False))


def likeness(small: Picture, page: Picture, between_bars: bool = False) -> float:
    """From 0 to 1. A positive is like its negative."""
    pixels = small.pixels
    pixels = pixels[inside_bars(pixels.shape, page.pixels.shape)] if between_bars else pixels
    counts = _counts(pixels.shape)
    ours, theirs = _cells(pixels, small, counts)[0], _cells(page.pixels, page, counts)[0]
    scale = np.sqrt((ours @ ours) * (theirs @ theirs))
    return float(abs(ours @ theirs) / scale) if scale else 0.0


def is_copy(small: Picture, page: Picture, is_expected: bool) -> bool:
    """In doubt it is one: an overview that stays shows what was removed."""
    if not has_proportions(small.pixels.shape, page.pixels.shape):
        return max(likeness(small, page), likeness(small, page, between_bars=True)) > ALIKE
    counts = _counts(small.pixels.shape)
    if is_expected or min(counts) < CELLS // 2 or likeness(small, page) > UNLIKE:
        return True
    return all(_cells(picture.pixels, picture, counts)[1] < STRUCTURE for picture in (small, page))


def _counts(shape: tuple[int, ...]) -> list[int]:
    return [min(max(side // SMALLEST_CELL, 1), CELLS) for side in shape[:2]]


def _cells(pixels: Array, picture: Picture, counts: list[int]) -> tuple[Array, float]:
    """The cells' brightness around its mean, and how much of all the variation that is."""
    sample = pixels[sample_grid(pixels.shape, SAMPLES)][..., :3]
    valid: Array = np.all(np.isfinite(sample) & ~picture.voids_in(sample), axis=2)
    grey = np.where(valid[..., None], sample, 0).astype(float)
    grey = (grey / (np.abs(grey).max() or 1)).mean(axis=2)
    grey = np.where(valid, grey - grey.sum() / max(valid.sum(), 1), 0)
    sums, areas = grey, np.ones_like(grey)
    for axis, count in enumerate(counts):
        edges = np.arange(count) * grey.shape[axis] // count
        sums, areas = (np.add.reduceat(array, edges, axis) for array in (sums, areas))
    cells = (sums / areas).ravel()
    is_flat = grey.std() < np.finfo(np.float32).eps
    return (cells * 0, 0.0) if is_flat else (cells - cells.mean(), cells.std() / grey.std())
