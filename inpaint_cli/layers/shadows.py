"""Sensor dust in a single photograph: soft, round, grey shadows in a plain sky.

With no second picture to compare, a spot must be unmistakable. Its division is harmless to the
grain, and all that is less than sure is left to ``unblend``.
"""

from dataclasses import replace

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files.picture import Picture
from inpaint_cli.layers import dust
from inpaint_cli.layers.dust_fit import fitted_dust
from inpaint_cli.layers.model import Patch, visible
from inpaint_cli.layers.planes import luma, reduced, reduction, widened
from inpaint_cli.layers.spots import RADIUS, SEARCH_PIXELS, Spots, brightness, find_spots, white_of
from inpaint_cli.layers.undo import as_regions, undo_dust
from inpaint_cli.masks.regions import Regions

#: A narrower spot, in pixels, may be a distant bird. The detector decides about those.
NARROWEST = 2.5
#: The clarity that a shadow needs, and that which will do once the picture has a few such.
CLEAR, CLEAR_IN_COMPANY, FEW = 10.0, 7.0, 3
#: Its depth, as the logarithm of the light that it takes. A deeper spot is an object.
FAINTEST, DEEPEST = 0.02, 0.4
#: Out to this many widths, the sky may vary by this share of the shadow's depth, and by this much.
SKY_REACH, SKY_SHARE, PLAIN = 7.0, 0.25, 0.025
#: The sky is at least this bright.
DIMMEST = 0.15
#: Dust dims all channels by like shares, or after a tone curve by like amounts. A mole or a stain
#: dims one by less than this share of another.
GREY = 0.5
#: How sure such a shadow is, so that only the lowest sensitivities leave it.
SCORE = 0.85


def shadow_regions(picture: Picture, max_size: int | None) -> Regions | None:
    """The shadows of a grey or RGB picture that are at most so wide, if it has any."""
    shadows = find_shadows(pixels := visible(picture))
    shadows = [each for each in shadows if not max_size or _width(each) <= max_size]
    if not (fitted := fitted_dust(shadows, pixels)):
        return None
    found = as_regions(undo_dust(fitted, pixels), picture)
    return replace(found, given_labels=found.labels, given_scores=found.scores * SCORE)


def find_shadows(pixels: Array) -> list[Patch]:
    if min(pixels.shape[:2]) <= 2 * RADIUS:
        return []
    factor, white = reduction(pixels.shape, SEARCH_PIXELS), white_of(pixels)
    colours = reduced(pixels, factor)
    plane = brightness(colours, white)
    spots = find_spots([plane], NARROWEST / factor)
    depths, clarity = spots.depths[:, 0], spots.clarity[:, 0]
    likely = (clarity > CLEAR_IN_COMPANY) & (depths > FAINTEST) & (depths < DEEPEST)
    spots = spots[likely & (spots.width * factor >= NARROWEST)]
    spots = spots.distinct(spots.clarity[:, 0])
    in_sky = [_is_in_sky(colours, white, spots, at) for at in range(len(spots))]
    spots = spots[np.array(in_sky, bool)]
    if np.count_nonzero(is_clear := spots.clarity[:, 0] > CLEAR) < FEW:
        spots = spots[is_clear]
    return dust.patches(dust.densities([plane], spots), factor) if spots else []


def _width(shadow: Patch) -> int:
    """Of the part that shows."""
    core = shadow.opacity[..., 0] > shadow.opacity.max() / 4
    return int(min(core.any(axis=axis).sum() for axis in (0, 1)))


def _is_in_sky(colours: Array, white: float, spots: Spots, at: int) -> bool:
    centre, width, depth = spots.centres[at], spots.widths[at, 0], spots.depths[at, 0]
    row, column = np.rint(centre).astype(int)
    box = widened(np.s_[row : row + 1, column : column + 1], int(SKY_REACH * width), colours.shape)
    cell = max(int(width / 1.5), 1)
    window = reduced(colours[box], cell)
    y, x = (reduced(axis, cell) for axis in (np.mgrid[box] - centre[:, None, None]) / width)
    sky, core = np.hypot(y, x) > dust.EDGE, np.hypot(y, x) < 1.5
    if not sky.any() or not core.any() or np.median(luma(window)[sky]) < DIMMEST * white:
        return False
    planes = [brightness(each, white) for each in (window, *np.dsplit(window, window.shape[2]))]
    left = np.dstack([plane - dust.background(plane, y, x, sky) for plane in planes])
    if np.quantile(np.abs(left[sky, 0]), 0.9) > min(SKY_SHARE * depth, PLAIN):
        return False
    shares = -left[core, 1:].mean(axis=0)
    return any(
        each.min() > GREY * each.max() for each in (shares, shares * window[sky].mean(axis=0))
    )
