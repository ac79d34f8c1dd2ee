"""Fill a volume of measurements smoothly, and one of labels with its own labels."""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.auto.class_fill import number_classes
from inpaint_cli.methods.shared.volume_solver import VolumeSolver, dilate_volume

#: The solver's tolerance, as a share of the range. It is that of ``pde``.
TOLERANCE = 2e-5
#: An indicator only has to be told from the others.
LABEL_TOLERANCE = 1e-2


def fill_values(volume: Array, missing: Mask, spacing: Array) -> Array:
    """The fill stays within the range of the voxels around the holes."""
    solver, rim = VolumeSolver(missing, spacing), _rim(missing)
    for channel in volume:
        solver.fill(channel, TOLERANCE)
        np.clip(channel, channel[rim].min(), channel[rim].max(), out=channel)
    return volume


def fill_labels(volume: Array, missing: Mask, spacing: Array) -> Array:
    """The indicator of each class beside the holes is filled, and the highest wins."""
    solver = VolumeSolver(missing, spacing)
    classes, labels = number_classes(volume)
    highest = np.full(np.count_nonzero(missing), -np.inf, np.float32)
    winner = np.zeros(len(highest), np.intp)
    for label in np.unique(labels[_rim(missing)]):
        indicator = (labels == label).astype(np.float32)
        solver.fill(indicator, LABEL_TOLERANCE)
        score = indicator[missing]
        winner[score > highest] = label
        np.maximum(highest, score, out=highest)
    volume[:, missing] = classes[:, winner]
    return volume


def _rim(missing: Mask) -> Mask:
    return dilate_volume(missing, (1, 1, 1)) & ~missing
