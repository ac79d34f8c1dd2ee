"""Fit known dust to one picture.

The aperture sets how soft and how deep all shadows are, so those two are fitted to all spots
together. The lens and the tone curve then move and deepen each spot a little, and each takes as
much of that as its own surroundings can show. The fits are on the steps between neighbouring
cells, weighted towards the smooth ones, so that an edge of the scene does not count as dust.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array
from inpaint_cli.layers.dust import LEAST_DENSITY
from inpaint_cli.layers.model import Patch
from inpaint_cli.layers.planes import Box, luma, reduced, steps, widened
from inpaint_cli.layers.spots import DARK, SMOOTHEST, white_of
from inpaint_cli.numerics.regions import bounds

#: The blurs that are tried, in widths of a usual spot. A negative one sharpens.
SOFTNESSES = (0.0, -0.4, -1.2, 0.6, 1.0, 1.6, 2.4)
#: The softness is chosen on this many of the spots that would show best.
LEADING_SPOTS = 8
#: A picture has the dust if its strength is this many standard errors. Half as many do if it is
#: also about as strong as in the layer.
CERTAIN = 4.0
#: Neighbouring steps are not independent, so their errors count this much more.
DEPENDENCE = 2.2
#: What one spot may differ by, as standard deviations: its strength, its place and its width.
SPREADS = np.array([0.2, 0.2, 0.2, 0.12])
#: The same for one channel's strength against the luma's.
CHANNEL_SPREAD = 0.12


@dataclass(frozen=True)
class _Spot:
    """A spot's shadow and the picture around it, both in cells of several pixels."""

    patch: Patch
    #: The standard deviation of a Gaussian of the same volume, in pixels.
    width: float
    box: Box
    cell: int
    density: Array
    #: Steps×(1 + C): of the logarithms of the luma and of each channel, less their usual slope.
    seen: Array
    #: The variance that rounding leaves in a step, which is large in a dark or a burnt-out sky.
    floor: float
    #: For each channel, what the ``dark`` in its logarithm has taken off a shadow's depth.
    lost: Array

    @classmethod
    def of(cls, patch: Patch, pixels: Array, dark: float, blur: float) -> "_Spot":
        """With room for a ``blur`` of so many pixels."""
        width = _width(patch)
        cell = max(int(np.hypot(width, blur / 2) / 1.8), 1)
        box = widened(patch.box, int(2.5 * blur + 2 * cell), pixels.shape)
        cell = min(cell, *(max((part.stop - part.start) // 4, 1) for part in box))
        colours = np.maximum(reduced(pixels[box], cell), 0) + np.float32(dark)
        seen = _level_steps(np.log(np.dstack([luma(colours), colours])))
        usual, density = colours.mean(axis=(0, 1)), reduced(_density(patch.over(box)), cell)
        is_burnt_out = np.ptp(colours) < dark / 8 and abs(usual.min() - dark - 1) < dark / 8
        floor = 1.0 if is_burnt_out else (SMOOTHEST + dark / 16 / float(luma(usual))) ** 2
        lost = usual / np.maximum(usual - dark, dark)
        return cls(patch, width, box, cell, density, seen, floor, lost)

    def precision(self, left: Array) -> Array:
        """One over the variance of each step, judged by what a fit has ``left`` around it."""
        height, width = self.density.shape
        squares, count = left * left, (height - 1) * width
        planes = squares[:count].reshape(-1, width), squares[count:].reshape(height, -1)
        around = np.concatenate(
            [(_blur(len(plane)) @ plane @ _blur(plane.shape[1]).T).ravel() for plane in planes]
        )
        return np.asarray(1 / (DEPENDENCE * (around + self.floor)))

    def evidence(self, shape: Array) -> Array:
        """The two sums whose ratio is the strength of a shadow of this shape."""
        wanted, seen = -_level_steps(shape), self.seen[:, 0]
        weighted = wanted * self.precision(seen)
        strength = weighted @ seen / (weighted @ wanted + 1e-9)
        weighted = wanted * self.precision(seen - strength * wanted)
        return np.array([weighted @ seen, weighted @ wanted])


def fitted_dust(dust: Sequence[Patch], pixels: Array) -> list[Patch]:
    """The dust as this H×W×C picture has it, which may be not at all. Both are in sensor order."""
    whole = np.s_[1 : pixels.shape[0] - 1, 1 : pixels.shape[1] - 1]
    dust = [patch for patch in dust if patch.overlaps(whole) and patch.opacity.any()]
    if not dust or min(pixels.shape[:2]) < 8:
        return []
    dark, usual = DARK * white_of(pixels), float(np.median([_width(patch) for patch in dust]))
    spots = [_Spot.of(patch, pixels, dark, 0) for patch in dust]
    sums = np.array([spot.evidence(spot.density) for spot in spots])
    leading = [dust[at] for at in np.argsort(-sums[:, 1])[:LEADING_SPOTS]]
    softness = _softness([_Spot.of(p, pixels, dark, usual * 1.5) for p in leading], usual)
    blur = softness * usual if softness > 0 else softness
    if blur > 0:
        spots = [_Spot.of(patch, pixels, dark, blur) for patch in dust]
    if blur:
        sums = np.array([spot.evidence(_softened(spot.density, blur, spot.cell)) for spot in spots])

    # No single spot may decide for all, however plain its sky: it may have been wiped off. And
    # the faintest may be no dust at all.
    depths = np.array([[spot.density.max()] for spot in spots])
    shared = depths * sums / (1 + sums[:, 1:] * SPREADS[0] ** 2)
    strength = shared[:, 0].sum() / (shared[:, 1].sum() + 1e-9)
    certainty = sums[:, 0].sum() / np.sqrt(sums[:, 1].sum() + 1e-9)
    if strength < 0.1 or certainty < (CERTAIN / 2 if 0.5 < strength < 2 else CERTAIN):
        return []
    found = (_refined(spot, blur, float(strength)) for spot in spots)
    return [patch for patch in found if patch]


def _softness(spots: list[_Spot], usual: float) -> float:
    """The one that shows the dust most certainly. The layer's own wins a near tie."""
    certainties = []
    for softness in SOFTNESSES:
        blur = softness * usual if softness > 0 else softness
        sums = np.array([s.evidence(_softened(s.density, blur, s.cell)) for s in spots])
        certainties.append((np.maximum(sums[:, 0], 0) ** 2 / (sums[:, 1] + 1e-9)).sum())
    best = int(np.argmax(certainties))
    return SOFTNESSES[best] if certainties[best] > 1.05 * certainties[0] + 2 * CERTAIN**2 else 0.0


def _refined(spot: _Spot, blur: float, strength: float) -> Patch | None:
    """The spot with its own strength, place and width, and then each channel's strength."""
    width, seen = float(np.hypot(spot.width, max(blur, 0))), spot.seen[:, 0]
    shape = strength * _softened(spot.density, blur, spot.cell)
    design = -_level_steps(_variations(shape, width / spot.cell))
    prior, terms = np.diag(SPREADS**-2.0), np.array([1.0, 0, 0, 0])
    for _ in range(2):
        weights = spot.precision(seen - design @ terms)
        weighted = design.T * weights
        terms = np.linalg.solve(weighted @ design + prior, weighted @ seen + prior[0])
    if terms[0] < 0.1:
        return None
    shadow = design @ terms
    weighted = shadow * weights
    pull = CHANNEL_SPREAD**-2
    channels = (weighted @ spot.seen[:, 1:] + pull) / (weighted @ shadow + pull)

    full = strength * _softened(_density(spot.patch.over(spot.box)), blur, 1)
    density = (_variations(full, width) @ terms.astype(np.float32)) * (full > LEAST_DENSITY / 2)
    if not (shown := density > LEAST_DENSITY).any():
        return None
    box = bounds(shown)
    opacity = -np.expm1(-(density * shown)[box][..., None] * np.maximum(channels, 0) * spot.lost)
    return Patch.at(box, opacity).moved(spot.box[0].start, spot.box[1].start)


def _density(patch: Patch) -> Array:
    return np.asarray(-np.log1p(-np.minimum(patch.opacity[..., 0], 0.99)))


def _width(patch: Patch) -> float:
    return float(np.sqrt(patch.opacity.sum() / patch.opacity.max() / (2 * np.pi)))


def _softened(density: Array, blur: float, cell: int) -> Array:
    """A blur of so many pixels. Below zero, a power that narrows it and keeps its volume."""
    if blur > 0:
        return np.asarray(ndimage.gaussian_filter(density, blur / cell, truncate=3))
    narrowed = density ** np.float32(1 - blur) if blur else density
    return np.asarray(narrowed * (density.sum() / (narrowed.sum() + np.float32(1e-12))))


def _variations(shape: Array, width: float) -> Array:
    """h×w×4: a shadow, and how it changes as it moves by its width or widens."""
    smooth = ndimage.gaussian_filter(shape, width / 3, truncate=3)
    down, across = np.gradient(smooth * np.float32(width))
    curve = (np.gradient(down, axis=0) + np.gradient(across, axis=1)) * np.float32(width)
    return np.dstack([shape, down, across, curve / 2])


@lru_cache(maxsize=64)
def _blur(side: int) -> Array:
    """A blur of one cell along an axis, as a matrix. On small planes nothing is quicker."""
    return np.asarray(ndimage.gaussian_filter1d(np.eye(side, dtype=np.float32), 1.0, axis=0))


def _level_steps(plane: Array) -> Array:
    """`steps`, without the slope from one side of the plane to the other."""
    found, count = steps(plane), (plane.shape[0] - 1) * plane.shape[1]
    found[:count] -= found[:count].mean(axis=0)
    found[count:] -= found[count:].mean(axis=0)
    return found
