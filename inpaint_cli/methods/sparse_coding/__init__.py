"""What ``mp``, ``omp`` and ``peel`` share: their options, and coding a batch of patches."""

from typing import Annotated, Any, Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.methods.shared.patches import at_least, centred, estimate_patches
from inpaint_cli.methods.sparse_coding import dictionaries
from inpaint_cli.methods.sparse_coding.pursuit import pursue, synthesise
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.options import About, Options

USUAL_PATCH = 16

Dictionary = Annotated[
    str,
    About(
        "The atoms: cosines, wavelets, the bundled ones, or a file from inpaint train.",
        builtin=dictionaries.BUILTIN,
    ),
]
Patch = Annotated[
    int | None,
    About(f"Side of a patch in pixels.  [default: {USUAL_PATCH}, or the dictionary's]", 2, 64),
]
Stride = Annotated[int, About("Pixels between patches; the paper's overlap.", 1, 64)]
Sparsity = Annotated[int, About("Most atoms for one patch.", 1, 256)]
Tolerance = Annotated[
    float, About("A patch is done at this RMS residual, as a share of the range.", 0, 1)
]
Weights = Annotated[
    Literal["known", "uniform"], About("Weigh overlapping patches by their known pixels, or alike.")
]


def footprint(options: Options) -> Footprint:
    return Footprint(reach=2 * options["patch"], spread=2, align=options["stride"])


def settle(options: Options) -> Options:
    name, patch = options["dictionary"], options["patch"]
    try:
        side = dictionaries.side_of(atoms_for(name, patch))
    except InpaintError as error:
        raise OptionError("dictionary", str(error)) from None
    if patch not in (None, side):
        raise OptionError(
            "patch", f"is {patch}, but the atoms of {name} are {side}×{side}; leave it out"
        )
    if options["stride"] > side:
        raise OptionError("stride", f"must not exceed the patch, which is {side}")
    return {**options, "patch": side}


def atoms_for(dictionary: str, patch: int | None) -> Array:
    return dictionaries.dictionary(dictionary, patch or USUAL_PATCH)


def code_patches(
    values: Array, confidence: Array, atoms: Array, sparsity: int, overshoot: float, **how: Any
) -> Array:
    """Whole patches from their known pixels.

    An estimate may leave the range of its patch's known pixels by ``overshoot`` times that range.
    Without a limit, a patch with few of them could make up values of any size.
    """
    detail, mean = centred(values, confidence)
    detail *= confidence[:, None] > 0
    codes = pursue(detail, confidence, atoms, sparsity, **how)
    low, high = detail.min(axis=2, keepdims=True), detail.max(axis=2, keepdims=True)
    slack = overshoot * (high - low)
    estimate: Array = np.clip(synthesise(atoms, *codes), low - slack, high + slack) + mean
    return estimate


def patch_weights(confidence: Array, weights: str) -> Array:
    known: Array = confidence.sum(axis=1, keepdims=True)
    return known if weights == "known" else np.ones_like(known)


def finish_smoothly(image: Array, unreached: Mask, shape: tuple[int, ...]) -> Array:
    """Give a smooth fill to what no patch has reached, and drop any padding."""
    return smooth_fill(image * ~unreached, unreached)[:, : shape[0], : shape[1]]


def code_once(
    image: Array,
    missing: Mask,
    atoms: Array,
    stride: int,
    sparsity: int,
    tolerance: float,
    weights: str,
    orthogonal: bool,
) -> Array:
    """Code each patch that touches the damage, and average the overlaps."""

    def estimate(values: Array, known: Array) -> tuple[Array, Array]:
        coded = code_patches(
            values, known, atoms, sparsity, 1.0, orthogonal=orthogonal, tolerance=tolerance
        )
        return coded, patch_weights(known, weights)

    size = dictionaries.side_of(atoms)
    image, holes = at_least(size, image, missing)
    reached = estimate_patches(image, (~holes).astype(np.float32), holes, size, stride, estimate)
    return finish_smoothly(image, holes & ~reached, missing.shape)
