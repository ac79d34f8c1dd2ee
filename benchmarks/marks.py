"""The measures of detection, as they are defined for FILM-R."""

import numpy as np
from scipy import ndimage

#: The truth is where the scan is this many grey levels off, and a mark may be this far from it.
MOVED, TOLERANCE = 20, 2


def true_damage(damaged, clean):
    return np.abs(np.atleast_3d(damaged).astype(np.float32) - np.atleast_3d(clean)).mean(2) > MOVED


def f1(marks, truth, tolerance=TOLERANCE):
    precision, recall = (
        ndimage.binary_dilation(other, iterations=tolerance)[own].mean() if own.any() else 0
        for own, other in ((marks, truth), (truth, marks))
    )
    return 2 * precision * recall / (precision + recall or 1)
