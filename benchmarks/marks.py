"""The measures of cleaning. They look at the result, on the mean of the channels."""

import numpy as np
from scipy import ndimage

#: A pixel is damaged, or marked, if it has moved by more than so many levels.
MOVED = 20
#: A mark may be so many pixels from the truth.
TOLERANCE = 2


def grey(picture):
    return np.atleast_3d(picture).mean(axis=2, dtype=np.float32)


def true_damage(damaged, clean):
    return grey(np.abs(np.atleast_3d(damaged).astype(np.float32) - np.atleast_3d(clean))) > MOVED


def f1(marks, truth, tolerance=TOLERANCE):
    precision, recall = (
        ndimage.binary_dilation(other, iterations=tolerance)[own].mean() if own.any() else 0
        for own, other in ((marks, truth), (truth, marks))
    )
    return 2 * precision * recall / (precision + recall or 1)


def cracks_gone(scan, result, labelled):
    """For each labelled pixel, whether its white top-hat fell by half."""
    before, after = (ndimage.white_tophat(grey(each), 13)[labelled] for each in (scan, result))
    return after <= before / 2


def flaws_gone(frame, result, mended):
    """For each region in which the frame differs from the mended one, whether that fell by half."""
    before, after = (np.abs(grey(each) - grey(mended)) for each in (frame, result))
    labels, count = ndimage.label(before > 0, np.ones((3, 3)))
    numbers = np.arange(1, count + 1)
    return ndimage.sum(after, labels, numbers) <= ndimage.sum(before, labels, numbers) / 2


def scratch_leads(picture, labelled):
    """How much lighter each labelled pixel is than those four to its left and right."""
    return ndimage.correlate1d(grey(picture), [-0.5, 0, 0, 0, 1, 0, 0, 0, -0.5], 1)[labelled]


def detail(result, original, holes):
    """The mean gradient in the holes, less a rim of two pixels, over the original's."""
    inner = ndimage.binary_erosion(holes, iterations=2)
    ours, real = (np.hypot(*np.gradient(grey(each)))[inner].mean() for each in (result, original))
    return ours / real
