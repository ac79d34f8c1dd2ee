"""Names for the kinds of array that pass between the layers, and a way to walk large ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]

#: Elements in a working array that, with a few temporaries, stays in a core's own cache.
CACHE_SIZED = 1 << 16


def chunks(count: int, size: int) -> list[slice]:
    """Cut ``range(count)`` into slices of at most ``size``."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def sample_grid(shape: tuple[int, ...], most: int) -> tuple[slice, ...]:
    """Evenly spaced rows and columns of a picture, at most so many of each."""
    return tuple(slice(None, None, -(-side // most)) for side in shape[:2])


def bands(array: Array, elements: int = 4 * CACHE_SIZED) -> Iterator[slice]:
    """Runs of rows with about ``elements`` values each, to keep temporaries small."""
    yield from chunks(len(array), elements // max(array[:1].size, 1))
