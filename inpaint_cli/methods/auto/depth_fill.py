"""Fill a depth map: smooth surfaces, and sharp steps between them.

Lines through each hole pixel meet a known value at either end. Where the two agree, the pixel
probably lies on that surface. Their weighted median is always a depth between two that were seen,
and is never the average of foreground and background.
"""

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.methods.shared.flat_grid import FlatGrid
from inpaint_cli.methods.shared.steering import steered_fill
from inpaint_cli.numerics.pyramids import smooth_fill

LINES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
#: Two depths are on one surface if they differ by less than this share of the range, beyond what
#: the slopes at both explain.
STEP = 0.035
#: An end's weight is its distance to this power, as in inverse distance weighting.
DISTANCE_POWER = -1
#: It weighs this many times more if the other end is on the same surface.
AGREEMENT_WEIGHT = 4
#: The steered fill knows how edges bend. Ends that are this far from it count half.
GUIDE_DISTANCE = 0.05
#: Rounds of a 3×3 median, which removes the streaks that single lines leave.
MEDIAN_ROUNDS = 3
#: Rounds of smoothing within each surface, which evens out the medians' terraces.
SMOOTHING_ROUNDS = 12


def fill_depths(plane: Array, missing: Mask) -> Array:
    """``plane`` is H×W, spans about 1, and is zero in its holes."""
    grid = FlatGrid(missing.shape, pad=4)
    values = grid.embed(plane.astype(np.float32))
    known, holes = grid.embed(~missing), np.flatnonzero(grid.embed(missing))
    guide = grid.embed(steered_fill(plane[None].astype(np.float32), missing, 3, 15)[0])[holes]
    fallback = grid.embed(smooth_fill(plane, missing).astype(np.float32))[holes]

    ends = np.array(
        [[_ends(holes, len(values), way * grid.offset(*line)) for way in (1, -1)] for line in LINES]
    )
    for part in chunks(len(holes), 1 << 15):
        candidates = [
            _candidates(
                values, known, holes[part], both[:, part], grid.offset(*line), np.hypot(*line)
            )
            for line, both in zip(LINES, ends, strict=True)
        ]
        depths, weights = (np.concatenate(column) for column in zip(*candidates, strict=True))
        weights /= 1 + ((depths - guide[part]) / GUIDE_DISTANCE) ** 2
        order = np.argsort(depths, axis=0)
        total = np.take_along_axis(weights, order, 0).cumsum(axis=0)
        middle = np.take_along_axis(order, (total < total[-1] / 2).sum(axis=0)[None], 0)
        median = np.take_along_axis(depths, middle, 0)[0]
        values[holes[part]] = np.where(total[-1] > 0, median, fallback[part])

    inside = grid.embed(np.ones_like(missing))
    around = np.add.outer(
        [way * grid.offset(*line) for line in LINES[:4] for way in (1, -1)], holes
    )
    for _ in range(MEDIAN_ROUNDS):
        nine = np.vstack([np.where(inside[around], values[around], values[holes]), values[holes]])
        values[holes] = np.sort(nine, axis=0)[4]
    for _ in range(SMOOTHING_ROUNDS):
        differences = (values[around] - values[holes]) * inside[around]
        values[holes] += (differences * (np.abs(differences) < STEP)).mean(axis=0)
    filled: Array = grid.picture(values)
    return filled


def _ends(holes: Array, size: int, offset: int) -> Array:
    """The first pixel that is no hole, going by ``offset``. It is found by pointer jumping."""
    pointer = np.arange(size, dtype=np.int32)
    pointer[holes] += offset
    moving = holes
    while len(moving):
        reached = pointer[moving]
        pointer[moving] = further = pointer[reached]
        moving = moving[further != reached]
    ends: Array = pointer[holes]
    return ends


def _candidates(
    values: Array, known: Mask, holes: Array, ends: Array, offset: int, length: float
) -> tuple[Array, Array]:
    """For both ends of one line through each hole: the depth that it proposes, and its weight."""
    depths, seen = values[ends], known[ends]
    counts = np.abs((ends - holes) // offset).astype(np.float32)
    beyond = (ends + np.array([[offset], [-offset]])).clip(0, len(values) - 1)
    slopes = (values[beyond] - depths) * known[beyond] * np.array([[1], [-1]], np.float32)
    span, rise = counts.sum(axis=0), depths[0] - depths[1]
    # A slope beyond a step is no slope.
    slopes *= np.abs(slopes) < STEP / 4
    explained = np.clip(
        rise, np.minimum(span * slopes.max(axis=0), 0), np.maximum(span * slopes.min(axis=0), 0)
    )
    agree = seen.all(axis=0) & (np.abs(rise - explained) < STEP)
    weights = seen * (counts * length) ** DISTANCE_POWER * np.where(agree, AGREEMENT_WEIGHT, 1)
    return np.where(agree, depths[0] - rise * counts[0] / span, depths), weights
