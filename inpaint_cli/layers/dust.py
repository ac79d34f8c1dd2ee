"""Decide which spots are a sensor's dust, and measure their shapes."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.layers.model import Patch
from inpaint_cli.layers.planes import regions, scaled, widened
from inpaint_cli.layers.spots import SMOOTHEST, Spots, find_spots, quadratics

#: One picture's clarity counts up to this, so that several must agree.
MOST_CLARITY = 6.0
#: From this clarity on, a picture shows a spot.
SHOWING = 4.0
#: A folder has dust if some spot is this clear in two pictures, or gathers the second value from
#: all of them. Folders of unrelated photographs reach 6.2 and 8.5.
CLEAR_TWICE, PROOF = 8.0, 9.5
#: Such a spot has this share of the votes of all the pictures that are plain enough to show it.
AGREEMENT = 0.45
#: Once it has, a spot needs only this much from all pictures, or the second value from the only
#: one that is plain there.
SUPPORT, CLEAR_ONCE = 7.0, 9.0
#: The clarity that a spot needs on a blank wall, where only noise can be taken for one.
ON_BLANK = 6.5
#: Shadows that are fainter than this do not show, and those deeper than the second are objects.
FAINTEST, DEEPEST = 0.008, 0.9
#: A shadow fades out between these many widths from its centre, and its surroundings, which give
#: the background, end at the third.
SOLID, EDGE, SURROUNDINGS = 2.6, 3.4, 4.8
#: A shadow ends where it takes less than this share of the light: half a level of a bright sky.
LEAST_DENSITY = 0.003


def shared_spots(planes: Sequence[Array], witnesses: int = 2) -> tuple[Spots, Spots]:
    """The dust in the `brightness` of several views, and those spots that prove it to be there.

    Each of those shows in at least so many ``witnesses``.
    """
    spots = find_spots(planes)
    clarity, depth = spots.clarity, _depth(spots)
    # A picture that is too busy to show a spot says nothing about it.
    telling = spots.misfits < depth[:, None] / 1.5
    count = telling.sum(axis=1)
    votes = (clarity.clip(-MOST_CLARITY, MOST_CLARITY) * telling).sum(axis=1)
    support = votes / np.sqrt(np.maximum(count, 2))
    second, first = np.sort(clarity, axis=1)[:, -2:].T
    possible = (depth > FAINTEST) & (depth < DEEPEST)
    is_agreed = votes > AGREEMENT * MOST_CLARITY * count
    proven = possible & is_agreed & ((second > CLEAR_TWICE) | (support > PROOF))
    proven &= (clarity > SHOWING).sum(axis=1) >= witnesses
    undisputed = is_agreed & (first > CLEAR_ONCE)
    taken = (proven | (possible & ((support > SUPPORT) | undisputed))) & proven.any()
    return spots[taken].distinct((first + second)[taken]), spots[proven]


def on_blank(plane: Array) -> Array:
    """The `densities` of the dust in the `brightness` of a blank wall or sky."""
    canvas = np.zeros_like(plane)
    for _ in range(2):  # A faint spot stands out only once its neighbours are gone.
        spots = find_spots(planes := [plane + canvas])
        spots = spots[(spots.clarity[:, 0] > ON_BLANK) & (spots.depths[:, 0] > FAINTEST)]
        canvas += densities(planes, spots.distinct(spots.clarity[:, 0]))
    return canvas


def densities(planes: Sequence[Array], spots: Spots) -> Array:
    """The spots' shadows on one plane, as the logarithm of the light that they take."""
    canvas, strengths = np.zeros_like(planes[0]), _strengths(spots)
    for centre, width, misfits in zip(spots.centres, spots.width, spots.misfits, strict=True):
        row, column = np.rint(centre).astype(int)
        reach = int(np.ceil(SURROUNDINGS * width))
        box = widened(np.s_[row : row + 1, column : column + 1], reach, canvas.shape)
        y, x = (np.mgrid[box] - centre[:, None, None]) / width
        weights = strengths / misfits**2
        weights /= weights @ strengths
        shadow = -sum(weight * plane[box] for weight, plane in zip(weights, planes, strict=True))
        shape = _shape(np.asarray(shadow), y, x, width)
        np.maximum(canvas[box], shape, out=canvas[box])
    return canvas


def patches(canvas: Array, factor: int) -> list[Patch]:
    """The shadows of `densities`, for a picture that is ``factor`` times as large."""
    found = []
    for box, inside in regions(canvas > LEAST_DENSITY, 1):
        density = canvas[box] * inside
        if factor > 1:
            density = ndimage.zoom(density, factor, mode="nearest", grid_mode=True)
        opacity = -np.expm1(-density * (density > LEAST_DENSITY))[..., None]
        found.append(Patch.at(scaled(box, factor), opacity))
    return found


def _depth(spots: Spots) -> Array:
    return np.asarray(np.average(spots.depths, 1, np.maximum(spots.clarity, 1e-2) ** 4))


def _strengths(spots: Spots) -> Array:
    """How strongly each picture shows the dust, from 0 to 1."""
    depth = _depth(spots)[:, None]
    weights = depth / (spots.misfits**2 + (0.1 * depth) ** 2)
    # The last terms pull a picture that shows nothing clearly towards the usual strength.
    strengths = ((weights * spots.depths).sum(axis=0) + 1) / ((weights * depth).sum(axis=0) + 1)
    return np.asarray(np.maximum(strengths, 1e-3) / max(np.quantile(strengths, 0.9), 1e-3))


def _shape(shadow: Array, y: Array, x: Array, width: float) -> Array:
    """One shadow without its background and noise. ``y`` and ``x`` are in widths."""
    radius = np.hypot(y, x)
    around = radius > (SOLID + EDGE) / 2
    shadow = shadow - background(shadow, y, x, around)
    rings = (radius * 4).astype(int).ravel()
    counts = np.maximum(np.bincount(rings), 1)
    filled = np.flatnonzero(np.bincount(rings))
    radii, means = ((np.bincount(rings, v.ravel()) / counts)[filled] for v in (radius, shadow))
    shape = np.interp(radius, radii, means)
    # What is not round is kept as far as it exceeds the noise around the spot.
    rest = ndimage.gaussian_filter(shadow - shape, width / 4)
    noise, own = np.mean(rest[around] ** 2), np.mean(rest[radius < 2] ** 2)
    shape += rest * max(1 - 1.5 * noise / (own + 1e-12), 0)
    shape *= ((EDGE - radius) / (EDGE - SOLID)).clip(0, 1)
    return np.asarray(shape, np.float32)


def background(plane: Array, y: Array, x: Array, known: Mask) -> Array:
    """A curved surface through the ``known`` pixels, which a neighbouring spot does not bend."""
    terms = np.dstack(quadratics(y, x))
    design, values, weights = terms[known], plane[known], np.ones(np.count_nonzero(known))
    for _ in range(3):
        weighted = design.T * weights
        surface = np.linalg.solve(weighted @ design + 1e-6 * np.eye(6), weighted @ values)
        misfit = np.abs(values - design @ surface)
        weights = 1 / (1 + (misfit / (3 * np.median(misfit) + SMOOTHEST)) ** 2)
    return np.asarray(terms @ surface)
