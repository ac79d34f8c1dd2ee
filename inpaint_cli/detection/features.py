"""What the detector's network is shown, and what it answers."""

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.numerics.boxes import box_mean, over_box

#: The planes that come out, as log-odds: of clearly light damage, of clearly dark damage, and of
#: any trace of either, which takes in faint rims and halos.
LIGHT, DARK, TRACE = range(3)
#: Detail is measured against a square of this side, and how busy the picture is over a wider one.
SURROUND, CONTEXT = 7, 17
#: Contrast beyond this is compressed, so that faint and glaring flaws look much alike.
KNEE = 0.15
#: No picture counts as calmer than this.
CALM = 0.004
INPUTS = 7


def features(tones: Array) -> Array:
    """From 1×H×W or 3×H×W tones between 0 and 1, the H×W×7 input."""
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
        shown[5:] = _compressed(hues - box_mean(hues, SURROUND))
    return np.moveaxis(shown, 0, -1)


def _compressed(contrast: Array) -> Array:
    compressed: Array = 4 * contrast / (np.abs(contrast) + KNEE)
    return compressed
