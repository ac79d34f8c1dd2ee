"""Sift marks by their shape, for ``--max-size`` and ``--no-scratches``."""

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.numerics.regions import dilate, label, region_means

#: A scratch or a hair is at least this long, and this many times as long as it is wide.
SHORTEST, SLENDER = 8, 4.5


def sift(marks: Mask, max_size: int | None, scratches: bool) -> Mask:
    """The regions that are no wider than ``max_size``, and no lines unless ``scratches``."""
    kept = marks.copy()
    if max_size is not None and kept.any():
        # A mark takes in a rim of about a pixel, which is not part of the speck's own width.
        cores = ~dilate(~kept, (max_size + 3) // 2)
        kept[kept] = region_means(kept, cores) == 0
    if not scratches and kept.any():
        labels = label(kept)
        areas = np.bincount(labels)
        variance = sum(
            np.bincount(labels, along**2.0) / areas - (np.bincount(labels, along) / areas) ** 2
            for along in np.nonzero(kept)
        )
        squared_length = 12 * np.asarray(variance)  # That of a straight line with this variance.
        kept[kept] = (squared_length < np.maximum(SHORTEST**2, SLENDER * areas))[labels]
    return kept
