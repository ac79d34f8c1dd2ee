"""Fill a volume of measurements smoothly, and one of labels with its own labels."""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.auto.class_fill import number_classes
from inpaint_cli.methods.shared.volume_solver import VolumeSolver, dilate_volume

#: A plate carries each slope and all noise far into a hole. Tension lets them fade within about
#: 1 / √TENSION voxels.
TENSION = 0.1
#: The solver's tolerance, as a share of the range. Far below a fill's own error.
TOLERANCE = 1e-3


def fill_values(volume: Array, missing: Mask, spacing: Array) -> Array:
    """The fill stays within the range of the voxels around the holes."""
    solver, rim = VolumeSolver(missing, spacing, tension=TENSION), _rim(missing)
    for channel in volume:
        solver.fill(channel, TOLERANCE)
        np.clip(channel, channel[rim].min(), channel[rim].max(), out=channel)
    return volume


def fill_labels(volume: Array, missing: Mask, spacing: Array) -> Array:
    """The indicator of each class beside the holes is filled, and the highest wins."""
    solver = VolumeSolver(missing, spacing, tension=TENSION)
    classes, labels = number_classes(volume)
    highest = np.full(np.count_nonzero(missing), -np.inf, np.float32)
    winner = np.zeros(len(highest), np.intp)
    for label in np.unique(labels[_rim(missing)]):
        indicator = (labels == label).astype(np.float32)
        solver.fill(indicator, 10 * TOLERANCE)
        score = indicator[missing]
        winner[score > highest] = label
        np.maximum(highest, score, out=highest)
    volume[:, missing] = classes[:, winner]
    return volume


def _rim(missing: Mask) -> Mask:
    return dilate_volume(missing, (1, 1, 1)) & ~missing
