"""Values between samples: at given places, on a finer grid, and among scattered ones."""

import functools

import numpy as np

from inpaint_cli.arrays import Array


def enlarged(cells: Array, side: int, shape: tuple[int, ...]) -> Array:
    """Interpolate values of square cells, in the last two axes, to their pixels."""
    down, right = (_interpolation(n, side, m) for n, m in zip(cells.shape[-2:], shape, strict=True))
    pixels: Array = down @ (cells @ right.T)
    return pixels


@functools.lru_cache(maxsize=256)
def _interpolation(cells: int, side: int, pixels: int) -> Array:
    places = np.clip((np.arange(pixels) + 0.5) / side - 0.5, 0, cells - 1)
    return np.asarray(
        np.maximum(1 - np.abs(places[:, None] - np.arange(cells)), 0).astype(np.float32)
    )


def bilinear(planes: Array, rows: Array, columns: Array) -> Array:
    """Sample the last two axes between their pixels. Beyond the border, the edge repeats."""
    height, width = planes.shape[-2:]
    (top, down), (left, right) = _split(rows, height), _split(columns, width)
    flat, corner = planes.reshape(*planes.shape[:-2], -1), top * width + left
    across, below = min(width - 1, 1), width * min(height - 1, 1)
    upper, lower = (
        mix(flat[..., start:].take(corner, -1), flat[..., start + across :].take(corner, -1), right)
        for start in (0, below)
    )
    return mix(upper, lower, down)


def _split(places: Array, side: int) -> tuple[Array, Array]:
    """The pixel before each place, and how far beyond that it lies."""
    places = np.clip(places, 0, max(side - 1.001, 0))
    whole = np.floor(places)
    return whole.astype(np.intp), places - whole


def mix(first: Array, second: Array, share: Array) -> Array:
    mixed: Array = np.subtract(second, first, dtype=np.float32)
    mixed *= share
    mixed += first
    return mixed


def scattered(sums: Array, prior: float) -> Array:
    """Gortler's push and pull over the last two axes. The last plane has the weights of the sums.

    The coarser level's estimate has the weight ``prior`` in each cell.
    """
    rows, columns = sums.shape[-2:]
    if rows * columns == 1:
        return np.asarray(sums[:-1] / sums[-1])
    pooled = _pooling(rows) @ sums @ _pooling(columns).T
    coarse = enlarged(scattered(pooled, prior), 2, (rows, columns))
    return np.asarray((sums[:-1] + prior * coarse) / (sums[-1] + prior))


@functools.lru_cache(maxsize=256)
def _pooling(side: int) -> Array:
    return np.eye((side + 1) // 2, dtype=np.float32).repeat(2, axis=1)[:, :side].copy()
