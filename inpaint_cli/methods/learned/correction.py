"""Correct a fill with the bundled network, which has learned how the cheap methods err."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.learned.sparse_inference import active_sites, sparse_forward
from inpaint_cli.networks.runner import Network, average_over_flips, bundled
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import halve
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.numerics.tiling import Tile, tiles
from inpaint_cli.runtime import each

#: Detail is the picture less its mean over a square of this side. The network was trained on this
#: and on the next three values.
DETAIL_SIDE = 9
#: Contrast is the RMS of that detail over a square of this side.
CONTRAST_SIDE = 17
#: Contrast is taken to be at least a grey level, as the inputs are divided by it.
LEAST_CONTRAST = 1 / 255
#: The planes that `features` gives.
INPUTS = 9
#: The network's output is an offset, and a gain for this many of the first inputs. That is far
#: quicker to learn than an offset alone: much of a correction is to sharpen, to soften or to blend.
GAINS = 4
#: So many of the first inputs change their sign with the picture's.
SIGNED = 5
#: The most pixels in a tile, which bounds the memory of the activations.
TILE_AREA = 512**2
#: Pixels of context that the network gets around the damage in a tile.
MARGIN = 16
#: Sparse inference is quicker than dense while less than this share of the sites is active.
SPARSE_SHARE = 0.6
#: Sites are active up to this many 2×2 blocks from a hole, as they were in training.
ACTIVE_MARGIN = 2
#: No correction is more than this many times the contrast, whatever the network says.
LARGEST_CORRECTION = 10
#: Colour takes a share of each correction: its regression on brightness in a square of this many
#: 2×2 blocks.
REGRESSION_SIDE = 5


@dataclass
class Draft:
    """A fill, and how it came about. All but ``image`` are H×W planes of brightness."""

    #: C×H×W, in opponent colours.
    image: Array
    missing: Mask
    #: As ``edge`` filled it, and as it was before the last search for similar patches.
    steered: Array
    earlier: Array
    #: What `patch_gaussians.refine` says of that search.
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
    """The network's H×W×9 input, and the local contrast, which is the unit of its output."""
    best, searches = draft.image[0], np.minimum(draft.searches, 2)
    detail = best - box_mean(best, DETAIL_SIDE)
    contrast = np.sqrt(box_mean(detail * detail, CONTRAST_SIDE) + LEAST_CONTRAST**2)
    inputs, unit = np.empty((INPUTS, *best.shape), np.float32), 1 / contrast
    inputs[0] = detail
    inputs[1] = 2 * (best - box_mean(best, 3))
    inputs[2] = 2 * (draft.steered - best)
    inputs[3] = 3 * (draft.earlier - best)
    inputs[4] = 2 * draft.misfit
    inputs[5] = 3 * np.sqrt(draft.variance)
    inputs[:6] *= unit
    inputs[6] = draft.missing * np.float32(0.7)
    history = -0.3 - 0.2 * draft.searches if draft.is_corrected else 0.4 * searches
    inputs[7] = draft.missing * history
    inputs[8] = np.log(np.minimum(contrast, 0.5)) / 8 + 0.4
    return np.moveaxis(inputs, 0, -1), contrast


def correct(draft: Draft, flips: int = 1, network: Network | None = None) -> None:
    """Improve the holes in place, by the network's mean output over this many flips.

    The network sees brightness alone, so it serves any number of channels.
    """
    run = network or bundled(__package__, "filler.npz")

    def change(tile: Tile) -> tuple[Array, Array]:
        part = draft.within(tile.wide)
        inputs, contrast = features(part)
        holes = np.zeros_like(part.missing)
        holes[tile.inner] = part.missing[tile.inner]
        if active_sites(holes, ACTIVE_MARGIN).mean() < SPARSE_SHARE:
            output = average_over_flips(
                partial(sparse_forward, run.levels, ACTIVE_MARGIN), flips, inputs, part.missing
            )
        else:
            output = average_over_flips(run, flips, inputs)
        at = np.flatnonzero(holes)
        own = output.reshape(holes.size, -1).take(at, axis=0).T
        bases = np.moveaxis(inputs, -1, 0)[:GAINS].reshape(GAINS, -1).take(at, axis=1)
        brighter = (own[0] + (own[1:] * bases).sum(axis=0)).clip(
            -LARGEST_CORRECTION, LARGEST_CORRECTION
        )
        return at, _colour_slopes(part.image, at) * brighter * contrast.take(at)

    boxes = tiles(bounds(draft.missing), TILE_AREA, MARGIN)
    boxes = [tile for tile in boxes if draft.missing[tile.own].any()]
    for tile, (at, changes) in zip(boxes, list(each(change, boxes)), strict=True):
        view = draft.image[:, *tile.wide]
        view[:, *np.divmod(at, view.shape[2])] += changes
    draft.is_corrected = True


def _colour_slopes(image: Array, at: Array) -> Array:
    """The regression of each channel on the first, near these flat positions."""
    slopes = np.ones((len(image), len(at)), np.float32)
    if len(image) > 1:
        small, (rows, columns) = halve(image), np.divmod(at, image.shape[2])
        detail = small - box_mean(small, REGRESSION_SIDE)
        shared = box_mean(detail * detail[0], REGRESSION_SIDE)[:, rows // 2, columns // 2]
        slopes[1:] = shared[1:] / (shared[0] + (2 * LEAST_CONTRAST) ** 2)
    return slopes
