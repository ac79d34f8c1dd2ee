"""The shapes of regions: tell lines from specks, and keep those that were asked for."""

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.masks.regions import Regions

#: A scratch or a hair is at least this many pixels long. Shorter ones pass for specks.
SHORTEST = 8
#: It is also this many times as long as it is wide.
SLENDER = 4.5
#: A mark is about this much wider than its speck.
RIM = 1.5


def squared_lengths(places: tuple[Array, ...], labels: Array) -> Array:
    """For each axis and region, that of a straight line whose pixels are as widely spread."""
    areas = np.bincount(labels)
    variances = [
        np.bincount(labels, along**2.0) / areas - (np.bincount(labels, along) / areas) ** 2
        for along in places
    ]
    return 12 * np.abs(variances)


def sift(regions: Regions, max_size: int | None, scratches: bool) -> Regions:
    """The specks that are no wider than ``max_size``, and the lines if ``scratches``."""
    if (max_size is None and scratches) or not regions.marked.any():
        return regions
    labels, opaque = regions.labels, regions.opaque[regions.marked]
    # The faint halo of a speck is no part of its size.
    counts = opaque | (np.bincount(labels, opaque) == 0)[labels]
    places, labels = tuple(along[counts] for along in np.nonzero(regions.marked)), labels[counts]
    areas = np.bincount(labels)
    is_small = 2 * np.sqrt(areas / np.pi) - RIM <= (max_size or np.inf)
    is_line = squared_lengths(places, labels).sum(0) >= np.maximum(SHORTEST**2, SLENDER * areas)
    return regions.only(np.where(is_line, scratches, is_small))
