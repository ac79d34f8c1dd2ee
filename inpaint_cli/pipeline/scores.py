"""Score repaired frames against their references, or against the input."""

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import not_finite
from inpaint_cli.numerics.nodata import holding
from inpaint_cli.pipeline.metrics import Tally
from inpaint_cli.pipeline.repair import Repaired

#: Sizes, scores and seconds, by their columns in the CSV.
Figures = dict[str, float | None]


class Scores:
    """The figures of one file, summed as its frames pass."""

    def __init__(self, with_ssim: bool) -> None:
        self._tally, self._size = Tally(with_ssim), Figures()
        self._marked, self._area, self._seconds = 0, 0, 0.0

    def add(self, result: Repaired) -> None:
        frame, marked, after = result.found.frame, result.found.regions.marked, result.picture
        before = frame.reference or frame.picture
        same_channels = before.pixels.shape == after.pixels.shape
        truth, made = (p.pixels if same_channels else p.colours for p in (before, after))
        self._tally.add(truth, made, marked, without_value(result))
        size = zip(("height", "width", "channels"), after.pixels.shape, strict=True)
        self._size = self._size or dict(size)
        self._marked += int(np.count_nonzero(marked))
        self._area += marked.size
        self._seconds += result.found.seconds + result.seconds

    def figures(self) -> Figures:
        share, seconds = self._marked / self._area, round(self._seconds, 6)
        return {**self._size, "missing_fraction": share, **self._tally.scores(), "seconds": seconds}


def without_value(result: Repaired) -> Mask | None:
    """The pixels that cannot be scored, because one side has NaN or nodata there."""
    frame = result.found.frame
    truth = frame.reference or frame.picture
    found = [not_finite(truth.pixels), not_finite(result.picture.pixels)]
    if frame.reference is None:
        voids = (holding(truth.samples(), value) for value in result.found.damage.nodata)
        found += [frame.hidden, *(np.asarray(void.all(axis=2)) for void in voids)]
    if truth.has_nodata:
        found.append(np.asarray(truth.voids_in(truth.samples()).any(axis=2)))
    masks = [mask for mask in found if mask is not None and mask.any()]
    return np.logical_or.reduce(masks) if masks else None
