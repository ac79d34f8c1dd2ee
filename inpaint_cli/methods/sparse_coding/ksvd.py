"""K-SVD (Aharon, Elad and Bruckstein): learn atoms in which a set of signals is sparse."""

from collections.abc import Iterator

import numpy as np

from inpaint_cli.arrays import Array, chunks
from inpaint_cli.methods.sparse_coding.dictionaries import unit_length
from inpaint_cli.methods.sparse_coding.pursuit import pursue, synthesise

#: While training, an atom this close to another adds nothing, and is replaced.
DUPLICATE_CORRELATION = 0.97
#: So is one that is used less than this share of the average.
RARE_SHARE = 0.1
SIGNALS_PER_BATCH = 512


def ksvd(signals: Array, count: int, sparsity: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield the ``count`` atoms after each round of coding the N×P signals and refitting."""
    atoms = unit_length(signals[rng.choice(len(signals), count, replace=False)])
    while True:
        chosen, coefficients, residual = _code(signals, atoms, sparsity)
        uses = np.zeros(count)
        slots = np.flatnonzero(coefficients)
        slots = slots[np.argsort(chosen.ravel()[slots], kind="stable")]
        starts = np.searchsorted(chosen.ravel()[slots], np.arange(1, count))
        for index, own in enumerate(np.split(slots, starts)):
            if len(own):
                users, weights = own // sparsity, coefficients.ravel()[own]
                atoms[index], residual[users] = _refit(atoms[index], weights, residual[users])
                uses[index] = len(own)
        yield atoms.copy()

        wasted = np.flatnonzero(
            (uses < RARE_SHARE * uses.mean()) | _duplicates(atoms, DUPLICATE_CORRELATION)
        )
        worst = np.argsort(-np.square(residual).sum(axis=1))[: len(wasted)]
        atoms[wasted] = unit_length(signals[worst])


def _code(signals: Array, atoms: Array, sparsity: int) -> tuple[Array, Array, Array]:
    parts = []
    for part in chunks(len(signals), SIGNALS_PER_BATCH):
        batch = signals[part, None]
        codes = pursue(batch, np.ones_like(signals[part]), atoms, sparsity)
        parts.append((codes[0], codes[1][:, 0], (batch - synthesise(atoms, *codes))[:, 0]))
    chosen, coefficients, residual = map(np.concatenate, zip(*parts, strict=True))
    return chosen, coefficients, residual


def _refit(atom: Array, weights: Array, residual: Array) -> tuple[Array, Array]:
    """The best rank-one fit to what this atom has to explain, by power steps instead of an SVD."""
    unexplained = residual + np.outer(weights, atom)
    for _ in range(2):
        atom = unit_length((weights @ unexplained)[None])[0]
        weights = unexplained @ atom
    return atom, unexplained - np.outer(weights, atom)


def _duplicates(atoms: Array, limit: float) -> Array:
    """The atoms that correlate above the limit with an earlier one that is kept."""
    close = np.abs(atoms @ atoms.T) > limit
    dropped = np.zeros(len(atoms), bool)
    for index in range(len(atoms)):
        dropped[index] = (close[index, :index] & ~dropped[:index]).any()
    return dropped


def prune(atoms: Array, limit: float) -> Array:
    """Drop one of each pair whose absolute correlation is over the limit."""
    kept: Array = atoms[~_duplicates(atoms, limit)]
    return kept
