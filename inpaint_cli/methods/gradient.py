"""Gradient-weighted convolution (Noori, Saryazdi and Nezamabadi-pour).

Each missing pixel moves, again and again, towards those of its eight neighbours that are close to
it in value. Neighbours across an edge get no weight, so the edge stays sharp.
"""

from functools import partial
from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.flat_grid import FlatGrid, Sites, add_at_once, replace_at_once
from inpaint_cli.methods.shared.medians import nanmedian
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options

#: Stands beyond the border: further than any α from every value, so its weight is zero.
FAR_AWAY = 1e9


def footprint(options: Options) -> Footprint:
    return Footprint(reach=12, spread=2)


def fill(
    image: Array,
    missing: Mask,
    *,
    alpha: Annotated[
        float, About("Difference that counts as an edge, as a share of the range.", 1e-6, 1)
    ] = 0.1,
    iterations: Annotated[int, About("Most iterations to run.", 1)] = 20,
    tolerance: Annotated[
        float, About("Stop once no pixel moves by this share of the range.", 0, 1)
    ] = 1e-3,
) -> Array:
    grid = FlatGrid(missing.shape, pad=1)
    holes = grid.embed(missing)
    start = _start_from_medians(grid, image, holes)

    groups = grid.sites(holes)
    inside = grid.embed(np.ones(missing.shape, np.uint8))
    count = np.ones(holes.shape, image.dtype)
    for sites in groups:
        count[sites.index] = np.maximum(sites.total(inside, grid.neighbours), 1)

    flat = grid.embed(start, outside=FAR_AWAY)
    for plane in flat[:, None]:
        for iteration in range(iterations):
            pull = partial(_pull, plane, grid.neighbours, count, alpha if iteration else 1.0)
            if add_at_once(plane, groups, pull) < tolerance:
                break
    return grid.picture(flat)


def _start_from_medians(grid: FlatGrid, image: Array, holes: Mask) -> Array:
    """The paper starts from the damaged values. We start from the known neighbours' median."""
    flat = grid.embed(image, outside=np.nan)
    flat[:, np.flatnonzero(holes)] = np.nan
    around = grid.neighbours
    for rim in grid.layers(holes, around):
        replace_at_once(flat, rim, lambda sites: nanmedian([sites.read(flat, o) for o in around]))
    return grid.picture(flat)


def _pull(plane: Array, around: list[int], count: Array, alpha: float, sites: Sites) -> Array:
    """Equations 2 to 4: the mean over the neighbours of F(x)·x, where x is their difference."""
    centre = sites.read(plane)
    total = np.zeros_like(centre)
    for offset in around:
        difference = sites.read(plane, offset) - centre
        t = np.abs(difference)
        t *= 1 / alpha
        np.minimum(t, 1, out=t)
        # Equation 1 without a branch: F is (1 − t)(1 + t) up to t = ½, and (1 − t)² beyond.
        difference *= 1 - t
        difference *= 1 + np.copysign(t, 0.5 - t)
        total += difference
    total /= sites.read(count)
    return total
