"""Matching pursuit for many signals at once, each known only at some of its samples."""

import numpy as np

from inpaint_cli.arrays import Array

#: An atom with less than this share of its energy on the known samples, or outside the span of the
#: atoms already chosen, would only amplify noise.
NEGLIGIBLE = 1e-4


def pursue(
    signals: Array,
    weights: Array,
    atoms: Array,
    sparsity: int,
    *,
    orthogonal: bool = True,
    tolerance: float = 0.0,
    ridge: float = 0.0,
    preference: Array | None = None,
) -> tuple[Array, Array]:
    """Greedily minimise Σ weight · (signal − Σ coefficient · atom)² + ridge · Σ coefficient².

    Args:
        signals: N×C×P. The channels of a signal share their atoms.
        weights: N×P, zero at the samples that are not known.
        atoms: K×P, each of unit length.
        sparsity: Most atoms for one signal.
        orthogonal: Fit all the chosen atoms afresh at each step (OMP), or only the new one (MP).
        tolerance: A signal is done once its root mean square residual is this small.
        ridge: Shrinks the coefficients, most of all of atoms that are hardly seen.
        preference: K factors on the atoms' gains, when the next one is chosen.

    Returns:
        The N×S indices of the chosen atoms, and their N×C×S coefficients.
    """
    count, channels, length = signals.shape
    energy = weights @ np.square(atoms.T)
    merit = (energy > NEGLIGIBLE) / (energy + (ridge or NEGLIGIBLE**3))
    if preference is not None:
        merit *= preference
    enough = tolerance**2 * channels * weights.sum(axis=1)

    everyone = np.arange(count)
    chosen = np.zeros((count, sparsity), np.intp)
    coefficients = np.zeros((count, channels, sparsity), atoms.dtype)
    basis = np.empty((count, sparsity, length), atoms.dtype)
    # The inverse of the Cholesky factor of the chosen atoms' Gram matrix, grown by a row a step.
    inverse = np.zeros((count, sparsity, sparsity), atoms.dtype)

    residual = signals
    for step in range(sparsity):
        weighted = residual * weights[:, None]
        active = np.einsum("ncp,ncp->n", weighted, residual) > enough
        if not active.any():
            break
        match = (weighted.reshape(-1, length) @ atoms.T).reshape(count, channels, -1)
        score = np.einsum("nck,nck->nk", match, match)
        score *= merit
        chosen[:, step] = best = score.argmax(axis=1)
        basis[:, step] = atoms[best]
        fit = match[everyone, :, best] * active[:, None]
        own = energy[everyone, best] + ridge

        if not orthogonal:
            coefficients[..., step] = fit / np.maximum(own, NEGLIGIBLE)[:, None]
            residual = residual - coefficients[..., step, None] * basis[:, None, step]
            continue
        merit[everyone, best] = 0
        so_far = inverse[:, :step, :step]
        shared = so_far @ (basis[:, :step] @ (basis[:, step] * weights)[..., None])
        novel = own - np.square(shared).sum(axis=(1, 2))
        scale = (active & (novel > NEGLIGIBLE * own)) / np.sqrt(np.maximum(novel, NEGLIGIBLE**3))
        inverse[:, step, :step] = -(shared.swapaxes(1, 2) @ so_far)[:, 0] * scale[:, None]
        inverse[:, step, step] = scale
        coefficients += (fit * scale[:, None])[..., None] * inverse[:, None, step]
        residual = signals - coefficients[..., : step + 1] @ basis[:, : step + 1]
    return chosen, coefficients


def synthesise(atoms: Array, chosen: Array, coefficients: Array) -> Array:
    """The N×C×P signals that the codes from `pursue` stand for."""
    signals: Array = coefficients @ atoms[chosen]
    return signals
