"""Copy a hole's texture in whole pieces: refine a coarse match, one scale at a time.

The hole is covered by cells that overlap by half. Each copies from a shift away, and neighbours
with the same shift form a piece. Only the seams between pieces are blended, so nothing blurs.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.methods.shared.patches import Patches, box_offsets, positions, taper, touched
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import bounds, dilate

#: Pixels between cells, which overlap by half.
STRIDE = 5
#: Side of a cell in pixels.
SIZE = 10
#: In a cost, a pixel of the hole weighs this much against a known one.
GUESS_WEIGHT = 0.2
#: A cell costs this share more for each neighbour with another shift, so that pieces grow large.
SEAM_COST = 0.35
#: The least cost, about a grey level squared. On flat ground the seams then decide.
LEAST_COST = 1e-5
#: At the rim, a step of up to this many times the mean one is a difference of tone. More is detail.
TONE_LIMIT = 1.5
#: Comparisons of cells in one cache-sized batch.
BATCH = 2048
#: The nine steps of at most a pixel, shortest first, so that a tie moves nothing.
UNIT_STEPS = np.array(sorted(product((-1, 0, 1), repeat=2), key=np.linalg.norm))
#: The planes over a cell, and the way from its pixels to the one that fits their middle best.
_RAMPS = np.indices((SIZE, SIZE)).reshape(2, -1) - (SIZE - 1) / 2
_PLANE = np.vstack([np.ones(SIZE**2), *_RAMPS]).astype(np.float32)
_FIT = taper(SIZE)[:, None] * np.linalg.pinv(_PLANE * taper(SIZE))


class Shifts(NamedTuple):
    """N×2 centres of patches on a grid, and N×2 steps from each to its source: down, and right."""

    centres: Array
    steps: Array

    def doubled(self) -> "Shifts":
        return Shifts(2 * self.centres, 2 * self.steps)

    def near(self, centres: Array, side: int) -> Array:
        """The steps of a square of patches around each of these places, as N×side²×2."""
        own, around = [], []
        for axis in (0, 1):
            lines, line = np.unique(self.centres[:, axis], return_inverse=True)
            place = np.interp(centres[:, axis], lines, np.arange(len(lines)))
            first = np.rint(place - (side - 1) / 2).astype(np.intp)
            own.append(line)
            around.append((first[:, None] + np.arange(side)).clip(0, len(lines) - 1))
        # Where there is no patch, the step of zero leads into the hole, and so is never taken.
        table = np.zeros((own[0].max() + 1, own[1].max() + 1, 2), np.intp)
        table[*own] = self.steps
        steps: Array = table[around[0][:, :, None], around[1][:, None]]
        return steps.reshape(len(centres), -1, 2)


class Quilt:
    """The cells of one scale. ``planes`` has a guess in its holes, and `blend` replaces that."""

    def __init__(self, planes: Array, missing: Mask, holes: Mask) -> None:
        self._planes, self._holes, self._width = planes, holes, holes.shape[1]
        self._missing = missing
        self._blocked = touched(missing, SIZE)
        rows, columns = (positions(side, SIZE, STRIDE) for side in holes.shape)
        wanted = (self._blocked if holes is missing else touched(holes, SIZE))[rows][:, columns]
        down, across = np.nonzero(wanted)
        self._corners = np.column_stack([rows[down], columns[across]])
        self.centres = self._corners + SIZE / 2
        self._steps = np.zeros_like(self._corners)
        self._costs = np.full(len(down), np.inf, np.float32)

        # A cell on the outside of the quilt is its own neighbour there.
        number = np.full(np.add(wanted.shape, 2), -1)
        number[down + 1, across + 1] = own = np.arange(len(down))
        sides = np.array(
            [number[down + y, across + x] for y, x in ((0, 1), (2, 1), (1, 0), (1, 2))]
        )
        self._neighbours = np.where(sides < 0, own, sides).T
        self._halves = [own[(down + across) % 2 == parity] for parity in (0, 1)]

        self._brightness = Patches(planes.mean(axis=0, keepdims=True), SIZE)
        self._targets = self._brightness[self._flat(self._corners)]
        inside = np.lib.stride_tricks.sliding_window_view(missing, (SIZE, SIZE))[*self._corners.T]
        self._weights = np.where(inside, np.float32(GUESS_WEIGHT), 1).reshape(len(down), -1)

    @property
    def shifts(self) -> Shifts:
        placed = np.isfinite(self._costs)
        return Shifts(self.centres[placed], self._steps[placed])

    def choose(self, steps: Array) -> None:
        """Give each cell the best of its N×K×2 steps."""
        costs = self._compare(np.arange(len(steps)), steps)
        best = np.arange(len(steps)), costs.argmin(axis=1)
        self._steps, self._costs = steps[best], costs[best]

    def propagate(self) -> None:
        """Let cells take a neighbour's step. Half of them do at a time, or they would only swap."""
        for half in self._halves:
            theirs = self._steps[self._neighbours[half]]
            at_seam = (theirs != self._steps[half, None]).any(axis=(1, 2))
            cells, theirs = half[at_seam], theirs[at_seam]
            steps = np.concatenate([self._steps[cells, None], theirs], axis=1)
            costs = np.column_stack([self._costs[cells], self._compare(cells, theirs)])
            seams = (self._flat(steps)[..., None] != self._flat(theirs)[:, None]).sum(axis=2)
            best = np.arange(len(cells)), (costs * (1 + SEAM_COST * seams)).argmin(axis=1)
            self._steps[cells], self._costs[cells] = steps[best], costs[best]

    def refine(self) -> None:
        """Move each piece as a whole by the pixel that the coarser scale could not see."""
        cells = np.flatnonzero(np.isfinite(self._costs))
        if not len(cells):
            return
        costs = self._compare(cells, self._steps[cells, None] + UNIT_STEPS)
        piece = np.unique(self._flat(self._steps[cells]), return_inverse=True)[1]
        bounded = np.where(np.isfinite(costs), costs, 2 * costs[:, :1])
        totals = np.array([np.bincount(piece, column) for column in bounded.T])
        choice = totals.argmin(axis=0)[piece]
        costs = costs[np.arange(len(cells)), choice]
        moved = np.isfinite(costs)
        self._steps[cells[moved]] += UNIT_STEPS[choice[moved]]
        self._costs[cells[moved]] = costs[moved]

    def blend(self, keep_tones: bool = True) -> None:
        """Replace the guess by the copies. Where a cell has no source, the guess stays."""
        box = bounds(self._holes, SIZE)
        guess, holes = self._planes[:, *box], self._holes[box]
        placed = np.isfinite(self._costs)
        starts = (self._corners[placed] - (box[0].start, box[1].start)) @ (holes.shape[1], 1)
        here = np.add.outer(starts, box_offsets(SIZE, SIZE, holes.shape[1]).ravel()).ravel()
        there = self._flat((self._corners + self._steps)[placed])
        window = taper(SIZE) ** 3 + np.float32(1e-4)

        def summed(values: Array) -> Array:
            total = np.zeros(holes.size, np.float32)
            np.add.at(total, here, (values * window).ravel())
            return total.reshape(holes.shape)

        squares = np.zeros((len(there), SIZE**2), np.float32)
        detail, weight = np.empty_like(guess), summed(squares + 1) + np.float32(1e-7)
        for total, plane, tones in zip(detail, self._planes, guess, strict=True):
            excess = Patches(plane[None], SIZE)[there]
            excess -= Patches(tones[None], SIZE)[starts]
            if keep_tones:
                excess -= _tone(excess)
            total[...] = summed(excess) / weight
            squares += excess * excess
        if keep_tones:  # Where unlike pieces blend, their detail partly cancels.
            wanted, left = box_mean(
                np.array([summed(squares) / weight, (detail**2).sum(0)]), STRIDE
            )
            detail *= np.sqrt(np.minimum(wanted / (left + np.float32(1e-9)), 2))
        copied = guess + detail
        np.copyto(guess, hide_seams(copied, guess, holes, self._missing[box]), where=holes)

    def _flat(self, places: Array) -> Array:
        flat: Array = places[..., 0] * self._width + places[..., 1]
        return flat

    def _compare(self, cells: Array, steps: Array) -> Array:
        """The cost of each of these cells' steps: infinite, if it leads out or into a hole."""
        wanted = self._corners[cells, None] + steps
        sources = wanted.clip(0, np.subtract(self._blocked.shape, 1))
        usable = (sources == wanted).all(axis=2) & ~self._blocked[sources[..., 0], sources[..., 1]]
        costs = np.empty(usable.shape, np.float32)
        for part in chunks(len(cells), BATCH // steps.shape[1]):
            errors = self._brightness[self._flat(sources[part])]
            errors -= self._targets[cells[part], None]
            np.square(errors, out=errors)
            costs[part] = (errors @ self._weights[cells[part], :, None])[..., 0]
        return np.where(usable, costs / SIZE**2 + np.float32(LEAST_COST), np.float32(np.inf))


def _tone(excess: Array) -> Array:
    """How each cell's copy differs from the guess in tone and slope, which would show as a step."""
    fitted = excess @ _FIT
    variance = np.einsum("np,np->n", excess, excess) / SIZE**2 - excess.mean(axis=1) ** 2
    # In texture no step would show, and the guess's slopes are flatter than the truth.
    smooth = _PLANE[1].var() * (fitted[:, 1:] ** 2).sum(axis=1) / (np.abs(variance) + 1e-9)
    fitted[:, 1:] *= np.minimum(smooth, 1)[:, None]
    tone: Array = fitted @ _PLANE
    return tone


def hide_seams(copied: Array, image: Array, holes: Mask, missing: Mask) -> Array:
    """The copy is slightly off where it meets the picture. Spread that step over the holes."""
    rim = dilate(holes, 1) & ~missing
    if not rim.any():
        return copied
    rows, columns = np.divmod(np.flatnonzero(rim), rim.shape[1])
    step = image[:, rows, columns] - copied[:, rows, columns]
    # A large step is a detail that the copy lacks. Spread far, it would be a stain.
    most, tone = TONE_LIMIT * np.abs(step).mean(), np.zeros_like(copied)
    tone[:, rows, columns] = step.clip(-most, most)
    spread: Array = copied + smooth_fill(tone, ~rim)

    down, across = np.indices((5, 5)).reshape(2, -1, 1) - 2
    near = np.ravel_multi_index((rows + down, columns + across), rim.shape, "clip")
    places, which, counts = np.unique(near.ravel(), return_inverse=True, return_counts=True)
    for plane, detail in zip(spread, step - step.clip(-most, most), strict=True):
        sums = np.bincount(which, np.tile(detail, len(near)))
        plane[np.divmod(places, rim.shape[1])] += sums / np.maximum(counts, 0.3 * len(near))
    return spread
