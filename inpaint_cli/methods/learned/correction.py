"""Correct a fill with the bundled network, which has learned how the cheap methods err."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.learned.sparse_inference import answer_near, islands_of
from inpaint_cli.networks.runner import Network, average_over_flips, bundled
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import halve
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.numerics.tiling import Tile, tiles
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
#: The most pixels in a tile, and the context that the network gets around the damage in it.
TILE, MARGIN = 512**2, 16
#: It is quicker to work on the islands around the holes, if they cover less than this share.
SCATTERED = 0.6
#: An island reaches this many 2×2 blocks beyond its holes.
SHORE = 2
#: No correction is more than this many times the contrast.
BOLDEST = 10
#: Colour follows a correction as far as it follows brightness in a square of this many 2×2 blocks.
FOLLOWING = 5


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
        planes: dict[str, Any] = {name: own for name, own in vars(self).items() if np.ndim(own)}
        return replace(self, **{name: own[..., *box] for name, own in planes.items()})


def features(draft: Draft) -> tuple[Array, Array]:
    """The network's H×W×9 input, and the local contrast, which is the unit of its answer."""
    best, searches = draft.image[0], np.minimum(draft.searches, 2)
    detail = best - box_mean(best, SURROUND)
    contrast = np.sqrt(box_mean(detail * detail, CONTEXT) + FLAT**2)
    shown, unit = np.empty((INPUTS, *best.shape), np.float32), 1 / contrast
    shown[0] = detail
    shown[1] = 2 * (best - box_mean(best, 3))
    shown[2] = 2 * (draft.steered - best)
    shown[3] = 3 * (draft.earlier - best)
    shown[4] = 2 * draft.misfit
    shown[5] = 3 * np.sqrt(draft.variance)
    shown[:6] *= unit
    shown[6] = draft.missing * np.float32(0.7)
    history = -0.3 - 0.2 * draft.searches if draft.is_corrected else 0.4 * searches
    shown[7] = draft.missing * history
    shown[8] = np.log(np.minimum(contrast, 0.5)) / 8 + 0.4
    return np.moveaxis(shown, 0, -1), contrast


def correct(draft: Draft, turns: int = 1, network: Network | None = None) -> None:
    """Improve the holes in place, by the mean answer for some of the picture's turns.

    The network sees brightness alone, so it serves any number of channels.
    """
    run = network or bundled(__package__, "filler.npz")

    def change(tile: Tile) -> tuple[Array, Array]:
        part = draft.within(tile.wide)
        shown, contrast = features(part)
        holes = np.zeros_like(part.missing)
        holes[tile.inner] = part.missing[tile.inner]
        if islands_of(holes, SHORE).mean() < SCATTERED:
            answer = average_over_flips(
                partial(answer_near, run.levels, SHORE), turns, shown, part.missing
            )
        else:
            answer = average_over_flips(run, turns, shown)
        at = np.flatnonzero(holes)
        own = answer.reshape(holes.size, -1).take(at, axis=0).T
        bases = np.moveaxis(shown, -1, 0)[:GAINS].reshape(GAINS, -1).take(at, axis=1)
        brighter = (own[0] + (own[1:] * bases).sum(axis=0)).clip(-BOLDEST, BOLDEST)
        return at, _followed(part.image, at) * brighter * contrast.take(at)

    boxes = tiles(bounds(draft.missing), TILE, MARGIN)
    boxes = [tile for tile in boxes if draft.missing[tile.own].any()]
    for tile, (at, changes) in zip(boxes, list(each(change, boxes)), strict=True):
        view = draft.image[:, *tile.wide]
        view[:, *np.divmod(at, view.shape[2])] += changes
    draft.is_corrected = True


def _followed(image: Array, at: Array) -> Array:
    """How much each channel changes with the first, near these flat positions."""
    slopes = np.ones((len(image), len(at)), np.float32)
    if len(image) > 1:
        small, (rows, columns) = halve(image), np.divmod(at, image.shape[2])
        detail = small - box_mean(small, FOLLOWING)
        shared = box_mean(detail * detail[0], FOLLOWING)[:, rows // 2, columns // 2]
        slopes[1:] = shared[1:] / (shared[0] + (2 * FLAT) ** 2)
    return slopes
