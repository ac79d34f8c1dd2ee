"""Find what a soft mask was drawn to cover.

Blurring leaves a straight edge at half strength, a right angle at a quarter, and a thin stroke
nowhere near full. So each stroke is cut low, and by its own peak.
"""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import bounds, dilate, label

#: The share of its peak at which a stroke ends: below a right angle's, for sharper corners.
EDGE = 0.15
#: Nothing fainter than this share of the mask's range counts.
FLOOR = 0.05
#: A JPEG rings within the blocks that an edge crosses.
BLOCK = 8
#: Neighbours that differ by this share of the range lie on an edge that was never soft.
SHARP = 0.5


def covered(tones: Array, dark: bool) -> Mask:
    """The soft strokes, which are ``dark`` or bright, with their feathered edges."""
    low, high = float(tones.min()), float(tones.max())
    strength = np.abs(tones.astype(np.float32) - (high if dark else low)) / (high - low)
    # Noise may reach below the ground, which most of the pixels hold.
    ground = float(np.median(strength[:: len(strength) // 256 + 1]))
    strokes: Mask = strength > FLOOR + (ground if ground < 0.5 else 0)
    box = bounds(strokes, 1)
    strength, inside = strength[box], strokes[box]

    labels = label(inside)
    peaks = np.zeros(labels.max() + 1, np.float32)
    np.maximum.at(peaks, labels, strength[inside])
    peak = np.zeros_like(strength)
    peak[inside] = peaks[labels]

    # A sharp edge has no feather, but may ring. Near one, only a patch of a middle tone counts.
    ringing = dilate(_sharp_edges(strength), 2 * BLOCK)
    inside = inside & np.where(
        ringing, (strength > EDGE) & (strength <= 0.5), strength > EDGE * peak
    )
    strokes[box] = dilate(~dilate(~inside, 1), 1)  # Only where 3×3 pixels fit.
    return strokes


def _sharp_edges(strength: Array) -> Mask:
    sharp = np.zeros(strength.shape, bool)
    sharp[1:] = np.abs(np.diff(strength, axis=0)) > SHARP
    sharp[:, 1:] |= np.abs(np.diff(strength, axis=1)) > SHARP
    return sharp
