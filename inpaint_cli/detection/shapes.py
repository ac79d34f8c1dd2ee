"""The shapes of marks: tell lines from specks, sift them, and take in their fringes."""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.regions import dilate, label

#: A scratch or a hair is at least this long, and this many times as long as it is wide.
SHORTEST, SLENDER = 8, 4.5
#: A mark is about this much wider than its speck.
RIM = 1.5
#: A shadow or a sharpening halo reaches this far. Pixels there go with the damage if they stand out
#: from their surroundings by so many mean deviations, and a little more.
FRINGE, STANDS_OUT, FAINTEST = 2, 3.2, 0.02
#: The pixels next to a mark go together if their mean stands out by so many. That is only where
#: the mean deviation is below the second, since elsewhere no ghost would show.
HALO, CALM = 0.8, 0.02
#: With less than this share of undamaged pixels around, there is no telling what is usual.
SAMPLED = 0.05


def squared_lengths(places: tuple[Array, ...], labels: Array) -> Array:
    """For each region, that of a straight line whose pixels lie as far from their centre."""
    areas = np.bincount(labels)
    variance = sum(
        np.bincount(labels, along**2.0) / areas - (np.bincount(labels, along) / areas) ** 2
        for along in places
    )
    return 12 * np.abs(variance)


def sift(marks: Mask, max_size: int | None, scratches: bool) -> Mask:
    """The specks that are no wider than ``max_size``, and the lines if ``scratches``."""
    if (max_size is None and scratches) or not marks.any():
        return marks
    labels = label(marks)
    areas = np.bincount(labels)
    is_small = 2 * np.sqrt(areas / np.pi) - RIM <= (max_size or np.inf)
    is_line = squared_lengths(np.nonzero(marks), labels) >= np.maximum(SHORTEST**2, SLENDER * areas)
    kept = marks.copy()
    kept[marks] = np.where(is_line, scratches, is_small)[labels]
    return kept


def with_fringe(dirt: Mask, visible: Array, suspects: Mask, is_reduced: bool = False) -> Mask:
    """What is usual is measured away from all ``suspects``, whichever of them count as dirt."""
    away = ~dilate(suspects, FRINGE)
    share = box_mean(away.astype(np.float32), 15) + 1e-6
    deviation = visible - box_mean(visible * away, 15) / share
    usual = box_mean(np.abs(deviation) * away, 15) / share
    fringe = dilate(dirt, FRINGE) & (np.abs(deviation) > STANDS_OUT * usual + FAINTEST)
    if not is_reduced:
        # A halo that the grain hides in each pixel still shows in the mean along the mark.
        ring = dilate(suspects, 1) & ~suspects
        along = box_mean(deviation * ring, 9) / (box_mean(ring.astype(np.float32), 9) + 0.05)
        fringe |= dilate(dirt, 1) & (np.abs(along) > HALO * usual + FAINTEST / 4) & (usual < CALM)
    widened: Mask = dirt | fringe & (share > SAMPLED)
    return widened
