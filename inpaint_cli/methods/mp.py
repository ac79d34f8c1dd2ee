"""Matching pursuit over a dictionary (Mallat and Zhang).

Each patch that touches the damage is built from the few atoms that best fit its known pixels, one
atom at a time. This is a baseline of the mean-filter and the peeling papers.
"""

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods import sparse_coding as coding
from inpaint_cli.methods.sparse_coding import footprint, settle

__all__ = ["fill", "footprint", "settle"]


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
) -> Array:
    atoms = coding.atoms_for(dictionary, patch)
    return coding.code_once(
        image, missing, atoms, stride, sparsity, tolerance, weights, orthogonal=False
    )
