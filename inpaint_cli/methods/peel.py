"""Sequential mask peeling (Filippini, Porvazník and Trujić).

Codes the overlapping patches by orthogonal matching pursuit, accepts the estimates along the rim
of the damage as known, and repeats until little is left.
"""

from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods import sparse_coding as coding
from inpaint_cli.methods.shared.patches import at_least, estimate_patches, taper
from inpaint_cli.methods.sparse_coding import footprint, settle
from inpaint_cli.methods.sparse_coding.dictionaries import roughness, side_of
from inpaint_cli.numerics.regions import neighbour_count
from inpaint_cli.options import About
from inpaint_cli.runtime import stage

__all__ = ["fill", "footprint", "settle"]

#: In the paper, noise feeds on itself from layer to layer. This constant and the next two stop
#: that. A peeled pixel counts this much against a known one.
PEELED_CONFIDENCE = 0.2
#: Shrinks the coefficients, most of all of atoms that the known pixels hardly show.
RIDGE = 0.002
#: An estimate may leave the range of its patch by this share of that range.
OVERSHOOT = 0.1
#: The weight of a patch's rim, against 1 more at its centre.
RIM_WEIGHT = 0.2
#: Added to each atom's roughness, so that a flat atom's preference stays finite.
ROUGHNESS_FLOOR = 0.05
#: An atom's gain falls with this power of its roughness. Of two atoms that fit the known pixels
#: equally well, the smoother one is the safer guess.
SMOOTHNESS_BIAS = 0.3


def fill(
    image: Array,
    missing: Mask,
    *,
    dictionary: coding.Dictionary = "dct",
    patch: coding.Patch = None,
    stride: coding.Stride = 4,
    sparsity: coding.Sparsity = 10,
    tolerance: coding.Tolerance = 0.002,
    weights: coding.Weights = "known",
    neighbours: Annotated[
        int, About("A pixel with fewer missing neighbours is peeled: the paper's C.", 1, 9)
    ] = 6,
    remainder: Annotated[
        float, About("Share of the damage that the last round fills at once: the paper's T.", 0, 1)
    ] = 0.1,
) -> Array:
    atoms = coding.atoms_for(dictionary, patch)
    size = side_of(atoms)
    focus = taper(size, RIM_WEIGHT)
    preference = (roughness(atoms) + ROUGHNESS_FLOOR) ** -SMOOTHNESS_BIAS
    how = {"tolerance": tolerance, "ridge": RIDGE, "preference": preference}

    def estimate(values: Array, confidence: Array) -> tuple[Array, Array]:
        # Each patch is fitted best at its centre, and counts most there.
        coded = coding.code_patches(values, confidence * focus, atoms, sparsity, OVERSHOOT, **how)
        return coded, coding.patch_weights(confidence, weights) * focus**2

    image, holes = at_least(size, image, missing)
    confidence = (~holes).astype(np.float32)
    few = remainder * np.count_nonzero(holes)
    while left := np.count_nonzero(holes):
        rim = _rim(holes, neighbours)
        is_last = left - np.count_nonzero(rim) <= few
        with stage(1 if is_last else np.count_nonzero(rim) / left / 2):
            peeled = estimate_patches(
                image, confidence, holes if is_last else rim, size, stride, estimate
            )
        confidence[peeled] = PEELED_CONFIDENCE
        holes &= ~peeled
        if is_last or not peeled.any():
            break
    return coding.finish_smoothly(image, holes, missing.shape)


def _rim(holes: Mask, limit: int) -> Mask:
    """The holes with fewer than ``limit`` missing neighbours, or else all that touch data."""
    # Beyond the picture's edge nothing is known either.
    missing_around = 8 - neighbour_count(~holes)
    rim: Mask = holes & (missing_around < limit)
    return rim if rim.any() else holes & (missing_around < 8)
