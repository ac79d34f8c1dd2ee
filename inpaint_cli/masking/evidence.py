"""Measure what tells dust and scratches from the detail of a picture.

A top-hat transform keeps whatever is small and brighter than its surroundings. Most of that is real
texture. Damage differs in having a sharp rim on all sides, or on both sides of a long line, a flat
top, and high contrast where the picture is otherwise calm.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.numerics.frame import Frame

#: Anything fainter, in grey levels, is not looked at.
LEAST_CONTRAST = 24
#: The surroundings are probed along this many rays, at this many points on each.
RAYS, POINTS = 16, 7
#: Of the values that the rays find, sorted, these are kept. No direction is then special.
RANKS = [0, 2, 4, 8, 15]
PIXELS_PER_BATCH = 1 << 12


@dataclass(frozen=True)
class Highlights:
    """The small bright details of an 8-bit plane. Dark details are those of its negative."""

    plane: Array
    top_hat: Array
    #: The mean top-hat, light and dark, around each pixel.
    busyness: Array
    size: int

    @classmethod
    def of_both_polarities(cls, plane: Array, size: int) -> dict[str, "Highlights"]:
        side = (size | 1) + 2
        light, dark = (p - ndimage.grey_opening(p, (side, side)) for p in (plane, ~plane))
        busyness = ndimage.uniform_filter(np.add(light, dark, dtype=np.float32), 3 * side)
        return {
            "light": cls(plane, light, busyness, size),
            "dark": cls(~plane, dark, busyness, size),
        }

    @property
    def candidates(self) -> Mask:
        return self.top_hat >= LEAST_CONTRAST

    def evidence(self, pixels: Mask) -> Iterator[Array]:
        """One row of measures for each of these pixels, in batches."""
        reach = max(self.size, POINTS)
        frame = Frame(self.plane.shape, pad=3 * reach)
        # A scratch bends, so a line along it may stray by a pixel.
        layers = (self.plane, self.top_hat, ndimage.maximum_filter(self.top_hat, 3))
        values, hats, ridges = flat = frame.embed(np.array(layers))
        frame.replicate(flat)
        near = _rays(frame, np.linspace(0, reach, POINTS + 1), RAYS)
        far = _rays(frame, reach * np.linspace(0.5, 3, 6), 4 * RAYS)
        index, busyness = np.flatnonzero(frame.embed(pixels)), self.busyness[pixels]

        for part in chunks(len(index), PIXELS_PER_BATCH):
            here = index[part]
            hat = hats[here].astype(np.float32)
            profiles = values.take(np.add.outer(near, here)).astype(np.int16)
            ways = ridges.take(np.add.outer(far, here))
            shares = np.vstack([*_rims(profiles), *_lines(ways)]) / hat
            steps = np.sort(np.abs(profiles[1] - profiles[0]), axis=0)
            levels = np.log1p([hat, busyness[part], steps[0], steps[4]], dtype=np.float32)
            yield np.vstack([shares.clip(-1, 2), levels - 3, values[here] / np.float32(128) - 1]).T


def _rays(frame: Frame, distances: Array, count: int) -> Array:
    """Offsets by distance and direction."""
    points = np.outer(distances, np.exp(2j * np.pi * np.arange(count) / count)).round()
    return np.asarray(points.imag * frame.pitch + points.real, np.intp)


def _rims(profiles: Array) -> Iterator[Array]:
    """How the brightness falls along the rays: in one step, in two, and in all up to a distance."""
    falls = [(profiles[:-step] - profiles[step:]).max(axis=0) for step in (1, 2)]
    for fall in (*falls, *(profiles[0] - profiles[distance] for distance in (1, 2, 4, POINTS))):
        yield np.sort(fall, axis=0)[RANKS]


def _lines(ways: Array) -> Iterator[Array]:
    """The top-hat that holds all along the best line from, and through, each pixel."""
    for length in (2, 4, 6):
        held = ways[:length].min(axis=0)
        yield held.max(axis=0)
        yield np.minimum(*np.split(held, 2)).max(axis=0)
