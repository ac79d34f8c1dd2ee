"""Sift marks by their shape, for ``--max-size`` and ``--no-scratches``."""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import label

#: A scratch or a hair is at least this long, and this many times as long as it is wide.
SHORTEST, SLENDER = 8, 4.5
#: A mark is about this much wider than its speck.
RIM = 1.5


def are_lines(marks: Mask, labels: Array) -> Mask:
    """For each region, as `label` numbers them: whether it is long and slender."""
    areas = np.bincount(labels)
    variance = sum(
        np.bincount(labels, along**2.0) / areas - (np.bincount(labels, along) / areas) ** 2
        for along in np.nonzero(marks)
    )
    squared_length = 12 * np.asarray(variance)  # That of a straight line with this variance.
    is_line: Mask = squared_length >= np.maximum(SHORTEST**2, SLENDER * areas)
    return is_line


def sift(marks: Mask, max_size: int | None, scratches: bool) -> Mask:
    """The specks that are no wider than ``max_size``, and the lines if ``scratches``."""
    if (max_size is None and scratches) or not marks.any():
        return marks
    labels = label(marks)
    areas = np.bincount(labels)
    is_small = 2 * np.sqrt(areas / np.pi) - RIM <= (max_size or np.inf)
    kept = marks.copy()
    kept[marks] = np.where(are_lines(marks, labels), scratches, is_small)[labels]
    return kept
