"""Correct a fill with the bundled network, which has learned how the cheap methods err."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.islands import answer_near, islands_of
from inpaint_cli.numerics.network import Network, bundled, over_turns
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.runtime import each

#: Detail is measured against the mean of a square of this side, and contrast over a wider one.
SURROUND, CONTEXT = 9, 17
#: Contrast is taken to be at least a grey level.
FLAT = 1 / 255
#: The answer is an offset and a gain for each of the first inputs, which is far quicker to learn
#: than an offset alone: much of a correction is to sharpen, to soften or to blend.
INPUTS, GAINS = 9, 4
#: So many of the first inputs change their sign with the picture's.
SIGNED = 5
#: The longest side of a tile, and the context that the network gets around the damage in it.
TILE, MARGIN = 512, 16
#: It is quicker to work on the islands around the holes, if they cover less than this share.
SCATTERED = 0.6
#: An island reaches this many 2×2 blocks beyond its holes.
SHORE = 2
#: No correction is more than this many times the contrast.
BOLDEST = 10
#: Colour follows a correction of brightness as far as it follows brightness in a square this wide.
FOLLOWING = 9


@dataclass
class Draft:
    """A fill, and how it came about. All but ``image`` are H×W planes of brightness."""

    #: C×H×W, in opponent colours.
    image: Array
    missing: Mask
    #: As ``edge`` filled it, and as it was before the last search for look-alikes.
    steered: Array
    earlier: Array
    #: What `groups.refine` says of that search.
    misfit: Array
    variance: Array
    #: How many searches each pixel has had, and whether the network has been at work before.
    searches: Array
    is_corrected: bool = False

    @classmethod
    def of(cls, image: Array, missing: Mask) -> "Draft":
        blanks = np.zeros((3, *missing.shape), np.float32)
        return cls(image, missing, image[0].copy(), image[0].copy(), *blanks)

    def within(self, box: tuple[slice, ...]) -> "Draft":
        planes = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: own[..., *box] for name, own in planes.items()})


def features(draft: Draft) -> tuple[Array, Array]:
    """The network's H×W×9 input, and the local contrast, which is the unit of its answer."""
    best, searches = draft.image[0], np.minimum(draft.searches, 2)
    detail = best - box_mean(best, SURROUND)
    contrast = np.sqrt(box_mean(detail * detail, CONTEXT) + FLAT**2)
    planes = (
        detail / contrast,
        2 * (best - box_mean(best, 3)) / contrast,
        2 * (draft.steered - best) / contrast,
        3 * (draft.earlier - best) / contrast,
        2 * draft.misfit / contrast,
        3 * np.sqrt(draft.variance) / contrast,
        draft.missing * np.float32(0.7),
        draft.missing * (-0.3 - 0.2 * draft.searches if draft.is_corrected else 0.4 * searches),
        np.log(np.minimum(contrast, 0.5)) / 8 + 0.4,
    )
    return np.stack(planes, axis=-1, dtype=np.float32), contrast


def correct(draft: Draft, turns: int = 1, network: Network | None = None) -> None:
    """Improve the holes in place, by the mean answer for some of the picture's turns.

    The network sees brightness alone, so it serves any number of channels.
    """
    best, missing, run = draft.image, draft.missing, network or bundled(__package__, "filler.npz")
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
        shown, contrast = features(draft.within(wide))
        if islands_of(missing[wide], SHORE).mean() < SCATTERED:
            answer = over_turns(
                partial(answer_near, run.levels, SHORE), turns, shown, missing[wide]
            )
        else:
            answer = over_turns(run, turns, shown)
        scaled = np.einsum("yxk,yxk->yx", answer[..., 1:], shown[..., :GAINS])
        brighter = contrast * (answer[..., 0] + scaled).clip(-BOLDEST, BOLDEST)
        changes: Array = (_followed(best[:, *wide]) * brighter)[:, *own] * missing[box]
        return changes

    boxes = [box for box in boxes if missing[box].any()]
    for box, changes in zip(boxes, list(each(change, boxes)), strict=True):
        best[:, *box] += changes
    draft.is_corrected = True


def _followed(image: Array) -> Array:
    """How much each channel changes with the first, nearby."""
    slopes = np.ones_like(image)
    if len(image) > 1:
        detail = image - box_mean(image, FOLLOWING)
        shared = box_mean(detail * detail[0], FOLLOWING)
        slopes[1:] = shared[1:] / (shared[0] + (2 * FLAT) ** 2)
    return slopes
