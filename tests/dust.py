"""Plant dust and scratches on a clean picture, to have an answer to check detection against.

It shares no code with the simulator that the detector was trained on.
"""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from tests.support import photo


def film(height=300, width=360, seed=0):
    """A soft, grainy colour photograph of middling tones."""
    soft = ndimage.gaussian_filter(photo(height, width, colour=True) * 0.55 + 55, (1, 1, 0))
    return np.rint(soft + np.random.default_rng(seed).normal(0, 2.5, (height, width, 1))).astype(
        "u1"
    )


def dusted(picture, tone=255, count=40, seed=0):
    """The picture with specks, a hair and a scratch of one tone, and where they plainly are."""
    rng, (height, width) = np.random.default_rng(seed), picture.shape[:2]
    draw = ImageDraw.Draw(canvas := Image.new("L", (4 * width, 4 * height)))
    for x, y, a, b in rng.uniform((0, 0, 2, 2), (4 * width, 4 * height, 8, 8), (count, 4)):
        draw.ellipse((x - a, y - b, x + a, y + b), 255)
    turn = np.linspace(0, 4, 40)
    hair = np.column_stack([width + 40 * turn + 25 * np.sin(2 * turn), height + 50 * np.cos(turn)])
    draw.line(hair.ravel().tolist(), 255, 4)
    draw.line((2 * width, 3.4 * height, 2 * width + 220, 3.4 * height + 2), 200, 4)
    cover = np.asarray(canvas.reduce(4))[..., None] / 255
    clean = np.atleast_3d(picture)
    dirty = np.rint(clean + cover * (tone - 1.0 * clean)).astype(np.uint8)
    return dirty.reshape(picture.shape), np.abs(dirty - 1.0 * clean).mean(axis=2) > 20
