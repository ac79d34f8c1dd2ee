"""What a hole's rim says about the patches that should fill it: texture, lines and colours."""

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.methods.patchmatch.scales import Layer
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import blur, halve, smooth_fill
from inpaint_cli.numerics.regions import bounds, dilate

#: How much the texture features weigh in a match. They are fainter than the colours.
TEXTURE_WEIGHT = 3.0
#: Least squares prefers smooth sources, so this many times the rim's texture is asked for.
TEXTURE_BOOST = 1.35
#: A shift across a clear line counts as so many times longer, which keeps a horizon straight.
ALONG_LINES = 12
#: A colour this far from all those on the rim, as a share of the range, is not copied.
FOREIGN_DISTANCE = 0.13
#: The most colours of the rim that each pixel is compared with, which bounds the time.
RIM_COLOURS = 400


def foreign_colours(image: Array, holes: Mask) -> Mask:
    """Pixels whose colour is nowhere around the holes, and so belongs to something else."""
    rim = image[:, dilate(holes, 4) & ~holes]
    # One of each shade, so that a thin rail counts as much as the wall behind it.
    shades = np.rint(rim[:3] / (FOREIGN_DISTANCE / 2)).T @ (1e6, 1e3, 1)[: len(rim)]
    distinct = np.unique(shades, return_index=True)[1]
    colours = rim[:, distinct[:: len(distinct) // RIM_COLOURS + 1]]
    pixels, half = image.reshape(len(image), -1).T, (colours**2).sum(axis=0) / 2
    nearest = [(pixels[part] @ colours - half).max(axis=1) for part in chunks(len(pixels), 2048)]
    distances = (pixels**2).sum(axis=1) - 2 * np.concatenate(nearest)
    foreign: Mask = (distances > FOREIGN_DISTANCE**2).reshape(holes.shape) & ~holes
    return foreign


def across_lines_of(brightness: Array, holes: Mask) -> Array:
    """2×H×W: the direction across the lines that run into the holes, as long as they are clear."""
    box = bounds(holes, 12)
    padded, doubtful = np.pad(brightness[box], 1, "edge"), dilate(holes[box], 1)
    down, right = padded[2:, 1:-1] - padded[:-2, 1:-1], padded[1:-1, 2:] - padded[1:-1, :-2]
    # With its angle doubled, a gradient adds up with the opposite one.
    doubled = np.array([down**2 - right**2, 2 * down * right, down**2 + right**2]) * ~doubtful
    cosine, sine, energy = box_mean(smooth_fill(doubled, doubtful), 11)
    angle = np.arctan2(sine, cosine) / 2
    clearness = (cosine**2 + sine**2) / (energy + 1e-4) ** 2
    across = np.zeros((2, *holes.shape), np.float32)
    across[:, *box] = ALONG_LINES * clearness**2 * np.array([np.cos(angle), np.sin(angle)])
    return across


def texture_of(finer: Layer, holes: Mask) -> Array:
    """The local mean of the absolute gradient, across and down, carried into the holes."""
    brightness, missing = finer.planes.mean(axis=0), dilate(finer.missing, 1)
    sums = np.zeros((2, 2, *missing.shape), np.float32)
    for axis, (slope, valid) in enumerate(sums):
        ahead, behind = (np.s_[1:], np.s_[:-1]) if axis else (np.s_[:, 1:], np.s_[:, :-1])
        valid[ahead] = ~(missing[ahead] | missing[behind])
        slope[ahead] = np.abs(brightness[ahead] - brightness[behind]) * valid[ahead]
    slopes, counts = (
        blur(sums) if holes.shape == missing.shape else blur(halve(sums), 1)
    ).swapaxes(0, 1)
    texture = smooth_fill(slopes / np.maximum(counts, 1e-6) * ~holes, holes)
    texture *= np.where(holes, TEXTURE_WEIGHT * TEXTURE_BOOST, TEXTURE_WEIGHT)
    return texture
