"""Medians of a few arrays, element by element, by a network of minima and maxima."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from inpaint_cli.arrays import Array


@cache
def _comparisons(count: int) -> list[tuple[int, int]]:
    """Batcher's merge-exchange network, which sorts any ``count`` values."""
    pairs = []
    top = 1 << (count - 1).bit_length() >> 1
    bit = top
    while bit:
        span, side, distance = top, 0, bit
        while distance:
            pairs += [(i, i + distance) for i in range(count - distance) if i & bit == side]
            distance, span, side = span - bit, span >> 1, bit
        bit >>= 1
    return pairs


def nanmedian(samples: Sequence[Array]) -> Array:
    """The median of the samples that are not NaN, or NaN where all are."""
    ranked = list(samples)
    for i, j in _comparisons(len(ranked)):
        # fmin skips a NaN and maximum keeps it, so NaNs sort last.
        ranked[i], ranked[j] = np.fmin(ranked[i], ranked[j]), np.maximum(ranked[i], ranked[j])

    # With k valid samples the middle ones have ranks (k − 1) // 2 and k // 2. Adding 0 × NaN
    # strikes out the ranks beyond them without a branch.
    middle = [ranked[0], ranked[0]]
    for last in range(1, len(ranked)):
        candidate = ranked[(last + 1) // 2] + 0 * ranked[last]
        middle[last % 2] = np.fmax(middle[last % 2], candidate)
    median: Array = (middle[0] + middle[1]) / 2
    return median
