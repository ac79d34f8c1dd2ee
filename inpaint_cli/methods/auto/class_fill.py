"""Fill a map of classes: each class's indicator is continued into the holes, and the highest wins.

The result holds only values that the map has, and its borders go on smoothly through the holes.
"""

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.steering import steered_fill
from inpaint_cli.numerics.pyramids import blur

#: Rounds and steps of the steered fill, as in ``edge``.
STEERING = (2, 15)
#: A class competes up to this many pixels beyond the holes that it is nearest to. Its cost then
#: follows its own extent, however many classes there are.
MARGIN = 16


def fill_classes(image: Array, missing: Mask) -> Array:
    """``image`` is C×H×W, and each of its distinct pixels is a class."""
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    classes, labels = number_classes(image[:, *nearest])
    winner, highest = labels.copy(), np.full(missing.shape, -np.inf, np.float32)
    for label, territory in enumerate(ndimage.find_objects((labels + 1) * missing)):
        if territory is None:
            continue
        box = tuple(slice(max(part.start - MARGIN, 0), part.stop + MARGIN) for part in territory)
        indicator = ((labels[box] == label) & ~missing[box]).astype(np.float32)
        # The blur takes the pixels' staircase out of the border.
        score = blur(steered_fill(indicator[None], missing[box], *STEERING)[0], 1)
        winner[box][score > highest[box]] = label
        np.maximum(highest[box], score, out=highest[box])
    filled: Array = classes[:, winner]
    return filled


def number_classes(planes: Array) -> tuple[Array, Array]:
    """The C×K distinct pixels of C×… planes, and each pixel's index among them."""
    flat = planes.reshape(len(planes), -1)
    # Classes come in runs, so only the first pixel of each needs sorting.
    starts = np.flatnonzero(np.append(True, (flat[:, 1:] != flat[:, :-1]).any(axis=0)))
    labels = np.zeros(len(starts), np.intp)
    for plane in flat:
        values, own = np.unique(plane[starts], return_inverse=True)
        _, first, labels = np.unique(
            labels * len(values) + own, return_index=True, return_inverse=True
        )
    lengths = np.diff(starts, append=flat.shape[1])
    return flat[:, starts[first]], labels.repeat(lengths).reshape(planes.shape[1:])
