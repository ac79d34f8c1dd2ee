"""Tell a ball or a bird from dirt: the neighbouring frames show it too, along a straight path."""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask

#: From one frame to the next, a thing's area and its contrast change by at most these factors.
AREA_FACTOR = 2.5
CONTRAST_FACTOR = 2.0
#: Against another background its contrast may be any, but its own tone changes by less than this.
SAME_TONE = 20
#: Three blobs are one thing if dirt would line up so well less often than this.
CHANCE = 0.0005
#: Two may be one thing if dirt would lie so near less often than this.
CHANCE_OF_TWO = 0.15
#: That is not asked of a speck of fewer pixels than this, which looks like any other.
LEAST_AREA = 20
#: No path is taken to be straighter than this many pixels, for centres are not exact.
PRECISION = 2.0
#: Only so many of the largest blobs are followed. A frame with more is dirty, and they are specks.
MOST_FOLLOWED = 24
#: Only so many of the nearest look-alikes are tried.
MOST_TRIED = 50


class Blobs(NamedTuple):
    #: As complex numbers.
    centres: Array
    areas: Array
    #: The mean of each one's lead over its background, which is negative for a dark one.
    contrasts: Array
    tones: Array

    @classmethod
    def of(cls, grey: Array, lead: Array, places: Array, labels: Array) -> "Blobs":
        """From an H×W picture and its leads, and the blobs' flat places with their numbers."""
        areas = np.bincount(labels)
        rows, columns, contrasts, tones = (
            np.bincount(labels, each) / areas
            for each in (*np.divmod(places, lead.shape[1]), lead.take(places), grey.take(places))
        )
        return cls(columns + 1j * rows, areas, contrasts, tones)

    def like(self, area: float, contrast: float, tone: float) -> Array:
        """The centres of those that could be the same thing."""
        sizes, strengths = self.areas / area, self.contrasts / (contrast or 1)
        alike = (strengths < CONTRAST_FACTOR) & (strengths > 1 / CONTRAST_FACTOR)
        alike |= (np.abs(self.tones - tone) < SAME_TONE) & (np.abs(strengths) > 1 / CONTRAST_FACTOR)
        alike &= (sizes < AREA_FACTOR) & (sizes > 1 / AREA_FACTOR)
        centres: Array = self.centres[alike]
        return centres


def sightings(
    ours: Blobs, theirs: list[Blobs], times: tuple[int, int], pixels: int
) -> tuple[Mask, Mask]:
    """Which of our blobs both frames at these times show along a path, and which one shows nearby.

    The chances are the numbers of such finds among blobs that are strewn evenly over ``pixels``.
    """
    twice, once = np.zeros((2, len(ours.areas)), bool)
    for index in np.argsort(-ours.areas, kind="stable")[:MOST_FOLLOWED]:
        centre, *looks = (each[index] for each in ours)
        first, second = (blobs.like(*looks) - centre for blobs in theirs)
        count, pairs = len(first) + len(second), len(first) * len(second)
        if count and ours.areas[index] >= LEAST_AREA:
            nearest = np.abs(np.concatenate([first, second])).min()
            once[index] = count * np.pi * nearest**2 / pixels < CHANCE_OF_TWO
        if pairs:
            first, second = (each[np.abs(each).argsort()[:MOST_TRIED]] for each in (first, second))
            step = np.abs(first)[:, None] + PRECISION
            bend = np.abs(second - first[:, None] * times[1] / times[0]) + PRECISION
            twice[index] = pairs * np.square(np.pi * step * bend / pixels).min() < CHANCE
    return twice, once
