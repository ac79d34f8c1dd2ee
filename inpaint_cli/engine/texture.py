"""Give a smooth fill the fine texture of its surroundings.

The likeliest fill of a band 10 to 20 pixels wide is a blur. So each block of it looks for a place
nearby that is like it, and borrows only the fine detail of that place. The shapes stay the fill's.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import blur
from inpaint_cli.numerics.regions import depth, dilate

#: Blocks lie this far apart and are twice as wide, so that four of them blend at each pixel.
STEP = 8
#: Places are compared over a square of this side, which reaches past both rims of a wide stroke.
COMPARED = 32
#: Only every so-manyth pixel of it is read, since what is compared is smooth.
SPACING = 3
#: How far off a block may borrow from. Texture changes with distance.
REACH = 36
#: So many places are tried for each block. More would gain little.
TRIES = 100
#: Passes of `blur` that part the shapes from the detail: a Gaussian of 1.6 pixels.
BLUR_PASSES = 5
#: A difference in the strength of the detail counts this many times one in tone.
STRENGTH_WEIGHT = 3.0
#: Borrowed detail is softly limited to this many times the strength around the hole, or an edge of
#: the other place would show as a false one.
LIMIT = 4.0
#: Next to its rim a fill has the real detail, so the borrowed one fades in over so many pixels.
FADE = 3
#: Deeper in a hole than this, nothing known is near enough to compare with, and it fades out.
DEEPEST = 14


def borrowed_texture(image: Array, missing: Mask, holes: Mask, rng: Generator) -> Array:
    """What to add in the ``holes`` of a filled C×H×W ``image``. Nothing ``missing`` is lent."""
    shapes = blur(image, BLUR_PASSES)
    detail, known = image - shapes, (~missing).astype(np.float32)
    power = np.mean(detail**2, axis=0)
    strength = np.sqrt(_mean_over(power, known, 5))
    corners = _corners(holes & dilate(~missing, 2 * DEEPEST))
    sources = _best_sources(shapes.mean(axis=0), strength, known, corners, rng)
    borrowed = _blended(detail * known, corners, sources)

    around = _mean_over(np.sqrt(power), known, COMPARED - 1) + 1e-9
    borrowed /= np.sqrt(1 + np.mean(borrowed**2, axis=0) / (LIMIT * around) ** 2)
    own = holes.astype(np.float32)
    offered = np.mean(borrowed**2, axis=0)
    present = _mean_over(np.minimum(power, LIMIT**2 * around**2), own, 2 * STEP - 1)
    lacking = np.clip(1 - present / (_mean_over(offered, own, 2 * STEP - 1) + 1e-12), 0, 1)
    inward = depth(missing).astype(np.float32)
    share = np.minimum(inward / FADE, 2 - inward / DEEPEST).clip(0, own)
    added: Array = borrowed * np.sqrt(lacking) * share
    return added


def _mean_over(values: Array, weights: Array, side: int) -> Array:
    mean: Array = box_mean(values * weights, side) / (box_mean(weights, side) + 1e-6)
    return mean


def _padded(planes: Array, margin: int) -> Array:
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(margin, margin)] * 2)


def _corners(holes: Mask) -> Array:
    """N×2: the top left of each block that has a hole in it."""
    blocks = sliding_window_view(_padded(holes, 2 * STEP), (2 * STEP,) * 2)[::STEP, ::STEP]
    corners: Array = STEP * np.argwhere(blocks.any(axis=(2, 3))) - 2 * STEP
    return corners


def _best_sources(
    tones: Array, strength: Array, known: Array, corners: Array, rng: Generator
) -> Array:
    """For each block, the corner of the most similar one that is all but wholly known."""
    margin, rim = REACH + COMPARED + STEP, COMPARED // 2 - STEP
    planes = np.array([tones, STRENGTH_WEIGHT * strength, np.ones_like(known), known], np.float32)
    planes = _padded(planes, margin)
    whole = box_mean(planes[3], 2 * STEP - 1)[STEP:, STEP:]
    squares = sliding_window_view(planes, (COMPARED,) * 2, (1, 2))[..., ::SPACING, ::SPACING]
    sources = np.empty_like(corners)
    for part in chunks(len(corners), 16):
        here = corners[part, None] + margin
        tried = here + rng.integers(-REACH, REACH + 1, (len(here), 4 * TRIES, 2))
        shares = whole[tried[..., 0], tried[..., 1]]
        best = np.argsort(-shares.round(1), kind="stable")[:, :TRIES]
        tried, shares = (
            np.take_along_axis(tried, best[..., None], 1),
            np.take_along_axis(shares, best, 1),
        )
        own, other = (
            squares[:count, at[..., 0] - rim, at[..., 1] - rim].reshape(count, *at.shape[:2], -1)
            for count, at in ((4, here), (2, tried))
        )
        other -= own[:2]
        costs = np.einsum("pbts,pbs->bt", other**2, own[2:, :, 0]) + 1e-9
        chosen = (costs / (shares**6 + 1e-9)).argmin(axis=1)
        sources[part] = tried[np.arange(len(tried)), chosen] - margin
    return sources


def _blended(detail: Array, corners: Array, sources: Array) -> Array:
    """The squares of the windows add up to 1, so that unrelated detail keeps its strength."""
    margin, side = REACH + 2 * STEP, 2 * STEP
    window = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side)
    padded = _padded(detail, margin)
    blocks = sliding_window_view(padded, (side, side), (1, 2))[:, *(sources + margin).T]
    blocks *= np.outer(window, window)
    total = np.zeros_like(padded)
    targets = sliding_window_view(total, (side, side), (1, 2), writeable=True)
    for phase in np.ndindex(2, 2):  # The blocks of one phase do not overlap.
        own = (corners // STEP % 2 == phase).all(axis=1)
        targets[:, *(corners[own] + margin).T] += blocks[:, own]
    return total[:, margin:-margin, margin:-margin]
