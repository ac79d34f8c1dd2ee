"""The regions that may be damage, and the clues by which each is judged.

The network sees each place alone. But a negative's damage is all light and a slide's all dark, and
dust falls everywhere: where the calm parts of a picture are spotless, a speck in its busy parts is
likelier to be a gleam. So the clues describe the region, its surroundings, and the whole scan.
"""

from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.detection.features import DARK, LIGHT, TRACE
from inpaint_cli.detection.odds import STEPS, TONE
from inpaint_cli.detection.shapes import squared_lengths
from inpaint_cli.numerics.regions import dilate, label

#: Pixels above these log-odds form the candidates, and one that peaks above the second is sure.
PLAUSIBLE, SURE = -2.0, 1.5
#: Surroundings are sampled at these offsets from one in so many of a region's pixels.
AROUND, SAMPLED = np.arange(-9, 10, 2), 16
#: Candidates are counted per so many pixels. A few in a tiny picture prove little.
SPOTLESS = 512**2
#: The clues, and whether each speaks for damage (1), against it (−1), or may do either. Held to
#: that, the judge cannot learn the quirks of the few simulated scans that have extreme values.
CLUES = {
    "peak odds": 1,
    "mean odds": 1,
    "area": 0,
    "share of pixels 1 deep": 0,
    "share of pixels 2 deep": -1,
    "slenderness": 0,
    "contrast": 0,
    "spread around": -1,
    "roughness around": -1,
    "sure others": 1,
    "sure others in calm places": 1,
    "area of sure others": 1,
    "sure ones of the other polarity": -1,
    "is light": 0,
}


@dataclass(frozen=True)
class Candidates:
    """The regions of one polarity. All but ``pixels`` and ``labels`` have an entry for each."""

    pixels: Mask
    labels: Array
    areas: Array
    #: From 0 to 1.
    sureness: Array
    #: In grey levels: how far it stands out, and how much neighbouring pixels differ around it.
    contrast: Array
    roughness: Array
    own_clues: list[Array]

    @classmethod
    def of(cls, odds: Array, plane: int) -> "Candidates":
        pixels = odds[plane] > PLAUSIBLE * STEPS
        labels, places = label(pixels), np.divmod(np.flatnonzero(pixels), pixels.shape[1])
        values, areas = odds[plane][places] / np.float32(STEPS), np.bincount(labels)

        def mean(values: Array, of: Array = labels) -> Array:
            means: Array = np.bincount(of, values) / np.bincount(of)
            return means

        peaks = np.full(len(areas), -np.inf, np.float32)
        np.maximum.at(peaks, labels, values)
        # Each region's first pixel is sampled, and then every so many.
        order, firsts = np.argsort(labels, kind="stable"), areas.cumsum() - areas
        anchors = order[(np.arange(len(order)) - firsts.repeat(areas)) % SAMPLED == 0]
        around = _surroundings(odds, *(at[anchors] for at in places))
        level, spread, roughness = (mean(each, labels[anchors]) for each in around)
        contrast = np.abs(mean(odds[TONE][places]) - level)
        clues = [
            peaks,
            mean(values),
            np.log(areas),
            mean(~dilate(~pixels, 1)[places]),
            mean(~dilate(~pixels, 2)[places]),
            np.log1p(squared_lengths(places, labels) / areas),
            np.log(contrast + 4),
            np.log(spread + 1),
            np.log(roughness + 1),
        ]
        sureness = (peaks - SURE + 1).clip(0, 2) / 2
        return cls(pixels, labels, areas, sureness, contrast, roughness, clues)

    def where(self, chosen: Mask) -> Mask:
        kept = self.pixels.copy()
        kept[self.pixels] = chosen[self.labels]
        return kept


def _surroundings(odds: Array, rows: Array, columns: Array) -> Array:
    """3×N: the mean, the spread and the roughness of the undamaged tones around these pixels."""
    (height, width), found = odds.shape[1:], np.empty((3, len(rows)), np.float32)
    for part in chunks(len(rows), 1024):
        down = (rows[part, None] + AROUND).clip(0, height - 1)[:, :, None]
        across = (columns[part, None] + AROUND).clip(0, width - 1)[:, None]
        here = down * width + across
        beside = np.maximum(down - 1, 0) * width + np.maximum(across - 1, 0)
        weights = (np.maximum(odds[TRACE].take(here), odds[TRACE].take(beside)) < -STEPS) + 1e-3
        tones = odds[TONE].take(here).astype(np.float32)
        measures = tones, tones**2, np.abs(tones - odds[TONE].take(beside))
        found[:, part] = [(each * weights).sum((1, 2)) / weights.sum((1, 2)) for each in measures]
    found[1] = np.sqrt(np.abs(found[1] - found[0] ** 2))
    return found


def candidates_in(odds: Array) -> list[tuple[Candidates, Array]]:
    """For `LIGHT` and for `DARK`: the candidates, and a row of `CLUES` for each."""
    both, size = [Candidates.of(odds, plane) for plane in (LIGHT, DARK)], odds[0].size
    grid = np.meshgrid(*(np.linspace(0, side - 1, 20).astype(np.intp) for side in odds.shape[1:]))
    usual = np.median(_surroundings(odds, *(at.ravel() for at in grid))[2])

    def density(count: Array | float) -> Array:
        logarithm: Array = np.log1p(count * SPOTLESS / max(size, SPOTLESS / 2))
        return logarithm

    def clues(own: Candidates, other: Candidates) -> Array:
        counted = (
            own.sureness,
            own.sureness * (own.roughness < usual),
            own.sureness * own.areas / 12,
        )
        of_scan: list[Array] = [
            *(density(np.abs(each.sum() - each)) for each in counted),  # None vouches for itself.
            density(other.sureness.sum()),
            np.array(own is both[LIGHT]),
        ]
        return np.column_stack(np.broadcast_arrays(*own.own_clues, *of_scan)).astype(np.float32)

    return [(own, clues(own, other)) for own, other in (both, both[::-1])]
