"""Burt and Adelson's REDUCE and EXPAND, and the smooth fill that they give."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask

Kernel = Sequence[float]


def burt_adelson(a: float = 0.4) -> Kernel:
    return (0.25 - a / 2, 0.25, a, 0.25, 0.25 - a / 2)


def binomial(size: int) -> Kernel:
    return [math.comb(size - 1, i) / 2 ** (size - 1) for i in range(size)]


def _overlaps(fine: int, kernel: Kernel) -> list[tuple[float, slice, slice]]:
    """For each tap, centre first: its weight, and the coarse and fine pixels that it links."""
    coarse, links = (fine + 1) // 2, []
    for shift, weight in sorted(enumerate(kernel, -(len(kernel) // 2)), key=lambda t: abs(t[0])):
        first, stop = max(0, -(shift // 2)), min(coarse, (fine - shift + 1) // 2)
        if weight and first < stop:
            links.append(
                (weight, slice(first, stop), slice(2 * first + shift, 2 * stop + shift - 1, 2))
            )
    return links


def _along(axis: int, part: slice) -> tuple[Any, ...]:
    return (..., part) if axis == -1 else (..., part, slice(None))


def reduce(array: Array, kernel: Kernel) -> Array:
    """Filter and halve the last two axes. Pixels beyond the border count as zero."""
    for axis in (-2, -1):
        (weight, _, fine), *others = _overlaps(array.shape[axis], kernel)
        total = weight * array[_along(axis, fine)]
        for weight, coarse, fine in others:
            total[_along(axis, coarse)] += weight * array[_along(axis, fine)]
        array = total
    return array


def expand(array: Array, shape: tuple[int, ...], kernel: Kernel) -> Array:
    """Interpolate up to ``shape``, normalising by the weights that land on each pixel."""
    for axis in (-1, -2):
        size = list(array.shape)
        size[axis] = shape[axis]
        total: Array = np.zeros(size, array.dtype)
        landed = np.zeros(shape[axis], array.dtype)
        for weight, coarse, fine in _overlaps(shape[axis], kernel):
            total[_along(axis, fine)] += weight * array[_along(axis, coarse)]
            landed[fine] += weight
        total /= landed if axis == -1 else landed[:, None]
        array = total
    return array


def reduce_known(image: Array, missing: Mask, kernel: Kernel) -> tuple[Array, Mask]:
    """Halve a picture that is zero in its holes, averaging known pixels only."""
    weight = reduce((~missing).astype(image.dtype), kernel)
    unreached = weight == 0
    return reduce(image, kernel) / (weight + unreached), unreached


def smooth_fill(image: Array, missing: Mask, kernel: Kernel = (0.25, 0.5, 0.25)) -> Array:
    """Fill a picture that is zero in its holes from ever coarser copies of itself."""
    if missing.all() or not missing.any():
        return image
    coarse = smooth_fill(*reduce_known(image, missing, kernel), kernel)
    filled = expand(coarse, missing.shape, kernel)
    filled *= missing
    filled += image
    return filled
