"""Continue a regular pattern in phase, as brick, fabric and printed screens need."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.patchmatch.periods import (
    EXACT,
    RING,
    best_shifts,
    even_detail,
    is_pattern,
    lands_outside,
)
from inpaint_cli.methods.patchmatch.quilting import SIZE, Quilt
from inpaint_cli.methods.patchmatch.scales import Layer, enlarge
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import bounds, dilate, number_groups, region_means

#: A fill that repeats this share as well as its surroundings is in phase already.
IN_PHASE = 0.55
#: The shifts among which each cell of the quilt chooses. Its time grows with them.
CANDIDATE_SHIFTS = 48
#: Known repeats that are compared for each hole. Their median withstands two outliers.
REPEATS = 5
#: The best repeat is an outlier where it is this many times further from that median than is usual.
OUTLIER_FACTOR = 2.2
#: What differs from the pattern by this many times its contrast is something else.
FOREIGN_CONTRAST = 1.4
#: A coarse pattern is looked for in smaller copies, down to this depth. Small rings repeat by luck.
SHALLOWEST = 24
#: Only this many of the largest regions are tried, as each costs a search.
MOST_REGIONS = 12
#: A search of more pixels than this is first tried on a piece, as most pictures have no pattern.
COSTLY_AREA = 1 << 18


class Pattern(NamedTuple):
    """One hole, at ever smaller sizes down to the one at which its surroundings repeat."""

    box: tuple[slice, slice]
    holes: Mask
    halvings: int
    #: The best K×2 shifts at that size, and how well each fits, up to 1.
    steps: Array
    fits: Array

    @property
    def is_exact(self) -> bool:
        return bool(self.fits[0] > EXACT)

    def _layers(self, planes: Array, missing: Mask) -> list[Layer]:
        layers = [Layer(planes[:, *self.box], missing[self.box], self.holes)]
        for _ in range(self.halvings):
            layers.append(layers[-1].halved)
        return layers

    def is_in_phase(self, planes: Array, missing: Mask) -> bool:
        """Whether what is in the hole repeats nearly as well as what is around it."""
        layer = self._layers(planes, missing)[-1]
        known = layer.holes | ~layer.missing
        detail = even_detail(layer.planes.mean(axis=0), known.astype(np.float32))
        places, fits = np.argwhere(layer.holes & ~dilate(~layer.holes, layer.depth // 3)), []
        for step, outside in zip(self.steps[:REPEATS], self.fits, strict=False):
            here = places[lands_outside(places + step, ~known)]
            own, other = detail[*here.T], detail[*(here + step).T]
            fits.append(own @ other / np.sqrt((own @ own) * (other @ other) + 1e-6) / outside)
        return bool(np.mean(fits) > IN_PHASE)

    def bring_into_phase(self, planes: Array, missing: Mask) -> None:
        """Fill the hole anew, but keep what stands far out from the pattern, such as a rail."""
        view = planes[:, *self.box]
        before = view.copy()
        if self.is_in_phase(planes, missing) or not self.fill(planes, missing):
            return
        side = (4 << self.halvings) + 1
        apart = np.abs(box_mean(before - view, side)).mean(axis=0)
        contrast = view[:, self.holes].std(axis=1).mean()
        kept = dilate(apart > FOREIGN_CONTRAST * contrast, side // 2)
        if kept.any():
            # It must run in from outside the hole, unless it is the new fill that stands out.
            usual = np.median(view[:, self.holes], axis=1)[:, None, None]
            old, new = (np.abs(box_mean(p, side) - usual).mean(axis=0) for p in (before, view))
            source = dilate((old > FOREIGN_CONTRAST * contrast) & ~missing[self.box], SIZE + side)
            kept[kept] = (region_means(kept, source) > 0) | (region_means(kept, new - old) > 0)
        view += (before - view) * box_mean(kept.astype(np.float32), 3)

    def fill(self, planes: Array, missing: Mask) -> bool:
        """Fill the hole in place, unless the shifts are too short to lead out of it."""
        *finer, layer = self._layers(planes, missing)
        before, left = layer.planes.copy(), _vote(layer, self.steps)
        if np.count_nonzero(left) > np.count_nonzero(layer.holes) / 10:
            layer.planes[...] = before
            return False
        layer.planes[...] = smooth_fill(layer.planes * ~left, left)
        quilt, proposals = (
            Quilt(layer.planes, layer.missing, layer.holes),
            self.steps[:CANDIDATE_SHIFTS],
        )
        quilt.choose(np.broadcast_to(proposals, (len(quilt.centres), *proposals.shape)))
        for _ in range(3):
            quilt.propagate()
        quilt.blend(keep_tones=False)
        enlarge(finer[::-1], quilt.shifts)
        return True


def find_patterns(
    planes: Array, missing: Mask, most: int = MOST_REGIONS, smallest: float = 0.05
) -> Iterator[Pattern]:
    """Of the largest holes, down to a share of the first one's area, those in a pattern."""
    box = bounds(missing, RING)
    numbers = number_groups(missing[box])
    areas = np.bincount(numbers.ravel())[1:]
    for number in np.argsort(-areas, kind="stable")[:most]:
        if areas[number] < smallest * areas.max():
            return
        own = np.zeros_like(missing)
        own[box] = numbers == number + 1
        around = bounds(own, _reach(Layer(planes, missing, own)))
        layer = Layer(planes[:, *around], missing[around], own[around])
        for halvings in count():
            if layer.sources(SIZE) and _may_repeat(layer):
                steps, fits = best_shifts(layer.planes, layer.missing, layer.holes, _reach(layer))
                if is_pattern(steps, fits):
                    good = fits > fits[0] / 3
                    yield Pattern(around, own[around], halvings, steps[good], fits[good])
                    break
            if layer.depth < 2 * SHALLOWEST:
                break
            layer = layer.halved


def _reach(layer: Layer) -> int:
    return 3 * min(layer.depth, 100) + max(layer.depth - 100, 0) + 24


def _may_repeat(layer: Layer) -> bool:
    if layer.holes.size < COSTLY_AREA:
        return True
    rim = np.argwhere(layer.holes & dilate(~layer.missing, 1))
    for y, x in rim[np.linspace(0, len(rim) - 1, 5).astype(int)[1:-1]] if len(rim) else ():
        box = np.s_[max(y - 100, 0) : y + 100, max(x - 100, 0) : x + 100]
        piece = layer.holes[box] & dilate(~layer.missing[box], 3)
        if is_pattern(*best_shifts(layer.planes[:, *box], layer.missing[box], piece, 64)):
            return True
    return False


def _vote(layer: Layer, steps: Array) -> Mask:
    """Give each hole its best known repeat, or the median of several where that is an outlier.

    Returns the holes that no shift leads out of.
    """
    places = np.argwhere(layer.holes)
    votes = np.zeros((len(places), REPEATS), np.int32)
    counts, waiting = np.zeros(len(places), np.intp), np.arange(len(places))
    for number, step in enumerate(steps):
        landed = waiting[lands_outside(places[waiting] + step, layer.missing)]
        votes[landed, counts[landed]] = number
        counts[landed] += 1
        waiting = waiting[counts[waiting] < REPEATS]
    reached = counts > 0
    again = np.arange(REPEATS) % counts[reached, None]
    sources = places[reached, None] + steps[np.take_along_axis(votes[reached], again, axis=1)]
    values, inside = layer.planes[:, sources[..., 0], sources[..., 1]], tuple(places[reached].T)
    best, median = values[..., 0], np.sort(values)[..., REPEATS // 2]
    distance = np.zeros(layer.holes.shape, np.float32)
    distance[inside] = np.abs(best - median).mean(axis=0)
    distance = box_mean(distance, 9)[inside]
    layer.planes[:, *inside] = np.where(
        distance > OUTLIER_FACTOR * distance.sum() / max(len(distance), 1), median, best
    )
    left = np.zeros_like(layer.holes)
    left[*places[~reached].T] = True
    return left
