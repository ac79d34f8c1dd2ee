"""Find what lasts only one frame.

A candidate is a region that is brighter or darker than both aligned neighbours. A linear model
weighs it against the signs of motion that the flow has missed, and `paths` spares what flies.
"""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean, over_box
from inpaint_cli.numerics.pyramids import halve
from inpaint_cli.numerics.regions import dilate, label
from inpaint_cli.sequences.alignment import Aligned, Prepared, realign
from inpaint_cli.sequences.paths import Blobs, on_a_path

#: A candidate lies at least so many grey levels outside its neighbours,
FAINTEST = 4.0
#: and in grainy film this multiple of the usual difference between them.
GRAINY = 1.5
#: Its peak must pass this multiple of that.
PEAK = 1.5
#: Where the neighbours differ by so many grey levels, something moves that the flow has missed.
UNSETTLED = 20
#: The sides of the squares around a candidate, in steps of 4 pixels of standard video.
NEAR, AROUND = 5, 11


class Term(NamedTuple):
    """Adds ``weight * log(feature + floor)`` to a candidate's logit."""

    weight: float
    floor: float


#: Fitted by logistic regression to the flaws of two reels and to simulated clips.
MODEL = {
    "peak": Term(1.98, 1),  # How far it stands out.
    "texture": Term(-1.34, 1),  # The neighbours' contrast there.
    "misfit": Term(-1.84, 1),  # Their mean distance from the frame, around it.
    "opposite": Term(-0.92, 0.1),  # The misfit of the other sign near it, as a shifted thing has.
    "unsettled": Term(-0.89, 0.01),  # The share of pixels around it on which they differ.
}
BIAS = -2.84
#: Added at the end of a shot, where both neighbours lie on one side.
ONE_SIDED = -2.7
#: A candidate with this logit is sure. Many of those show that the film is dirty,
SURE = 3.0
#: so all logits rise by the logarithm of their number over this one, but by no more than the next.
USUAL_COUNT = 2.5
MOST_RAISED = 1.0
#: The logits by which the whole range of the sensitivity moves the cut.
SENSITIVITY_SPAN = 6.0
#: Only what stands out by this multiple of the faintest candidate is followed along a path.
BOLD = 2.5
#: A region of so many cells of the flow may have bent the flow, if it has this logit even so.
BLOTCH_CELLS = 3
BLOTCH_LOGIT = -1.5
#: The soft rim of dirt is up to so many pixels wide.
FRINGE = 2


class Dirt(NamedTuple):
    marks: Mask
    #: The neighbours, which may have been aligned anew.
    aligned: Aligned
    #: The grey levels by which grain moves a pixel.
    noise: float
    #: The number of flaws that are beyond doubt.
    sure: int


def find_dirt(frame: Prepared, aligned: Aligned, sensitivity: float, polarity: str) -> Dirt:
    found = _Candidates(frame, aligned, polarity)
    is_blotch = found.is_large & (found.logits > BLOTCH_LOGIT) & (found.peaks > UNSETTLED)
    if is_blotch.any():
        aligned = realign(frame, aligned, dilate(found.mask_of(is_blotch), aligned.flow.cell))
        found = _Candidates(frame, aligned, polarity)

    sure = np.count_nonzero(found.logits > SURE)
    dirtiness = min(np.log((sure + 0.5) / USUAL_COUNT), MOST_RAISED)
    taken = found.logits + dirtiness > (0.5 - sensitivity) * SENSITIVITY_SPAN
    taken &= found.peaks > PEAK * found.faintest
    if (bold := taken & (found.peaks > BOLD * found.faintest)).any():
        taken[bold] = ~found.moving(bold)
    cores = found.mask_of(taken)
    marks = cores | (dilate(cores, FRINGE * frame.scale) & found.outside)
    return Dirt(dilate(marks, frame.scale), aligned, found.faintest, int(sure))


def _outside(values: Array, one: Array, other: Array) -> Array:
    """How far the values lie above the higher of the two, or below the lower."""
    lead: Array = values - np.minimum(
        np.maximum(values, np.minimum(one, other)), np.maximum(one, other)
    )
    return lead


class _Candidates:
    """The regions of a frame that lie outside the range of its neighbours."""

    def __init__(self, frame: Prepared, aligned: Aligned, polarity: str) -> None:
        self.grey, self.aligned, self.scale = frame.grey, aligned, frame.scale
        self.misfit = _outside(self.grey, *aligned.greys)
        usual = float(np.median(np.abs(np.subtract(*aligned.greys[:, ::7, ::7]))))
        self.faintest = max(FAINTEST, GRAINY * usual)
        signed = {"light": np.positive, "dark": np.negative}.get(polarity, np.abs)
        self.outside = (signed(self.misfit) > self.faintest) & aligned.shown

        # Against neighbours that are widened, so that a slightly misplaced edge does not count.
        places, steps = np.flatnonzero(self.outside), np.arange(-1, 2) * self.scale
        near = places + (steps[:, None] * self.grey.shape[1] + steps).reshape(-1, 1)
        theirs = aligned.greys.reshape(2, -1).take(near, axis=1, mode="clip").reshape(18, -1)
        leads = np.abs(_outside(self.grey.take(places), theirs.min(axis=0), theirs.max(axis=0)))
        self.places, leads = places[leads > self.faintest], leads[leads > self.faintest]
        cores = np.zeros(self.grey.shape, bool)
        cores.ravel()[self.places] = True
        self.labels = label(cores)
        self.areas = np.bincount(self.labels)
        self.is_large = self.areas > BLOTCH_CELLS * aligned.flow.cell**2
        self.peaks = np.zeros(len(self.areas), np.float32)
        np.maximum.at(self.peaks, self.labels, leads)

        self.logits = np.full(len(self.areas), BIAS + ONE_SIDED * (aligned.times[0] > 0))
        for name, feature in self._features().items():
            self.logits += MODEL[name].weight * np.log(feature + MODEL[name].floor)

    def mask_of(self, chosen: Mask) -> Mask:
        mask = np.zeros(self.grey.shape, bool)
        mask.ravel()[self.places] = chosen[self.labels]
        return mask

    def moving(self, chosen: Mask) -> Mask:
        """A quick thing is in each frame where the other two do not show it, just as dirt is."""
        (first, second), cut = self.aligned.greys, BOLD * self.faintest
        inside = chosen[self.labels] & (np.abs(self.misfit.take(self.places)) > cut)
        labels = (np.cumsum(chosen) - 1)[self.labels[inside]]
        ours, theirs = Blobs.of(self.misfit, self.places[inside], labels), []
        for lead in (_outside(first, self.grey, second), _outside(second, self.grey, first)):
            mask = np.abs(lead) > cut
            theirs.append(Blobs.of(lead, np.flatnonzero(mask), label(mask)))
        return on_a_path(ours, theirs, self.aligned.times, self.grey.size)

    def _features(self) -> dict[str, Array]:
        step = 2 * self.scale
        own, misfit = self.grey[::step, ::step], self.misfit[::step, ::step]
        first, second = self.aligned.greys[:, ::step, ::step]
        low, high = np.minimum(first, second), np.maximum(first, second)
        texture = over_box(np.maximum, high, NEAR) - over_box(np.minimum, low, NEAR)
        rest = np.abs(own - (low + high) / 2)
        if self.is_large.any():  # A blotch would fill its own surroundings.
            rest[dilate(self.mask_of(self.is_large)[::step, ::step], 1)] = self.faintest / 2
        differs = high - low > max(UNSETTLED, 3 * self.faintest)
        around = box_mean(halve(np.stack([rest, differs])), AROUND)
        signed = np.maximum(np.stack([misfit, -misfit]) - self.faintest, 0)
        light, dark = (self._means(each, 2 * step) for each in box_mean(halve(signed), NEAR))
        return {
            "peak": self.peaks,
            "texture": self._means(texture, step),
            "misfit": self._means(around[0], 2 * step),
            "opposite": np.where(self._means(self.misfit, 1) > 0, dark, light),
            "unsettled": self._means(around[1], 2 * step),
        }

    def _means(self, plane: Array, step: int) -> Array:
        """For each region, the mean of a plane that has a sample for every ``step`` pixels."""
        rows, columns = np.divmod(self.places, self.grey.shape[1])
        means: Array = np.bincount(self.labels, plane[rows // step, columns // step]) / self.areas
        return means
