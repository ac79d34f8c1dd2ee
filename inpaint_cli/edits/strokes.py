"""The pixels under a stroke of the brush, or inside a lasso."""

import numpy as np
from PIL import Image, ImageDraw

from inpaint_cli.arrays import Array
from inpaint_cli.edits.areas import NOWHERE, Area, Rect


def _around(points: Array, margin: float, shape: tuple[int, ...]) -> Rect:
    low, high = np.floor(points.min(axis=0) - margin), np.ceil(points.max(axis=0) + margin)
    return Rect(*map(int, (*low, *high))).widened(1, shape)


def brushed(points: Array, width: float, shape: tuple[int, ...]) -> Area:
    """The pixels whose centres lie within half the width of a path of N×2 points, as x and y."""
    radius = max(width / 2, 0.71)  # Even the finest brush must hit the pixel that it is on.
    rect = _around(points, radius, shape)
    mask = np.zeros(rect.shape, bool)
    for start, end in zip(points, [*points[1:], points[-1]], strict=True):
        # In pieces, so that a long slanting line does not cost its whole rectangle.
        pieces = int(np.abs(end - start).max() / max(4 * radius, 128)) + 1
        stops = np.linspace(start, end, pieces + 1)
        for piece in np.stack([stops[:-1], stops[1:]], axis=1):
            part, (dx, dy) = _around(piece, radius, shape), piece[1] - piece[0]
            x = np.arange(part.left, part.right) + 0.5 - piece[0, 0]
            y = np.arange(part.top, part.bottom)[:, None] + 0.5 - piece[0, 1]
            along = ((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-9)).clip(0, 1)
            mask[part.inside(rect)] |= (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2
    return Area.of(mask, rect)


def enclosed(points: Array, shape: tuple[int, ...]) -> Area:
    """The pixels inside a polygon of N×2 points."""
    rect = _around(points, 0, shape)
    if len(points) < 3 or not all(rect.shape):
        return NOWHERE
    canvas = Image.new("1", rect.shape[::-1])
    ImageDraw.Draw(canvas).polygon(np.floor(points - rect[:2]).ravel().tolist(), fill=1)
    return Area.of(np.asarray(canvas.convert("L")) > 0, rect)
