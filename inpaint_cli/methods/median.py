"""Directional median filtering (Awati and Patil).

Peels a hole one layer at a time. Each pixel takes the median of the medians along the four lines
through it. Further sweeps do the same with the filled pixels counted too.
"""

from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.flat_grid import FlatGrid, Sites, replace_at_once
from inpaint_cli.methods.shared.medians import nanmedian
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options

DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))


def footprint(options: Options) -> Footprint:
    return Footprint(reach=options["radius"] * (min(options["passes"], 8) + 4), spread=2)


def fill(
    image: Array,
    missing: Mask,
    *,
    radius: Annotated[int, About("Pixels on each side along a line.", 1, 16)] = 2,
    passes: Annotated[int, About("Sweeps over the filled holes.", 0)] = 2,
) -> Array:
    grid = FlatGrid(missing.shape, pad=radius)
    flat, holes = grid.embed(image, outside=np.nan), grid.embed(missing)
    index = np.flatnonzero(holes)
    flat[:, index] = np.nan

    steps = [step for step in range(-radius, radius + 1) if step]
    lines = [[step * grid.offset(*way) for step in steps] for way in DIRECTIONS]

    def median_of_medians(sites: Sites) -> Array:
        return nanmedian([nanmedian([sites.read(flat, at) for at in line]) for line in lines])

    for rim in grid.layers(holes, [at for line in lines for at in line]):
        replace_at_once(flat, rim, median_of_medians)
    for _ in range(passes):
        replace_at_once(flat, index, median_of_medians)
    return grid.picture(flat)
