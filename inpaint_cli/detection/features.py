"""What the detector's network is shown, and what it answers."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from inpaint_cli.arrays import Array
from inpaint_cli.numerics.boxes import box_mean, over_box

#: The planes that come out. The first three are logits: that damage has moved the pixel clearly,
#: by a trace, which takes in rims and halos, or at all. `GRAPHIC` is the logit that the picture is
#: no photograph, and `CHANGE` is how much lighter the damage has made the pixel.
CLEAR, TRACE, FAINT, GRAPHIC, CHANGE = range(OUTPUTS := 5)
#: One unit of `CHANGE`, in tones from 0 to 1. Faint damage is about this strong.
CHANGE_UNIT = 8 / 255
#: Detail is measured against a square of this side, which is wider than most dust.
SURROUND = 7
#: How busy the picture is, is measured in a square of this side.
CONTEXT = 17
#: Contrast beyond this is compressed, so that faint and glaring flaws look much alike.
KNEE = 0.15
#: No picture counts as calmer than this, which is one level of 255.
CALM = 0.004
#: Level and upright lines are averaged over this length, which lifts a faint scratch out of grain.
LINE_LENGTH = 41
#: Their contrast is compressed beyond this, so that an edge which they cross counts for little.
LINE_KNEE = 0.04
INPUTS = 9


def features(tones: Array) -> Array:
    """From 1×H×W or 3×H×W tones between 0 and 1, H×W×9 features in which small flaws stand out."""
    shown = np.zeros((INPUTS, *tones.shape[1:]), np.float32)
    brightness = tones.mean(axis=0)
    detail = brightness - box_mean(brightness, SURROUND)
    shown[0] = _compressed(detail)
    shown[1] = detail / (2 * box_mean(np.abs(detail), CONTEXT) + CALM)
    # Top-hats: what is left when all that is small and light, or small and dark, is taken away.
    for plane, signed in zip(shown[2:4], (brightness, -brightness), strict=True):
        opened = over_box(np.maximum, over_box(np.minimum, signed, SURROUND), SURROUND)
        plane[...] = _compressed(signed - opened) - 0.7
    shown[4] = 2 * brightness - 1
    if len(tones) == 3:
        hues = np.array([tones[0] - tones[2], 2 * (tones[1] - brightness)])
        shown[5:7] = _compressed(hues - box_mean(hues, SURROUND))
    for axis in (0, 1):
        ridge = brightness - uniform_filter1d(brightness, 2 * SURROUND - 1, axis)
        uniform_filter1d(
            1.5 * _compressed(ridge, LINE_KNEE), LINE_LENGTH, 1 - axis, shown[7 + axis]
        )
    return np.moveaxis(shown, 0, -1)


def _compressed(contrast: Array, knee: float = KNEE) -> Array:
    compressed: Array = 4 * contrast / (np.abs(contrast) + knee)
    return compressed
