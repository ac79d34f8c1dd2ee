"""A field of nearest patches: for each patch that touches a hole, a source that lies outside."""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.methods.patchmatch.quilting import Shifts
from inpaint_cli.methods.shared.patches import Patches, box_offsets, grid, touched
from inpaint_cli.numerics.regions import dilate
from inpaint_cli.runtime import each

#: In a cost, a pixel of the hole weighs this much against a known one.
GUESS_WEIGHT = 0.3
#: A source costs this share more for each depth of the hole that it lies away. Near is likelier.
DISTANCE_PENALTY = 0.7
#: About one grey level, squared. On flat ground, nearness then still decides.
LEAST_COST = 1e-5
#: An exhaustive search tries at least this many sources, however many targets there are.
FEWEST_SOURCES = 512
#: It tries at most this many, which bounds the memory of their patches.
MOST_SOURCES = 1 << 14
#: Samples in one cache-sized batch of patches.
BATCH_SAMPLES = 1 << 18
SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))


class NeighbourField:
    """The patches of one level. Each is named by the flat position of its top left corner."""

    def __init__(
        self, missing: Mask, size: int, stride: int, depth: float, pairs: int, rng: Generator
    ) -> None:
        """``pairs`` of target and source are compared in one exhaustive search."""
        self._pairs = pairs
        self.size, self._stride, self._depth, self._rng = size, stride, depth, rng
        self._height, self._width = missing.shape
        self._usable = np.pad(~touched(missing, size), (0, size - 1)).ravel()
        self._sources = np.flatnonzero(self._usable)
        self.rows, self.columns = grid(missing, size, stride)
        self._targets = self.rows * self._width + self.columns
        self._number = np.full(missing.shape, -1, np.int32)
        self._number[self.rows, self.columns] = np.arange(len(self._targets))
        self._weights = Patches(1 - np.float32(1 - GUESS_WEIGHT) * missing[None], size)
        self._matches = np.full_like(self._targets, self._sources[0])
        self.costs = np.zeros(len(self._targets), np.float32)
        #: For each target, a vector across the lines there. A shift along it counts as further.
        self.across = np.zeros((len(self._targets), 2), np.float32)

        # Each pixel in or beside a hole gets a vote from every target that covers it.
        offsets = box_offsets(size, size, self._width).ravel()
        covered = np.add.outer(self._targets, offsets).ravel()
        votes = np.flatnonzero(dilate(missing, 1).ravel()[covered])
        votes = votes[np.argsort(covered[votes], kind="stable")]
        self._voters, self._places = np.divmod(votes, size**2)
        self._offsets = offsets[self._places]
        self._starts = np.flatnonzero(np.diff(covered[votes], prepend=-1, append=-1))
        #: The flat positions of the pixels that `vote` gives values for.
        self.voted = covered[votes[self._starts[:-1]]]

    def avoid(self, barred: Mask) -> None:
        """Copy nothing from here, unless that would leave little else."""
        usable = self._usable & np.pad(~touched(barred, self.size), (0, self.size - 1)).ravel()
        if np.count_nonzero(usable) > len(self._sources) / 3:
            self._usable, self._sources = usable, np.flatnonzero(usable)
            self._matches[:] = self._sources[0]

    @property
    def is_small(self) -> bool:
        """Whether `search` can try every source for every target."""
        return len(self._sources) <= min(self._pairs // len(self._targets), MOST_SOURCES)

    @property
    def shifts(self) -> Shifts:
        corners = np.column_stack([self.rows, self.columns])
        sources = np.column_stack(np.divmod(self._matches, self._width))
        return Shifts(corners + self.size / 2, sources - corners)

    def vote(self, pixels: Array, weights: Array, window: Array) -> Array:
        """Average the matched sources of flat N×C pixels, weighted by target and by place."""
        votes = weights[self._voters] * window[self._places]
        votes /= np.add.reduceat(votes, self._starts[:-1]).repeat(np.diff(self._starts))
        entries = (
            votes.astype(np.float32),
            self._matches[self._voters] + self._offsets,
            self._starts,
        )
        values: Array = sparse.csr_array(entries, (len(self.voted), len(pixels))) @ pixels
        return values

    def search(self, patches: Patches, which: Array | None = None) -> None:
        """Compare targets with all sources, or with a sample if those are too many."""
        which = np.arange(len(self._targets)) if which is None else which
        count = np.clip(self._pairs // max(len(which), 1), FEWEST_SOURCES, MOST_SOURCES)
        sources = self._sources
        if len(sources) > count:
            sources = self._rng.choice(sources, count, replace=False)
        if not len(
            which
        ):  # As a rule every target has a match, and fetching the sources is costly.
            return
        others = patches[sources]
        squares = np.einsum("ncp,ncp->np", *[patches.planar(others)] * 2)
        for part in chunks(len(which), BATCH_SAMPLES // len(sources)):
            targets = self._targets[which[part]]
            own, weights = patches[targets], self._normalised_weights(targets)
            weighted = own * weights.repeat(patches.channels, axis=1)
            costs = weights @ squares.T
            costs -= 2 * weighted @ others.T
            costs += np.einsum("np,np->n", weighted, own)[:, None]
            self._keep_best(which[part], sources[None], np.maximum(costs, 0, out=costs))

    def improve(self, patches: Patches, jump: int, radii: tuple[int, ...]) -> None:
        """A round of PatchMatch for all targets at once: try the neighbours' offsets, and probe."""
        shifts, proposals = self._matches - self._targets, [self._matches]
        for down, right in np.multiply(SIDES, jump * self._stride):
            rows = np.clip(self.rows + down, 0, self._height - 1)
            columns = np.clip(self.columns + right, 0, self._width - 1)
            proposals.append(self._targets + shifts[self._number[rows, columns]])
        for radius in radii:
            down, right = self._rng.integers(-radius, radius + 1, (2, len(shifts)))
            proposals.append(self._matches + down * self._width + right)
        candidates = np.clip(np.column_stack(proposals), 0, len(self._usable) - 1)
        # Inside a coherent piece most proposals are the same, and are compared only once.
        candidates.sort(axis=1)
        worthwhile = self._usable[candidates] & (np.diff(candidates, prepend=-1) > 0)

        def compare(part: slice) -> Array:
            targets, whose = self._targets[part], np.nonzero(worthwhile[part])[0]
            errors = patches[candidates[part][worthwhile[part]]]
            errors -= patches[targets].take(whose, axis=0)
            weights = self._normalised_weights(targets).repeat(patches.channels, axis=1)
            costs = np.full(worthwhile[part].shape, np.inf, np.float32)
            np.square(errors, out=errors)
            costs[worthwhile[part]] = np.einsum("np,np->n", errors, weights.take(whose, axis=0))
            return costs

        parts = chunks(len(shifts), BATCH_SAMPLES // (patches.length * len(proposals)))
        self._keep_best(np.arange(len(shifts)), candidates, np.concatenate([*each(compare, parts)]))

    def inherit(self, coarse: "NeighbourField") -> Array:
        """Take over the doubled offsets of the level above. Returns the targets that got none."""
        unmatched, half = np.arange(len(self._targets)), self.size // 2
        for down, right in ((0, 0), *SIDES, (1, 1), (-1, -1), (1, -1), (-1, 1), (0, 2), (2, 0)):
            rows = (self.rows[unmatched] + half) // 2 - half + down
            columns = (self.columns[unmatched] + half) // 2 - half + right
            parent = coarse._number[
                rows.clip(0, coarse._height - self.size), columns.clip(0, coarse._width - self.size)
            ]
            y, x = np.divmod(coarse._matches[parent], coarse._width)
            shift = (y - coarse.rows[parent]) * self._width + x - coarse.columns[parent]
            matches = np.clip(self._targets[unmatched] + 2 * shift, 0, len(self._usable) - 1)
            valid = (parent >= 0) & self._usable[matches]
            self._matches[unmatched[valid]] = matches[valid]
            unmatched = unmatched[~valid]
        return unmatched

    def _normalised_weights(self, targets: Array) -> Array:
        weights = self._weights[targets]
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    def _keep_best(self, which: Array, candidates: Array, costs: Array) -> None:
        y, x = (at.astype(np.float32) for at in np.divmod(candidates, self._width))
        down = y - self.rows[which, None].astype(np.float32)
        right = x - self.columns[which, None].astype(np.float32)
        penalty = np.sqrt(down * down + right * right)
        down *= self.across[which, :1]
        down += right * self.across[which, 1:]
        penalty += np.abs(down, out=down)
        penalty *= DISTANCE_PENALTY / self._depth
        penalty += 1
        costs += LEAST_COST
        costs *= penalty
        best = costs.argmin(axis=1)[:, None]
        self._matches[which] = np.take_along_axis(candidates, best, axis=1)[:, 0]
        self.costs[which] = np.take_along_axis(costs, best, axis=1)[:, 0]
