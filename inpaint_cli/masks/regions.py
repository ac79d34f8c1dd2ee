"""The damage that was found on one page: its pixels, their regions, and how sure each region is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import label


class SeeThrough(NamedTuple):
    """Marked pixels that still show the picture. They are mended by subtraction, not filled."""

    #: N positions in the flattened page, in ascending order, as `np.flatnonzero` gives them.
    places: Array
    #: N×C: what the damage added to each of the first C channels, in the picture's own units.
    amounts: Array

    def within(self, mask: Mask) -> "SeeThrough":
        inside = mask[np.divmod(self.places, mask.shape[1])]
        return SeeThrough(self.places[inside], self.amounts[inside])


@dataclass(frozen=True, eq=False)
class Regions:
    """``Regions(mask)`` costs nothing: its connected parts are numbered only if someone asks."""

    #: H×W, true on every pixel of every region, whatever its score.
    marked: Mask
    #: As `labels`, if the regions are not simply the 8-connected parts of ``marked``.
    given_labels: Array | None = None
    #: As `scores`. Without them, every region is sure.
    given_scores: Array | None = None
    see_through: SeeThrough | None = None
    #: Whether the detector took the picture for a plot, a drawing, a document or a star field.
    in_graphic: bool = False

    @cached_property
    def labels(self) -> Array:
        """The region of each pixel of ``marked[marked]``, numbered from 0."""
        return label(self.marked) if self.given_labels is None else self.given_labels

    @cached_property
    def scores(self) -> Array:
        """For each region, from 0 to 1, how sure it is to be damage."""
        if self.given_scores is None:
            return np.ones(self.labels.max(initial=-1) + 1, np.float32)
        return self.given_scores

    @cached_property
    def opaque(self) -> Mask:
        """The marked pixels that have to be filled."""
        if self.see_through is None:
            return self.marked
        opaque = self.marked.copy()
        opaque.flat[self.see_through.places] = False
        return opaque

    def taken(self, sensitivity: float) -> "Regions":
        """The regions that score at least ``1 - sensitivity``."""
        if self.given_scores is None:
            return self
        return self.only(self.given_scores >= 1 - sensitivity)

    def only(self, chosen: Mask) -> "Regions":
        """Some of the regions, numbered anew. ``chosen`` has an entry for each region."""
        if chosen.all():
            return self
        stays, marked = chosen[self.labels], np.zeros_like(self.marked)
        marked[self.marked] = stays
        labels = (np.cumsum(chosen) - 1)[self.labels[stays]]
        see_through = self.see_through and self.see_through.within(marked)
        return Regions(marked, labels, self.scores[chosen], see_through, self.in_graphic)

    def overlaid(self, other: "Regions") -> "Regions":
        """With the regions of ``other``, which replace any of ours that lie mostly under them."""
        under = np.bincount(self.labels, other.marked[self.marked], len(self.scores))
        own = self.only(2 * under < np.bincount(self.labels, minlength=len(self.scores)))
        marked = own.marked | other.marked
        labels = np.empty(np.count_nonzero(marked), np.intp)
        labels[own.marked[marked]] = own.labels
        labels[other.marked[marked]] = other.labels + len(own.scores)
        parts = [own.see_through and own.see_through.within(~other.marked), other.see_through]
        see_through = None
        if joined := [np.concatenate(each) for each in zip(*filter(None, parts), strict=True)]:
            order = np.argsort(joined[0])
            see_through = SeeThrough(joined[0][order], joined[1][order])
        return Regions(marked, labels, np.append(own.scores, other.scores), see_through)

    def reshaped(self, opaque: Mask, allowed: Mask | None = None) -> "Regions":
        """With ``opaque`` as the pixels to fill, and with nothing outside ``allowed``.

        The regions become the connected parts of what is then marked. Each has the highest score
        of the old regions in it, or 1 if it is new.
        """
        if opaque is self.opaque and allowed is None:
            return self
        marked = opaque if self.see_through is None else opaque | (self.marked & ~self.opaque)
        marked = marked if allowed is None else marked & allowed
        new = Regions(
            marked, see_through=self.see_through and self.see_through.within(marked & ~opaque)
        )
        if self.given_scores is None:
            return new
        scores = np.full(len(new.scores), -1, self.given_scores.dtype)
        old = self.given_scores[self.labels[marked[self.marked]]]
        np.maximum.at(scores, new.labels[self.marked[marked]], old)
        return replace(new, given_labels=new.labels, given_scores=np.where(scores < 0, 1, scores))
