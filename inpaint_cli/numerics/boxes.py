"""Means, minima and maxima over a square around each pixel, by doubling the run at each step."""

import numpy as np

from inpaint_cli.arrays import Array


def over_box(combine: np.ufunc, planes: Array, side: int) -> Array:
    """Combine the last two axes over an odd ``side``. Beyond the border, the edge repeats."""
    reach = side // 2
    margins = [(0, 0)] * (planes.ndim - 2) + [(reach, reach)] * 2
    padded = np.ascontiguousarray(np.pad(planes, margins, "edge"))
    # In the flat array, both directions are plain shifts.
    flat = padded.ravel()
    for step in (padded.shape[-1], 1):
        length = len(flat) - (side - 1) * step
        total, run, covered = flat[:length], flat, 1
        for bit in range(1, side.bit_length()):
            shift = step << bit - 1
            run = combine(run[:-shift], run[shift:])
            if side >> bit & 1:
                total = combine(total, run[covered * step :][:length])
                covered += 1 << bit
        flat = total
    return np.lib.stride_tricks.as_strided(flat, planes.shape, padded.strides)


def box_mean(planes: Array, side: int) -> Array:
    mean: Array = over_box(np.add, planes, side) / side**2
    return mean
