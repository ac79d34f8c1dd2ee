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
from inpaint_cli.sequences.paths import Blobs, sightings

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
    # How far it stands out.
    "peak": Term(1.64, 1),
    # The neighbours' contrast there.
    "texture": Term(-1.87, 1),
    # The misfit of the other sign near it, which a thing that is out of place leaves.
    "opposite": Term(-0.91, 0.1),
    # The share of pixels around it that are on their way from one neighbour's tone to the other's.
    # Motion makes those, and dirt in a neighbour does not.
    "between": Term(-1.09, 0.003),
}
BIAS = -4.9
#: Added at the end of a shot, where both neighbours lie on one side.
ONE_SIDED = -2.0
#: A thing of at least so many pixels that moves must show in the neighbours too,
SIZEABLE = 48
#: within so many of its own widths.
WIDTHS = 4
#: The feature is how much they differ there, over how much the frame differs from them in it.
STIRRED = Term(-2.0, 1)
#: From so many pixels on, a region that nothing has stirred gains the logarithm of its size.
WIDE = 200
#: A candidate with this logit is sure, and their number tells how dirty the film is.
SURE = 2.0
#: Among at most so many sure ones, a candidate is spared even if only one neighbour shows its like.
FEW = 2
#: Only what stands out by this multiple of the faintest candidate is followed along a path.
BOLD = 2.5
#: A region of so many cells of the flow may have bent the flow, if it has this logit even so.
BLOTCH_CELLS = 3
BLOTCH_LOGIT = -1.5
#: The soft rim of dirt is up to so many pixels wide.
FRINGE = 2


class Dirt(NamedTuple):
    #: H×W: on each candidate and its rim its logit, and elsewhere minus infinity.
    logits: Array
    #: The neighbours, which may have been aligned anew.
    aligned: Aligned
    #: The grey levels by which grain moves a pixel.
    noise: float
    #: The number of flaws that are beyond doubt.
    sure: int


def find_dirt(frame: Prepared, aligned: Aligned, polarity: str, lowest: float) -> Dirt:
    """The candidates whose logits are above ``lowest``."""
    found = _Candidates(frame, aligned, polarity)
    is_blotch = found.is_large & (found.logits > BLOTCH_LOGIT) & (found.peaks > UNSETTLED)
    if is_blotch.any():
        aligned = realign(frame, aligned, dilate(found.mask_of(is_blotch), aligned.flow.cell))
        found = _Candidates(frame, aligned, polarity)

    logits = np.where(found.peaks > PEAK * found.faintest, found.logits, -np.inf)
    if (bold := (logits > lowest) & (found.peaks > BOLD * found.faintest)).any():
        twice, once = found.seen_elsewhere(bold)
        logits[np.flatnonzero(bold)[twice]] = -np.inf
        if np.count_nonzero(logits > SURE) <= FEW:
            logits[np.flatnonzero(bold)[once]] = -np.inf
    plane = np.full(frame.grey.shape, -np.inf, np.float32)
    plane.ravel()[found.places] = np.where(logits > lowest, logits, -np.inf)[found.labels]
    rims = over_box(np.maximum, plane, 2 * FRINGE * frame.scale + 1)
    if (found.is_large & (logits > lowest)).any():
        # Where a blotch has the tone of a detail behind it, only its other parts stand out.
        large = np.where(found.mask_of(found.is_large), plane, -np.inf)
        rims = np.maximum(rims, over_box(np.maximum, large, 2 * aligned.flow.cell + 1))
    np.copyto(plane, rims, where=found.outside)
    return Dirt(plane, aligned, found.faintest, int(np.count_nonzero(logits > SURE)))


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

        if (sizeable := self.areas >= SIZEABLE * self.scale**2).any():
            stirred = self._stirred(sizeable)
            self.logits[sizeable] += STIRRED.weight * np.log(stirred + STIRRED.floor)
            sizes = np.maximum(self.areas[sizeable] / (WIDE * self.scale**2), 1)
            self.logits[sizeable] += np.log(sizes) * np.maximum(1 - stirred, 0)

    def mask_of(self, chosen: Mask) -> Mask:
        mask = np.zeros(self.grey.shape, bool)
        mask.ravel()[self.places] = chosen[self.labels]
        return mask

    def seen_elsewhere(self, chosen: Mask) -> tuple[Mask, Mask]:
        """A quick thing is in each frame where the other two do not show it, just as dirt is."""
        (first, second), cut = self.aligned.greys, BOLD * self.faintest
        inside = chosen[self.labels] & (np.abs(self.misfit.take(self.places)) > cut)
        labels = (np.cumsum(chosen) - 1)[self.labels[inside]]
        ours, theirs = Blobs.of(self.grey, self.misfit, self.places[inside], labels), []
        for grey, other in ((first, second), (second, first)):
            lead = _outside(grey, self.grey, other)
            mask = np.abs(lead) > cut
            theirs.append(Blobs.of(grey, lead, np.flatnonzero(mask), label(mask)))
        return sightings(ours, theirs, self.aligned.times, self.grey.size)

    def _features(self) -> dict[str, Array]:
        step = 2 * self.scale
        own, misfit = self.grey[::step, ::step], self.misfit[::step, ::step]
        first, second = self.aligned.greys[:, ::step, ::step]
        low, high = np.minimum(first, second), np.maximum(first, second)
        texture = over_box(np.maximum, high, NEAR) - over_box(np.minimum, low, NEAR)
        if self.aligned.times[0] > 0:  # At the end of a shot, the middle frame is a neighbour.
            own, first = first, own
            low, high = np.minimum(first, second), np.maximum(first, second)
        between = np.minimum(own - low, high - own) > self.faintest
        between &= (high - low > UNSETTLED) & (np.abs(own - (low + high) / 2) > self.faintest)
        signed = np.maximum(np.stack([misfit, -misfit]) - self.faintest, 0)
        light, dark = (self._means(each, 2 * step) for each in box_mean(halve(signed), NEAR))
        return {
            "peak": self.peaks,
            "texture": self._means(texture, step),
            "opposite": np.where(self._means(self.misfit, 1) > 0, dark, light),
            "between": self._means(box_mean(halve(between.astype(np.float32)), AROUND), 2 * step),
        }

    def _stirred(self, chosen: Mask) -> Array:
        step = 4 * self.scale
        apart = np.abs(np.subtract(*self.aligned.greys[:, ::step, ::step]))
        sums = np.pad(apart * (apart > BOLD * self.faintest), (1, 0)).cumsum(0).cumsum(1)
        places = np.divmod(self.places, self.grey.shape[1])
        areas = self.areas[chosen]
        centres = np.array([np.bincount(self.labels, along)[chosen] for along in places]) / areas
        (top, left), (bottom, right) = (
            np.clip((centres + reach) / step, 0, np.array(apart.shape)[:, None]).astype(np.intp)
            for reach in (-WIDTHS * np.sqrt(areas), WIDTHS * np.sqrt(areas))
        )
        theirs = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
        ours = np.bincount(self.labels, np.abs(self.misfit.take(self.places)))[chosen]
        ratios: Array = np.maximum(theirs, 0) * step**2 / ours
        return ratios

    def _means(self, plane: Array, step: int) -> Array:
        """For each region, the mean of a plane that has a sample for every ``step`` pixels."""
        rows, columns = np.divmod(self.places, self.grey.shape[1])
        means: Array = np.bincount(self.labels, plane[rows // step, columns // step]) / self.areas
        return means
