"""From the network's odds to marks, by what the rest of the scan makes likely.

The network judges each place alone. But a negative's damage is all light and a slide's all dark,
and a doubtful speck is likelier to be dust among a thousand sure ones than in a spotless picture.
"""

from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.masking.detection.features import DARK, LIGHT, TRACE
from inpaint_cli.masking.detection.odds import STEPS
from inpaint_cli.masking.detection.shapes import are_lines
from inpaint_cli.numerics.regions import dilate, label

# All these are log-odds. ``python -m training.detector.validate`` scores them.
#: Pixels above this form the candidates, and one whose score is above the second is sure.
PLAUSIBLE, SURE = -2.0, 1.0
#: The score that a candidate needs among so many sure ones in a megapixel, and how much more it
#: needs for each tenfold fewer.
BAR, DUSTY, STEEPNESS = -1.1, 300, 2.6
#: The same, for each tenfold fewer sure marks than the other polarity has.
MINORITY = 1.5
#: Scarcity lifts it no higher, so that one plain speck goes even from a spotless scan.
HIGHEST = 3.5
#: How far the whole range of ``--sensitivity`` moves the bar.
SENSITIVITY = 6
#: The share of a candidate's typical odds in its score. The rest is its peak.
TYPICAL = 0.7
#: A mistake can cost a whole detail. So a candidate loses this much of its score if it is wide,
#: and this much for each tenfold of a speck's area.
WIDE, LONG = 2.0, 0.8
#: Many specks do not make a large blot likelier. Its bar rises towards this with its inner pixels,
#: and reaches it at so many.
LARGE, BULKY = 1.0, 25
#: A few marks in a small picture prove little, so none counts as fewer megapixels than this.
SMALLEST = 0.4
#: The pixels of a speck, by which a crack is counted.
SPECK = 12
#: A mark takes in the pixels beside it whose trace is above this.
RIM = 0.0


@dataclass(frozen=True)
class Candidates:
    """The regions that may be damage of one polarity."""

    pixels: Mask
    labels: Array
    scores: Array
    #: From 0 for a speck or a line, to 1.
    bulk: Array
    #: How many are sure. Those near the limit count in part, and a light crack as many specks.
    sure: float

    @classmethod
    def of(cls, odds: Array, plane: int) -> "Candidates":
        odds = odds[plane]
        pixels = odds > PLAUSIBLE * STEPS
        labels, values = label(pixels), odds[pixels] / np.float32(STEPS)
        areas = np.bincount(labels)
        peaks = np.full(len(areas), -np.inf, np.float32)
        np.maximum.at(peaks, labels, values)
        # A long line has many chances of a high peak, so its better half counts too.
        better = values >= (np.bincount(labels, values) / areas)[labels] - 1e-3
        typical = np.bincount(labels, values * better) / np.bincount(labels, better)
        inner = np.bincount(labels, ~dilate(~pixels, 2)[pixels]) / areas
        scores = peaks + TYPICAL * (typical - peaks) - WIDE * np.minimum(4 * inner, 1)
        scores -= LONG * np.log10(np.maximum(areas / SPECK, 1))
        bulk = np.bincount(labels, ~dilate(~pixels, 1)[pixels]) * ~are_lines(pixels, labels)
        lengths = np.maximum(np.bincount(labels, values > SURE) * (1 - inner) ** 2 / SPECK, 1)
        lengths = lengths if plane == LIGHT else np.ones_like(lengths)  # A dark line may be a wire.
        return cls(
            pixels,
            labels,
            scores,
            np.minimum(bulk / BULKY, 1),
            float(lengths @ (scores - SURE + 1).clip(0, 2) / 2),
        )

    def above(self, bar: float, shift: float) -> Mask:
        bars = bar + self.bulk * max(LARGE - bar, 0) + shift
        kept = self.pixels.copy()
        kept[self.pixels] = (self.scores > bars)[self.labels]
        return kept


def evidence(odds: Array) -> float:
    return max(Candidates.of(odds, plane).sure for plane in (LIGHT, DARK))


def verdict(odds: Array, polarity: str, sensitivity: float, caution: float = 0) -> Array:
    """H×W bytes, above 127 on the damage, and smooth enough to enlarge."""
    planes = {"light": [LIGHT], "dark": [DARK], "both": [LIGHT, DARK]}[polarity]
    found = [Candidates.of(odds, plane) for plane in (LIGHT, DARK)]
    most = max(each.sure for each in found) + 1
    megapixels = max(odds[0].size / 1e6, SMALLEST)
    cores = np.zeros(odds.shape[1:], bool)
    for plane in planes:
        sure = found[plane].sure + 0.5
        scarcity = max(np.log10(DUSTY * megapixels / sure), -0.3)
        bar = min(BAR + STEEPNESS * scarcity, HIGHEST) + MINORITY * np.log10(most / sure)
        cores |= found[plane].above(bar, caution + SENSITIVITY * (0.5 - sensitivity))

    near, soft = dilate(cores, 1), np.zeros(cores.shape, np.uint8)
    clear, trace = odds[:TRACE, near].max(axis=0) / STEPS, odds[TRACE][near] / STEPS
    margin = np.maximum(np.where(cores[near], clear - PLAUSIBLE, -9), trace - RIM)
    soft[near] = np.floor(127.9 + 127 * np.tanh(margin / 1.5)) + (margin > 0)
    return soft
