"""Moving between scales: Burt and Adelson's REDUCE and EXPAND, and simpler ways to resample."""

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


def halve(array: Array) -> Array:
    """The mean of each 2×2 block of the last two axes. An odd last row or column counts twice."""
    height, width = array.shape[-2:]
    if height % 2 or width % 2:
        extra = [(0, 0)] * (array.ndim - 2) + [(0, height % 2), (0, width % 2)]
        array = np.pad(array, extra, "edge")
    rows = array[..., ::2, :] + array[..., 1::2, :]
    halved: Array = (rows[..., ::2] + rows[..., 1::2]) / 4
    return halved


def double(array: Array, shape: tuple[int, ...]) -> Array:
    """Undo `halve` by linear interpolation, which is exact for a slope."""
    for side in (shape[-1], shape[-2]):
        padded = np.concatenate([array[..., :1], array, array[..., -1:]], axis=-1)
        pairs = np.stack([padded[..., :-2], padded[..., 2:]], axis=-1) / 4 + 0.75 * array[..., None]
        array = pairs.reshape(*array.shape[:-1], -1)[..., :side].swapaxes(-1, -2)
    return array


def blur(array: Array, times: int = 2) -> Array:
    """Filter the last two axes by [¼ ½ ¼], which twice over is a Gaussian of σ = 1."""
    for axis in (-2, -1) * times:
        first, last, lower, upper = (
            _along(axis, part) for part in (np.s_[:1], np.s_[-1:], np.s_[:-1], np.s_[1:])
        )
        total = 2 * array
        total[lower] += array[upper]
        total[upper] += array[lower]
        total[first] += array[first]
        total[last] += array[last]
        array = total
    blurred: Array = array / 16**times
    return blurred
