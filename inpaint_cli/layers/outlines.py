"""Find the edges that many pictures share, such as a logo's outline."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.layers.planes import LEVEL, enlarged, luma, reduced
from inpaint_cli.numerics.regions import bounds, connected_to, dilate, larger_than, region_means

#: A slope of about this much a pixel counts half. Noise and JPEG's blocks stay below it.
FAINT_SLOPE = 2 * LEVEL
#: The agreement that a shared edge must reach, however many pictures there are.
LEAST_AGREEMENT = 0.55
#: Among n unrelated pictures, an agreement above the root of this over n is rare.
CHANCE = 3.0
#: Walls and horizons run alike in many pictures, so an agreement that ignores the sign must be
#: this much higher.
UNSIGNED_HANDICAP = 0.12
#: An edge is followed while it has this share of the agreement that starts one.
FOLLOWED = 0.8
#: Fewer pixels than this in a row agree by chance.
LEAST_EDGE = 10
#: Likeness is judged on the means of squares of this side, over a window of so many squares.
CELL, WINDOW = 8, 5
#: Two pictures that differ there by less than this are largely the same view.
SAME_VIEW = 10 * LEVEL
#: A border is a plain strip that moves by less than this from picture to picture.
STEADY = 3 * LEVEL
#: How far inside a border its edge may lie, as a share of the picture's shorter side.
BORDER_RIM = 0.03
#: An edge is the border's if this share of it lies within as much again.
RAGGED = 0.7
#: Detail is compared in tiles of this side, of which about so many span the shorter side.
TILE, TILES = 16, 8
#: Pictures show one scene if they correlate this well as a whole, and share the detail of this
#: share of their tiles. The second pair is for a scene whose light changes.
SAME_SCENE = ((0.55, 0.1), (0.3, 0.4))
#: Detail that is fainter than this, such as dust in a sky, does not make two views the same.
PLAIN = 3 * LEVEL


def independence(pictures: Sequence[Array]) -> Array:
    """N×h×w, for cells of `CELL` pixels: 1 over the number of pictures that show this view.

    With these weights a hundred frames of one still scene count as one picture.
    """
    small = [luma(reduced(picture, CELL)) for picture in pictures]
    counts = np.ones((len(small), *small[0].shape), np.float32)
    for one, other in itertools.combinations(range(len(small)), 2):
        apart = ndimage.uniform_filter(np.abs(small[one] - small[other]), WINDOW)
        counts[[one, other]] += np.exp(-((apart / SAME_VIEW) ** 2))
    return 1 / counts


def shared_edges(pictures: Sequence[Array], weights: Array) -> Mask:
    """Where the pictures' slopes point the same way. ``weights`` is their `independence`.

    Most logos step the same way in every picture. A grey one steps up from a dark scene and down
    from a light one, so slopes are also compared at twice their angle, which drops the sign.
    """
    shape = pictures[0].shape[:2]
    count = weights.sum(axis=0)
    signed = np.zeros((2, pictures[0].shape[2], *shape), np.float32)
    unsigned = np.zeros((2, *shape), np.float32)
    for picture, weight in zip(pictures, weights / count, strict=True):
        planes = np.ascontiguousarray(np.moveaxis(picture, 2, 0))
        down, across = np.gradient(planes, axis=(1, 2))
        vertical, horizontal = (down * down).mean(axis=0), (across * across).mean(axis=0)
        share, energy = enlarged(weight, CELL, shape), vertical + horizontal + FAINT_SLOPE**2
        unsigned[0] += (horizontal - vertical) * share / energy
        unsigned[1] += 2 * (down * across).mean(axis=0) * share / energy
        share /= np.sqrt(energy)
        signed[0] += down * share
        signed[1] += across * share
    agreement = np.sqrt((signed**2).sum(axis=0).mean(axis=0))
    agreement = np.maximum(agreement, np.hypot(*unsigned) - UNSIGNED_HANDICAP)
    agreement /= enlarged(np.maximum(np.sqrt(CHANCE / count), LEAST_AGREEMENT), CELL, shape)
    sure = larger_than(agreement > 1, LEAST_EDGE)
    return connected_to(agreement > FOLLOWED, sure) if sure.any() else sure


def borders(pictures: Sequence[Array]) -> Mask:
    """A frame, letterbox or film gate that all pictures have, with its edge. It is no layer."""
    tones = np.array([luma(picture) for picture in pictures])
    usual, steady = tones.mean(axis=0), tones.std(axis=0) < STEADY
    found: Mask = np.zeros_like(steady)
    for side in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]):
        if steady[side].mean() > 0.5:
            plain = steady & (np.abs(usual - np.median(usual[side])) < 2 * STEADY)
            if plain[side].mean() > 0.5:
                start = np.zeros_like(plain)
                start[side] = True
                found |= connected_to(plain, start)
    if not found.any():
        return found
    # A frame that is thinner than a pixel on one side still dims that side.
    found[[0, -1]] = found[:, [0, -1]] = True
    return dilate(found, _rim_width(found))


def off_border(edges: Mask, border: Mask) -> Mask:
    """The edges that are not the border's own, however ragged that is."""
    edges, along = edges & ~border, dilate(border, _rim_width(border))
    ragged = np.zeros_like(edges)
    if (edges & along).any():
        ragged[edges] = region_means(edges, along) > RAGGED
    return edges & ~ragged


def _rim_width(plane: Mask) -> int:
    return max(round(BORDER_RIM * min(plane.shape)), 2)


def same_view(pictures: Sequence[Array]) -> Mask:
    """N×N: which two are alike as a whole and in their detail too, as from a tripod."""
    factor = max(min(pictures[0].shape[:2]) // (TILES * TILE), 1)
    small = [reduced(picture, factor) for picture in pictures]
    box = bounds(~border) if (border := borders(small)).mean() < 0.8 else np.s_[:, :]
    tones = np.array([luma(picture[box]) for picture in small])
    count, (rows, columns) = len(tones), (side // TILE for side in tones.shape[1:])
    whole = _correlations(tones.reshape(count, -1))
    if not rows * columns:
        return np.asarray(whole > 0.9)
    detail = (tones - ndimage.uniform_filter(tones, (1, 5, 5)))[:, : rows * TILE, : columns * TILE]
    tiles = detail.reshape(count, rows, TILE, columns, TILE).transpose(1, 3, 0, 2, 4)
    shared = np.mean(_correlations(tiles.reshape(rows * columns, count, -1)) > 0.5, axis=0)
    return np.asarray(np.any([(whole > a) & (shared > share) for a, share in SAME_SCENE], axis=0))


def _correlations(values: Array) -> Array:
    """Between all rows of each matrix. Those of `PLAIN` rows are small."""
    values = values - values.mean(axis=-1, keepdims=True)
    values /= np.sqrt((values**2).mean(axis=-1, keepdims=True) + PLAIN**2)
    return np.asarray(values @ values.swapaxes(-1, -2) / values.shape[-1])
