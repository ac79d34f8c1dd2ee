"""One-pass convolution (Hadhoud, Moustafa and Shenoda).

Oliveira's kernel with its zero moved to the bottom right corner. Each pixel then depends only on
pixels above it and to its left, so a single pass in reading order fills everything, and smears it
towards the bottom right. This is a baseline of the gradient paper.
"""

from typing import Annotated, Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.oliveira import DIFFUSION_WEIGHTS
from inpaint_cli.methods.shared.flat_grid import FlatGrid
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options


def footprint(options: Options) -> Footprint:
    return Footprint(reach=16, spread=4)


def fill(
    image: Array,
    missing: Mask,
    *,
    kernel: Annotated[
        Literal["weighted", "uniform"], About("Which of Oliveira's kernels to rearrange.")
    ] = "weighted",
) -> Array:
    grid = FlatGrid(missing.shape, pad=2)
    flat, inside = grid.embed(image), grid.embed(np.ones(missing.shape, image.dtype))
    side, corner = DIFFUSION_WEIGHTS[kernel]
    weights = np.array([corner, side] * 4, image.dtype)
    offsets = [grid.offset(down, right) for down in (-2, -1, 0) for right in (-2, -1, 0)][:-1]

    holes = np.flatnonzero(grid.embed(missing))
    if missing[0, 0]:  # Nothing comes before the first pixel, so it copies the nearest known one.
        rows, columns = np.nonzero(~missing)
        nearest = np.argmin(rows + columns)
        flat[:, holes[0]], holes = image[:, rows[nearest], columns[nearest]], holes[1:]

    # The pixels of one anti-diagonal depend only on earlier ones, and not on each other.
    diagonal = holes // grid.pitch + holes % grid.pitch
    order = np.argsort(diagonal, kind="stable")
    for front in np.split(holes[order], np.flatnonzero(np.diff(diagonal[order])) + 1):
        sources = front[:, None] + offsets
        flat[:, front] = flat.take(sources, axis=1) @ weights / (inside.take(sources) @ weights)
    return grid.picture(flat)
