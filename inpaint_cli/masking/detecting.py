"""Find dust and thin scratches, by weighing the evidence about each small, contrasting detail."""

from functools import cache
from importlib.resources import files
from typing import Annotated, Literal, NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.masking.evidence import Highlights
from inpaint_cli.numerics.regions import region_means, wider_than
from inpaint_cli.options import About

#: The log-odds that damage needs at sensitivity 0.5, and how far the whole range moves them.
THRESHOLD, STEEPNESS = 1.5, 8
#: A pixel this far below the threshold may still go with its neighbours.
DOUBT = 1.5
#: The judge is fitted for specks up to this width. A lower limit only sifts what it finds.
FITTED_SIZE = 7
BAND_PIXELS = 1 << 21


class Judge(NamedTuple):
    """One hidden layer from the evidence to the log-odds. ``make detector`` fits it."""

    weights: Array
    offsets: Array
    votes: Array
    priors: Array

    def opinions(self, evidence: Array) -> Array:
        hidden: Array = np.maximum(evidence @ self.weights + self.offsets, 0)
        return hidden

    def odds(self, evidence: Array) -> Array:
        """Two columns: of a speck, and of a scratch, against real detail."""
        odds: Array = self.opinions(evidence) @ self.votes + self.priors
        return odds


@cache
def _judge() -> Judge:
    with (files(__package__) / "judge.npz").open("rb") as stream, np.load(stream) as arrays:
        return Judge(**arrays)


def detect(
    brightness: Array,
    *,
    max_size: Annotated[int, About("Width of the largest speck, in pixels.", 1, 99)] = FITTED_SIZE,
    polarity: Annotated[
        Literal["both", "light", "dark"], About("Look for light damage, dark damage, or both.")
    ] = "both",
    sensitivity: Annotated[
        float, About("Higher finds fainter damage, and takes more real detail for it.", 0, 1)
    ] = 0.5,
    scratches: Annotated[bool, About("Look for thin scratches as well as specks.")] = True,
) -> Mask:
    """The damage in an H×W plane of 8-bit brightness."""
    found = np.zeros(brightness.shape, bool)
    size = max(max_size, FITTED_SIZE)
    threshold, margin = THRESHOLD + STEEPNESS * (0.5 - sensitivity), 5 * size + 24
    for rows in chunks(len(found), max(BAND_PIXELS // brightness.shape[1], 4 * margin)):
        top = max(rows.start - margin, 0)
        band = brightness[top : rows.stop + margin]
        for name, highlights in Highlights.of_both_polarities(band, size).items():
            if polarity in ("both", name):
                damage = _decide(_odds(highlights, scratches) - threshold)
                found[rows] |= damage[rows.start - top : rows.stop - top]
    if max_size < size:
        found[found] = region_means(found, wider_than(found, max_size)) < 0.5
    return found


def _odds(highlights: Highlights, scratches: bool) -> Array:
    """The log-odds that each pixel is damage."""
    odds, candidates = np.full(highlights.plane.shape, -np.inf, np.float32), highlights.candidates
    if candidates.any():
        speck, scratch = np.vstack([*map(_judge().odds, highlights.evidence(candidates))]).T
        odds[candidates] = (
            np.logaddexp(speck, scratch) if scratches else speck - np.logaddexp(0, scratch)
        )
    return odds


def _decide(odds: Array) -> Mask:
    """Doubtful pixels go with their neighbours: a blot is damage if it is so on average."""
    plausible: Mask = odds > -DOUBT
    plausible[plausible] = region_means(plausible, odds) > 0
    return plausible
