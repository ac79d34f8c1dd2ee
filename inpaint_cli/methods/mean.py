"""Sensitive mean filtering (Büttiker, Fässler and Rüegg).

A missing pixel takes the mean of the known ones in its 3×3 window, or else in its 5×5 window. Two
small low-pass filters then smooth the fill. It is meant for holes under 5 pixels across.
"""

from typing import Annotated, Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.flat_grid import (
    FlatGrid,
    Sites,
    replace_at_once,
    scattered,
    stencil,
)
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.regions import depth
from inpaint_cli.options import About, Options
from inpaint_cli.runtime import note

#: The global mean shows as a flat blot once it covers more than a 5×5 square.
MANY_PIXELS = 25
#: It must also cover this share of the holes, as dense speckle always leaves a few such pixels.
MANY_SHARE = 0.02


def footprint(options: Options) -> Footprint:
    return Footprint(reach=4 if options["large_holes"] == "mean" else 16)


def fill(
    image: Array,
    missing: Mask,
    *,
    large_holes: Annotated[
        Literal["mean", "iterate", "grow"],
        About(
            "Where a 5×5 window holds nothing known: take the picture's mean, as the paper does, "
            "fill inward layer by layer, or grow the window until it finds data."
        ),
    ] = "mean",
) -> Array:
    grid = FlatGrid(missing.shape, pad=2)
    source, known, holes = (
        grid.embed(array) for array in (image, (~missing).view(np.uint8), missing)
    )
    groups = grid.sites(holes, len(image))

    # What no window reaches keeps its 0, which is the mean of all known pixels.
    filled = source.copy()
    unreached = _window_means(grid, source, known, groups, 1, filled, holes)
    groups_5x5 = scattered(np.flatnonzero(unreached), len(image))
    unreached = _window_means(grid, source, known, groups_5x5, 2, filled, unreached)

    if large_holes == "iterate":
        _fill_inward(grid, filled, unreached)
    elif large_holes == "grow":
        _grow_windows(image, missing, grid.picture(filled), grid.picture(unreached))
    elif np.count_nonzero(unreached) > max(MANY_PIXELS, MANY_SHARE * np.count_nonzero(missing)):
        note("wide holes took the picture's mean; try --large-holes iterate or grow")

    h1 = [(0.64, [0]), (0.08, grid.sides), (0.01, grid.corners)]
    h2 = [(0.5, [0]), (0.125, grid.sides)]
    for taps, before, after in ((h1, filled, source), (h2, source, filled)):
        grid.replicate(before)
        for sites in groups:
            sites.write(after, stencil(before, sites, taps))
    return grid.picture(filled)


def _window_means(
    grid: FlatGrid,
    source: Array,
    known: Array,
    groups: list[Sites],
    radius: int,
    filled: Array,
    holes: Mask,
) -> Mask:
    """Write each window's mean of known pixels. Returns the holes whose window had none."""
    steps = range(-radius, radius + 1)
    window = [grid.offset(down, right) for down in steps for right in steps]
    unreached = np.zeros_like(holes)
    for sites in groups:
        count = sites.total(known, window)
        unreached[sites.index] = (count == 0) & sites.read(holes)
        sites.write(filled, sites.total(source, window) / np.maximum(count, 1))
    return unreached


def _fill_inward(grid: FlatGrid, filled: Array, unreached: Mask) -> None:
    """Give each layer of the unreached pixels the mean of its finished neighbours."""
    done = grid.embed((~grid.picture(unreached)).view(np.uint8))
    around = grid.neighbours
    for rim in grid.layers(unreached, around):
        replace_at_once(
            filled, rim, lambda sites: sites.total(filled, around) / sites.total(done, around)
        )
        done[rim] = 1


def _grow_windows(image: Array, missing: Mask, filled: Array, unreached: Mask) -> None:
    """Give each unreached pixel the mean of the smallest square window that holds data."""
    rows, columns = np.nonzero(unreached)
    if not len(rows):
        return
    height, width = missing.shape

    def window_sums(table: Array, radius: Array) -> Array:
        top, bottom = np.maximum(rows - radius, 0), np.minimum(rows + radius + 1, height)
        left, right = np.maximum(columns - radius, 0), np.minimum(columns + radius + 1, width)
        sums: Array = table[bottom, right] - table[top, right]
        sums -= table[bottom, left] - table[top, left]
        return sums

    # The radius lies between half the city-block depth and all of it: bisect.
    counts = _summed_area(~missing)
    enough = depth(missing)[rows, columns]
    too_small = (enough - 1) // 2
    while (enough - too_small).max() > 1:
        middle = (enough + too_small) // 2
        found = window_sums(counts, middle) > 0
        enough, too_small = np.where(found, middle, enough), np.where(found, too_small, middle)

    count = window_sums(counts, enough)
    for plane, target in zip(image, filled, strict=True):
        target[rows, columns] = window_sums(_summed_area(plane), enough) / count


def _summed_area(plane: Array) -> Array:
    return np.pad(plane.cumsum(axis=0, dtype=np.float64).cumsum(axis=1), ((1, 0), (1, 0)))
