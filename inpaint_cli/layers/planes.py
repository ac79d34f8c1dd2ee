"""Small operations on H×W planes and H×W×C pictures, which the layers' estimators share."""

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask

Box = tuple[slice, slice]

#: One step of an 8-bit picture, on the scale from 0 to 1 that all estimators here use.
LEVEL = 1 / 255
#: The luma that JPEG and most video store at full resolution.
LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def unit(pixels: Array) -> Array:
    """Floats with white at 1. What is not finite becomes 0."""
    if pixels.dtype.kind == "f":
        floats = pixels.astype(np.float32)
        floats[~np.isfinite(floats)] = 0
        return floats
    return pixels * np.float32(1 / np.iinfo(pixels.dtype).max)


def luma(colours: Array) -> Array:
    """The brightness of colours that lie in the last axis."""
    count = colours.shape[-1]
    return np.asarray(colours @ (LUMA if count == 3 else np.full(count, 1 / count, np.float32)))


def reduced(pixels: Array, factor: int) -> Array:
    """The means of squares of ``factor`` pixels, as by `unit`. An odd remainder is left off."""
    if factor == 1:
        return unit(pixels)
    height, width = (side // factor * factor for side in pixels.shape[:2])
    is_small = pixels.dtype == np.uint8 and factor <= 16
    rows: Array = pixels[0:height:factor, :width].astype(np.uint16 if is_small else np.float32)
    for row in range(1, factor):
        rows += pixels[row:height:factor, :width]
    if pixels.dtype.kind == "f":
        rows = unit(rows)
    # A product adds the columns up far faster than a sum over so short an axis.
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    adding = np.tile(np.eye(channels, dtype=np.float32), (factor, 1))
    adding /= factor**2 * (1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max)
    means = rows.reshape(-1, factor * channels).astype(np.float32, copy=False) @ adding
    return means.reshape(height // factor, width // factor, *pixels.shape[2:])


def binomial(plane: Array) -> Array:
    """A blur by 1, 2, 1 both ways, of variance 1/2. It is several times as fast as SciPy's."""
    for _ in range(2):
        blurred = plane + plane
        blurred[1:] += plane[:-1]
        blurred[:-1] += plane[1:]
        blurred[0] += plane[0]
        blurred[-1] += plane[-1]
        plane = blurred.T
    plane *= 1 / 16
    return plane


def steps(plane: Array) -> Array:
    """The differences between all neighbours, down and then across, in one axis."""
    rest = plane.shape[2:]
    return np.concatenate([np.diff(plane, axis=axis).reshape(-1, *rest) for axis in (0, 1)])


def scaled(box: Box, factor: int) -> Box:
    rows, columns = (slice(part.start * factor, part.stop * factor) for part in box)
    return rows, columns


def reduction(shape: tuple[int, ...], most: float) -> int:
    """The least power of two by which a picture must shrink to have at most so many pixels."""
    factor = 1
    while shape[0] * shape[1] > most * factor**2 and min(shape[:2]) >= 32 * factor:
        factor *= 2
    return factor


def widened(box: Box, margin: int, shape: tuple[int, ...]) -> Box:
    rows, columns = (
        slice(max(part.start - margin, 0), min(part.stop + margin, side))
        for part, side in zip(box, shape, strict=False)
    )
    return rows, columns


def regions(mask: Mask, margin: int = 0) -> list[tuple[Box, Mask]]:
    """Each 8-connected region's box, widened by ``margin``, and its pixels in that box."""
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    boxes = [widened((y, x), margin, mask.shape) for y, x in ndimage.find_objects(labels)]
    return [(box, labels[box] == number) for number, box in enumerate(boxes, 1)]


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order], dtype=np.float64)
    return float(values[order[np.searchsorted(running, running[-1] / 2)]])


def enlarged(plane: Array, factor: int, shape: tuple[int, ...]) -> Array:
    """Undo `reduced` by repeating each value. The last ones also cover the remainder."""
    rows, columns = (
        np.minimum(np.arange(side) // factor, small - 1)
        for side, small in zip(shape[:2], plane.shape, strict=False)
    )
    return np.asarray(plane.take(columns, axis=1).take(rows, axis=0))
