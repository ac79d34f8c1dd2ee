"""Measure the shifts under which a hole's surroundings repeat."""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean, over_box
from inpaint_cli.numerics.regions import bounds, dilate

#: The width in pixels of the ring around the hole that must repeat.
RING = 10
#: A shift must compare this share of the ring. Fewer pixels would match by chance.
OVERLAP = 0.3
#: Shifts are at least this long, since any picture resembles itself close by.
SHORTEST = 5
#: The most shifts that are kept, which bounds the time of the fill.
MOST_SHIFTS = 256
#: Fainter detail than this, about two grey levels, is no pattern.
LEAST_DETAIL = 0.008
#: A ring with less detail than this share of a pattern's fits that much worse.
LEAST_ENERGY = 0.8
#: Surroundings that repeat this well are a pattern. Grass, gravel and foliage stay under 0.25.
REGULAR = 0.42
#: A second direction must repeat this share as well as the first.
SECOND_DIRECTION = 0.6
#: A pattern that repeats this well is all there is around the hole.
EXACT = 0.85


def even_detail(brightness: Array, known: Array) -> Array:
    """Detail of even contrast, so that one strong edge cannot pass for a pattern."""
    detail = (brightness - box_mean(brightness * known, 9) / (box_mean(known, 9) + 1e-6)) * known
    energy = box_mean(detail**2, 15) / (box_mean(known, 15) + 1e-6)
    even: Array = detail / np.sqrt(energy + LEAST_DETAIL**2)
    return even


def best_shifts(planes: Array, holes: Mask, own: Mask, reach: int) -> tuple[Array, Array]:
    """The best K×2 shifts for the part ``own`` of the holes, and how well each fits, up to 1."""
    box = bounds(own, reach)
    known = (~holes[box]).astype(np.float32)
    ring = known * dilate(own[box], RING)
    detail = even_detail(planes[:, *box].mean(axis=0), known)
    if (ring * detail**2).sum() < 0.7 * LEAST_ENERGY * ring.sum():
        return np.zeros((0, 2), np.intp), np.zeros(0)
    limits = [min(reach, side - 1) for side in known.shape]
    shape = [_quick_size(side + at) for side, at in zip(known.shape, limits, strict=True)]
    ours, theirs = (
        np.fft.rfft2(np.array([weight, weight * detail, weight * detail**2]), shape)
        for weight in (ring, known)
    )
    sums = np.fft.irfft2(ours[[0, 1, 2, 0]].conj() * theirs[[0, 1, 0, 2]], shape)
    down, across = (np.arange(-limit, limit + 1) for limit in limits)
    shared, product, first, second = sums[:, down][..., across]
    floor = LEAST_ENERGY * shared + 1
    fits = product / np.sqrt(np.maximum(first, floor) * np.maximum(second, floor))
    fits[shared < max(OVERLAP * ring.sum(), RING**2)] = 0

    peaks = (fits == over_box(np.maximum, fits, 3)) & (fits > 0)
    rows, columns = np.nonzero(peaks & (np.hypot(down[:, None], across) >= SHORTEST))
    steps, fits = np.column_stack([down[rows], across[columns]]), fits[rows, columns]
    # Only a shift that leads some of the hole out of itself is of use.
    sample = np.argwhere(own[box])[:: np.count_nonzero(own) // 200 + 1]
    order = np.argsort(-fits, kind="stable")[: 20 * MOST_SHIFTS]
    order = order[lands_outside(sample[:, None] + steps[order], holes[box]).mean(axis=0) > 0.25]
    return steps[order[:MOST_SHIFTS]], fits[order[:MOST_SHIFTS]]


def _quick_size(least: int) -> int:
    return min(factor << max(-(least // -factor) - 1, 0).bit_length() for factor in (1, 3, 5, 9))


def is_pattern(steps: Array, fits: Array) -> bool:
    """A pattern repeats in two directions. A mere line or a streak does so only along itself."""
    if not len(fits) or fits[0] <= REGULAR:
        return False
    good = steps[fits > SECOND_DIRECTION * fits[0]] @ (1j, 1)
    return bool(fits[0] > EXACT or (np.abs(np.sin(np.angle(good / good[0]))) > 0.5).any())


def lands_outside(places: Array, holes: Mask) -> Mask:
    inside = places.clip(0, np.subtract(holes.shape, 1))
    lands: Mask = (inside == places).all(axis=-1) & ~holes[inside[..., 0], inside[..., 1]]
    return lands
