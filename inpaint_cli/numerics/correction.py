"""Correct a fill with the bundled network, which has learned how the cheap methods err."""

from itertools import product

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.network import bundled
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.runtime import each

#: Detail is measured against the mean of a square of this side, and contrast over a wider one.
SURROUND, CONTEXT = 9, 17
#: Contrast is taken to be at least a grey level.
FLAT = 1 / 255
#: The answer is an offset and a gain for each of the first inputs, which is far quicker to learn
#: than an offset alone: much of a correction is to sharpen, to soften or to blend.
INPUTS, GAINS = 6, 3
#: The longest side of a tile, and the context that the network gets around the damage in it.
TILE, MARGIN = 512, 16
#: Colour follows a correction of brightness as far as it follows brightness in a square this wide.
FOLLOWING = 9


def features(steered: Array, best: Array, missing: Mask, searched: Array) -> tuple[Array, Array]:
    """The network's H×W×6 input, and the local contrast, which is the unit of its answer.

    ``steered`` is the brightness as ``edge`` fills it, and ``best`` the estimate to correct.
    ``searched`` says where that comes from look-alikes: 0 for none, 1 for one pass, 2 for several.
    """
    detail = best - box_mean(best, SURROUND)
    contrast = np.sqrt(box_mean(detail * detail, CONTEXT) + FLAT**2)
    planes = (
        detail / contrast,
        2 * (best - box_mean(best, 3)) / contrast,
        2 * (steered - best) / contrast,
        missing * np.float32(0.7),
        searched * missing * 0.4,
        np.log(np.minimum(contrast, 0.5)) / 8 + 0.4,
    )
    return np.stack(planes, axis=-1, dtype=np.float32), contrast


def correct(best: Array, steered: Array, missing: Mask, searched: Array, turns: int = 1) -> Array:
    """Improve the holes of an opponent picture in place, by the mean answer for some of its turns.

    The network sees brightness alone, so it serves any number of channels.
    """
    whole = bounds(missing)
    tiles = product(*(chunks(part.stop - part.start, TILE) for part in whole))
    boxes = [
        tuple(
            slice(at.start + part.start, at.start + part.stop)
            for at, part in zip(whole, tile, strict=True)
        )
        for tile in tiles
    ]

    def change(box: tuple[slice, ...]) -> Array:
        starts = [max(part.start - MARGIN, 0) for part in box]
        wide = tuple(slice(at, part.stop + MARGIN) for at, part in zip(starts, box, strict=True))
        own = tuple(slice(p.start - at, p.stop - at) for at, p in zip(starts, box, strict=True))
        shown, contrast = features(steered[0][wide], best[0][wide], missing[wide], searched[wide])
        answer = bundled(__package__, "filler.npz")(shown, turns)
        scaled = np.einsum("yxk,yxk->yx", answer[..., 1:], shown[..., :GAINS])
        brighter = contrast * (answer[..., 0] + scaled)
        changes: Array = (_followed(best[:, *wide]) * brighter)[:, *own] * missing[box]
        return changes

    boxes = [box for box in boxes if missing[box].any()]
    for box, changes in zip(boxes, list(each(change, boxes)), strict=True):
        best[:, *box] += changes
    return best


def _followed(image: Array) -> Array:
    """How much each channel changes with the first, nearby."""
    slopes = np.ones_like(image)
    if len(image) > 1:
        detail = image - box_mean(image, FOLLOWING)
        shared = box_mean(detail * detail[0], FOLLOWING)
        slopes[1:] = shared[1:] / (shared[0] + (2 * FLAT) ** 2)
    return slopes
