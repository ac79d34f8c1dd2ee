"""Sensor dust in a single photograph: soft, round, grey shadows in a plain sky.

With no second picture to compare, a spot must be unmistakable. Its division is harmless to the
grain, and all that is less than sure is left to ``unblend``.
"""

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.layers import dust
from inpaint_cli.layers.model import Patch
from inpaint_cli.layers.planes import luma, reduced, reduction, widened
from inpaint_cli.layers.spots import SEARCH_PIXELS, Spots, brightness, find_spots, white_of

#: A narrower spot, in pixels, may be a distant bird. The detector decides about those.
NARROWEST = 2.5
#: The clarity that a shadow needs, and that which will do once the picture has a few such.
CLEAR, CLEAR_IN_COMPANY, FEW = 10.0, 7.0, 3
#: Its depth, as the logarithm of the light that it takes. A deeper spot is an object.
FAINTEST, DEEPEST = 0.02, 0.5
#: Out to this many widths, the sky may vary by this share of the shadow's depth, and by this much.
SKY_REACH, SKY_SHARE, PLAIN = 7.0, 0.25, 0.02
#: The sky is at least this bright.
DIMMEST = 0.15
#: Dust dims every channel. A mole or a stain dims one by less than this share of another.
GREY = 0.5


def find_shadows(pixels: Array) -> list[Patch]:
    """In a grey or RGB picture."""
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
    planes = [brightness(window[..., [channel]], white) for channel in range(window.shape[2])]
    left = np.dstack([plane - dust.background(plane, y, x, sky) for plane in planes])
    dimming, clutter = -left[core].mean(axis=0), np.quantile(np.abs(luma(left)[sky]), 0.9)
    return bool(clutter < min(SKY_SHARE * depth, PLAIN) and dimming.min() > GREY * dimming.max())
