"""From a region's features to its score: one learned layer, fitted to the bundled network."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.networks.runner import bundled_arrays

#: The whole range of ``--sensitivity`` spans this many logits, from odds of 1:150 to 150:1.
SPAN = 10


@cache
def calibration() -> dict[str, Array]:
    return bundled_arrays(__package__, "calibration.npz")


def logits_of(features: Array, weights: Mapping[str, Array]) -> Array:
    """Above 0, a region is worth repairing. Features count only within their usual range."""
    hidden, output = weights["hidden"], weights["output"]
    units = np.tanh(features.clip(*weights["range"]) @ hidden[:-1] + hidden[-1])
    logits: Array = units @ output[:-1] + output[-1]
    return logits


def scores_of(features: Array) -> Array:
    """From 0 to 1. A region is taken if its score and the sensitivity add up to 1."""
    return np.clip(0.5 + logits_of(features, calibration()) / SPAN, 0, 1)
