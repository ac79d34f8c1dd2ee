"""Tell a ball or a bird from dirt: the neighbouring frames show it too, along a straight path."""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask

#: From one frame to the next, a thing's area and its contrast change by at most these factors.
AREA_FACTOR = 2.5
CONTRAST_FACTOR = 2.0
#: Three blobs are one thing if dirt would line up so well less often than this.
CHANCE = 0.002
#: No path is taken to be straighter than this many pixels, for centres are not exact.
PRECISION = 2.0
#: Only so many of the nearest look-alikes are tried.
MOST_TRIED = 50


class Blobs(NamedTuple):
    #: As complex numbers.
    centres: Array
    areas: Array
    #: The mean of each one's lead over its background, which is negative for a dark one.
    contrasts: Array

    @classmethod
    def of(cls, lead: Array, places: Array, labels: Array) -> "Blobs":
        """From the H×W leads, and the flat places of the blobs' pixels with their numbers."""
        areas = np.bincount(labels)
        rows, columns, contrasts = (
            np.bincount(labels, each) / areas
            for each in (*np.divmod(places, lead.shape[1]), lead.take(places))
        )
        return cls(columns + 1j * rows, areas, contrasts)

    def like(self, area: float, contrast: float) -> Array:
        """The centres of those that could be the same thing."""
        sizes, strengths = self.areas / area, self.contrasts / (contrast or 1)
        alike = (sizes < AREA_FACTOR) & (sizes > 1 / AREA_FACTOR)
        alike &= (strengths < CONTRAST_FACTOR) & (strengths > 1 / CONTRAST_FACTOR)
        centres: Array = self.centres[alike]
        return centres


def on_a_path(ours: Blobs, theirs: list[Blobs], times: tuple[int, int], pixels: int) -> Mask:
    """Which of our blobs two other frames show, at these times and in a picture of this size."""
    moving = np.zeros(len(ours.areas), bool)
    for index, (centre, area, contrast) in enumerate(zip(*ours, strict=True)):
        first, second = (blobs.like(area, contrast) - centre for blobs in theirs)
        if pairs := len(first) * len(second):
            first, second = (each[np.abs(each).argsort()[:MOST_TRIED]] for each in (first, second))
            step = np.abs(first)[:, None] + PRECISION
            bend = np.abs(second - first[:, None] * times[1] / times[0]) + PRECISION
            # The number of pairs that would lie so near and so straight, were they strewn evenly.
            moving[index] = pairs * np.square(np.pi * step * bend / pixels).min() < CHANCE
    return moving
