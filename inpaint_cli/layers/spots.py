"""Find soft, round, dark spots in one picture, or at the same place in several.

Dust multiplies the light, so all of this works on the logarithm of the luma, where a spot has
the same depth in a bright sky as in a dull one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask, sample_grid
from inpaint_cli.layers.planes import LEVEL, binomial, enlarged, luma, reduced, unit

#: Spots are sought in a copy with at most this many pixels. They are too soft to need more.
SEARCH_PIXELS = 2e6
#: Added before the logarithm, so that the noise of deep shadows does not look like dust.
DARK = 4 * LEVEL
#: The Gaussians that are fitted at each level of a pyramid. Together they span an octave.
WIDTHS = (1.0, 1.25, 1.6, 2.0, 2.5)
#: A fit looks this many widths far from the centre, and the last level has room for that.
WINDOW = 3.6
RADIUS = round(WINDOW * WIDTHS[-1])
#: No spot is wider than this share of the picture's longer side.
WIDEST = 0.025
#: No sky is taken to be smoother than this, since JPEG leaves steps of that size in it.
SMOOTHEST = 0.0012
#: A picture counts half where its detail has this size.
BUSY = 0.01
#: A peak must stand this many times above the detail around it. No one picture counts for more
#: than the second value, so that several must agree.
LEAST_PEAK, MOST_PEAK = 3.0, 5.0
#: At most this many peaks of a level are fitted.
MOST_SPOTS = 500


@dataclass(frozen=True)
class Spots:
    """K spots, as N pictures show them. Lengths are in pixels of the pyramid's first level."""

    #: K×2: the row and the column.
    centres: Array
    #: K×N: the Gaussian that fits best, and the root mean square of what that leaves.
    widths: Array
    depths: Array
    misfits: Array

    @property
    def clarity(self) -> Array:
        """K×N. In undamaged photographs this is seldom above 5."""
        return np.asarray(self.depths / self.misfits)

    @property
    def width(self) -> Array:
        """Each spot's width in the pictures that show it best."""
        return np.average(self.widths, 1, np.maximum(self.clarity, 1e-2) ** 4)

    def __getitem__(self, chosen: Array) -> "Spots":
        return Spots(*(values[chosen] for values in vars(self).values()))

    def __len__(self) -> int:
        return len(self.centres)

    def within(self, mask: Mask) -> "Spots":
        return self[mask[*np.rint(self.centres).astype(int).clip(0, np.array(mask.shape) - 1).T]]

    def distinct(self, merit: Array) -> "Spots":
        """Best first, and without those that lie within a better one."""
        spots = self[np.argsort(-merit, kind="stable")]
        apart = np.linalg.norm(spots.centres[:, None] - spots.centres, axis=2)
        width = spots.width
        return spots[~np.tril(apart < 1.5 * np.maximum(width[:, None], width), -1).any(axis=1)]


def brightness(picture: Array, white: float = 1.0) -> Array:
    """The logarithm of an H×W×C picture's luma."""
    return np.asarray(np.log(np.maximum(luma(picture), 0) + np.float32(DARK * white)))


def white_of(pixels: Array) -> float:
    """On the scale of `unit`. Deep data seldom uses all of its range, and floats may pass it."""
    if pixels.dtype == np.uint8:
        return 1.0
    white = float(np.quantile(unit(pixels[sample_grid(pixels.shape, 128)]), 0.99))
    return white if white > 0 else 1.0


def find_spots(planes: Sequence[Array], narrowest: float = 0.0) -> Spots:
    """Candidates in the `brightness` of pictures of one size. Most of them are no dust."""
    found, scale = [Spots(np.zeros((0, 2)), *np.zeros((3, 0, len(planes))))], 1
    widest = WIDEST * max(planes[0].shape)
    while min(planes[0].shape) > 2 * RADIUS and (scale == 1 or scale * WIDTHS[1] < widest):
        if scale * WIDTHS[-1] > narrowest:
            peaks = _peaks(planes)
            offsets, widths, depths, misfits = _fitted(planes, peaks)
            centres = (peaks + offsets + 0.5) * scale - 0.5
            found.append(Spots(centres, widths * scale, depths, misfits))
        planes, scale = [reduced(plane, 2) for plane in planes], 2 * scale
    return Spots(*map(np.concatenate, zip(*(vars(each).values() for each in found), strict=True)))


def _peaks(planes: Sequence[Array]) -> Array:
    """K×2: where a difference of Gaussians stands out in the pictures that are plain there."""
    votes, total, squares = np.zeros_like(planes[0]), np.zeros_like(planes[0]), np.float32(0)
    for plane in planes:
        fine = binomial(plane)
        response = binomial(binomial(binomial(fine)))
        response -= fine
        # The mean of the roots heeds a horizon or another spot less than the plain mean would.
        roots = ndimage.uniform_filter(np.sqrt(reduced(np.abs(response), 4)), 5)
        detail = roots * roots + np.float32(SMOOTHEST / 6)
        weight = 1 / (1 + (detail / BUSY) ** 2)
        response *= enlarged(weight / detail, 4, plane.shape)
        total += response
        most = enlarged(MOST_PEAK * weight, 4, plane.shape)
        votes += np.maximum(np.minimum(response, most), -most)
        squares = squares + weight**2
    votes *= enlarged(np.maximum(squares, 1) ** -0.5, 4, total.shape)
    rows, columns = np.nonzero(votes[1:-1, 1:-1] > LEAST_PEAK)
    around = np.lib.stride_tricks.sliding_window_view(total, (3, 3))[rows, columns].reshape(-1, 9)
    best = np.flatnonzero(around.argmax(axis=1) == 4)
    peaks = np.column_stack([rows[best], columns[best]]) + 1
    return peaks[np.argsort(-(votes + total / 100)[*peaks.T], kind="stable")[:MOST_SPOTS]]


def _fitted(planes: Sequence[Array], peaks: Array) -> tuple[Array, Array, Array, Array]:
    """Each spot's offset from its peak, and its width, depth and misfit in each picture."""
    reach = np.arange(-RADIUS, RADIUS + 1)
    rows, columns = (
        (side - 1) - np.abs((side - 1) - np.abs(at[:, None] + reach))  # Mirrored at the border.
        for at, side in zip(peaks.T, planes[0].shape, strict=True)
    )
    windows = np.stack([plane[rows[:, :, None], columns[:, None]] for plane in planes], axis=1)
    windows = windows.reshape(len(peaks), len(planes), len(reach) ** 2)
    fits = []
    for width in WIDTHS:
        inside, design, inverse = _model(width)
        values = windows[..., inside]
        terms = values @ inverse.T
        misfit = np.sqrt(((values - terms @ design.T) ** 2).mean(axis=2) + SMOOTHEST**2)
        fits.append(np.dstack([terms[..., :3], misfit]))
    every = np.array(fits)
    # A spot is centred on its peak. A slope beside one is not that spot.
    every[..., 0] *= np.hypot(every[..., 1], every[..., 2]) < np.abs(every[..., 0])
    best = (every[..., 0] / every[..., 3]).argmax(axis=0)
    chosen = np.take_along_axis(every, best[None, ..., None], axis=0)[0]
    depths, misfits = chosen[..., 0], chosen[..., 3]
    weights = np.maximum(depths, 0) / misfits**2
    offsets = (chosen[..., 1:3] * weights[..., None]).sum(axis=1)
    offsets /= (depths * weights).sum(axis=1, keepdims=True) + 1e-9
    return offsets, np.array(WIDTHS)[best], depths, misfits


@cache
def _model(width: float) -> tuple[Array, Array, Array]:
    """A disc of a window, and on it a dark Gaussian, its two shifts and a curved background."""
    y, x = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1].reshape(2, -1)
    inside = np.hypot(y, x) <= WINDOW * width + 1
    y, x = y[inside], x[inside]
    bell = -np.exp(-(y**2 + x**2) / (2 * width**2))
    design = np.column_stack([bell, bell * y / width**2, bell * x / width**2, *quadratics(y, x)])
    return inside, design.astype(np.float32), np.linalg.pinv(design).astype(np.float32)


def quadratics(y: Array, x: Array) -> list[Array]:
    """The terms of a gently curved background."""
    return [np.ones_like(y), y, x, y * y, y * x, x * x]
