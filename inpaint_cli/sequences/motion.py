"""Dense optical flow, which neither dirt, holes nor flicker mislead.

Each cell of 4×4 pixels has one vector. From the coarsest level of a pyramid to the finest, a cell
first tries its neighbours' vectors, as in PatchMatch, and is then refined by Lucas and Kanade's
equations under a total-variation prior. Only band-passed pictures are compared, so flicker drops
out. Pixels that fit badly count for little, and missing ones for nothing.

Flows are 2×N×h×w: down and right, for N pairs of pictures at once.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import blur, halve
from inpaint_cli.sequences.interpolation import bilinear, enlarged, mix

#: The side of a cell, in the pixels of its level.
CELL = 4
#: The pyramid ends before a side gets shorter than this.
SHORTEST_SIDE = 20
#: What is smoother than a square of this side is taken out of each level.
BAND = 7
#: Each level is then scaled so that its mean size around a pixel is at most this.
CONTRAST = 8.0
#: Detail of fewer grey levels than this may be noise, and is not brought up to full contrast.
FLAT = 3.0
#: A pixel of the finest level counts if this share of what went into it is known.
FINE_KNOWN = 0.8
#: If that level is plain, all of it must be, but for rounding.
WHOLLY_KNOWN = 0.999
#: On a coarser level, thin damage touches every pixel, and yet hides little.
COARSE_KNOWN = 0.3
#: Stands in for a missing pixel, so that any comparison with it can be told by its size.
MISSING = np.float32(1e6)
#: A difference of more than this has a share of `MISSING` in it.
IMPLAUSIBLE = 300
#: A difference of so many grey levels halves a pixel's weight, and larger ones cost no more.
OUTLIER = 12.0
#: The coarsest level is searched so many of its pixels in each direction.
SEARCH = 5
#: In that search, the weight of the whole picture's misfit beside a cell's own.
LEANING = 0.25
#: The cost of each pixel of a shift there, which makes a blank picture stand still.
INERTIA = 0.03
#: The missing pixels around a level, into which a search or a cell may reach.
RIM = SEARCH + CELL
#: The grey levels by which another vector must fit better before a cell takes it.
LOYALTY = 0.15
#: The weight of the prior, in squared grey levels for each pixel that neighbours' vectors differ.
SMOOTHNESS = 0.3
#: Vectors that differ by less than so many pixels are smoothed as by a membrane.
SMALL_STEP = 0.1
#: Keeps the equations of a cell solvable that has neither detail nor neighbours.
DAMPING = 1e-3
#: Times that each level is warped afresh, and sweeps of Jacobi's method after each.
WARPS = 2
SWEEPS = 8
#: Aligned frames of one shot correlate by more than this, and those across a cut by less.
SAME_SHOT = 0.45


class Motion(NamedTuple):
    #: In the pixels of the pictures that were given.
    flow: Array
    #: The side of a cell in those pixels.
    cell: int
    #: For each pair, how well the pictures correlate once they are aligned. A cut has little.
    likeness: Array

    def at(self, pair: int, rows: Array, columns: Array) -> Array:
        """The 2×n vectors of some pixels."""
        places = ((along + np.float32(0.5)) / self.cell - 0.5 for along in (rows, columns))
        return bilinear(self.flow[:, pair], *places)

    def dense(self, shape: tuple[int, ...]) -> Array:
        """The 2×N×H×W vectors of all pixels."""
        return enlarged(self.flow, self.cell, shape)

    @property
    def is_cut(self) -> Mask:
        return self.likeness < SAME_SHOT


def pyramid(
    grey: Array, missing: Mask | None = None, skip: int = 0, plain: bool = False
) -> list[Array]:
    """The band-passed levels of an H×W picture in grey levels, less the ``skip`` finest.

    Beside a hole the filter sees less, which shifts the flow by a fraction of a pixel. ``plain``
    spares the finest level that, by leaving it unfiltered. `estimate` must be told the same.
    """
    levels: list[Array] = []
    is_whole = missing is None or not missing.any()
    known = np.float32(1) if missing is None or is_whole else (~missing).astype(np.float32)
    # A picture with holes has their weights as a second plane.
    planes = grey[None] if is_whole else np.stack([np.where(known, grey, 0), known])
    for _ in range(skip):
        planes = halve(planes)
    while True:
        planes = blur(planes, 1)
        is_last = min(planes.shape[1:]) < 2 * SHORTEST_SIDE
        if plain and not levels and not is_last:
            levels.append(
                planes[0] if is_whole else np.where(planes[1] > WHOLLY_KNOWN, planes[0], MISSING)
            )
        elif is_whole:
            band = planes[0] - box_mean(planes[0], BAND)
            levels.append(band * (CONTRAST / (box_mean(np.abs(band), BAND) + FLAT)))
        else:
            wide = box_mean(planes, BAND)
            known, share = planes[1], wide[1] + 1e-6
            band = planes[0] / (known + 1e-6) - wide[0] / share
            band *= CONTRAST / (box_mean(np.abs(band) * known, BAND) / share + FLAT)
            levels.append(np.where(known > (COARSE_KNOWN if levels else FINE_KNOWN), band, MISSING))
        if is_last:
            return levels
        planes = halve(planes)


def estimate(
    pairs: list[tuple[list[Array], list[Array]]], skip: int = 0, plain: bool = False
) -> Motion:
    """For each pair of pyramids, where the second shows each place of the first."""
    flow, likeness = None, np.ones(len(pairs), np.float32)
    for depth in reversed(range(len(pairs[0][0]))):
        level = _Level(*(np.stack([pair[side][depth] for pair in pairs]) for side in (0, 1)))
        flow = level.search() if flow is None else 2 * enlarged(flow, 2, level.grid)
        if depth:
            flow = level.best_of_neighbours(flow)
        for _ in range(WARPS):
            flow = level.refined(flow, plain and not depth)
        if depth == min(1, len(pairs[0][0]) - 1):
            likeness = level.likeness(flow)
    assert flow is not None
    return Motion(flow * 2**skip, CELL << skip, likeness)


class _Level:
    """One level of N pairs. Pixels are kept as 4×4×N×h×w, so that a cell's sum is a quick one."""

    def __init__(self, first: Array, second: Array) -> None:
        count, height, width = first.shape
        self.grid = rows, columns = -(-height // CELL), -(-width // CELL)
        framed = np.full((count, rows * CELL + 2, columns * CELL + 2), MISSING)
        framed[:, 1 : height + 1, 1 : width + 1] = first
        slopes = (
            framed[:, 2:, 1:-1] - framed[:, :-2, 1:-1],
            framed[:, 1:-1, 2:] - framed[:, 1:-1, :-2],
        )
        cells = np.stack([framed[:, 1:-1, 1:-1], *slopes]).reshape(
            3, count, rows, CELL, columns, CELL
        )
        cells = np.ascontiguousarray(cells.transpose(0, 3, 5, 1, 2, 4))
        # With the opposite sign, two missing pixels never look alike.
        self.first = np.where(cells[0] == MISSING, -MISSING, cells[0])
        self.slopes = cells[1:] * (np.abs(cells[1:]) < IMPLAUSIBLE) * np.float32(0.5)

        self.second = np.full((count, height + 2 * RIM, width + 2 * RIM), MISSING)
        self.second[:, RIM:-RIM, RIM:-RIM] = second
        self.corners = (np.indices(self.grid, np.float32) * CELL + RIM)[:, None]
        self.last = np.array([height + RIM - 1, width + RIM - 1], np.float32).reshape(2, 1, 1, 1)
        self.pitch = self.second.shape[2]
        self.starts = np.arange(count)[:, None, None] * self.second[0].size
        steps = np.arange(CELL + 1)
        self.taps = (steps[:, None] * self.pitch + steps)[..., None, None, None]

    def warped(self, flow: Array) -> Array:
        places = np.minimum(np.maximum(self.corners + flow, 0), self.last)
        whole = np.floor(places)
        (top, left), (down, right) = whole.astype(np.intp), places - whole
        patches = self.second.take(self.starts + top * self.pitch + left + self.taps)
        patches = mix(patches[:-1], patches[1:], down)
        return mix(patches[:, :-1], patches[:, 1:], right)

    def search(self) -> Array:
        """For each cell the best whole shift, with a leaning to that of the whole picture."""
        (rows, columns), side = self.grid, 2 * SEARCH + 1
        start = RIM - SEARCH
        part = self.second[:, start:, start:][
            :, : rows * CELL + side - 1, : columns * CELL + side - 1
        ]
        windows = sliding_window_view(part, (rows * CELL, columns * CELL), (1, 2))
        shifted = windows.reshape(-1, side, side, rows, CELL, columns, CELL)
        misfits = shifted.transpose(4, 6, 1, 2, 0, 3, 5) - self.first[:, :, None, None]
        costs = _cost(np.ascontiguousarray(misfits)).reshape(side**2, -1, rows, columns)
        shifts = np.indices((side, side), np.float32).reshape(2, -1) - SEARCH
        overall = costs.mean(axis=(2, 3), keepdims=True)
        overall += INERTIA * np.hypot(*shifts).reshape(-1, 1, 1, 1)
        return shifts[:, (costs + LEANING * overall).argmin(axis=0)]

    def best_of_neighbours(self, flow: Array) -> Array:
        best, lowest = flow, _cost(self.warped(flow) - self.first) - LOYALTY
        for axis, side in zip((2, 3), self.grid, strict=True):
            for step in (-2, 2):
                other = best.take(np.arange(step, side + step), axis, mode="clip")
                cost = _cost(self.warped(other) - self.first)
                best, lowest = np.where(cost < lowest, other, best), np.minimum(cost, lowest)
        return best

    def refined(self, flow: Array, is_plain: bool) -> Array:
        misfit = self.warped(flow) - self.first
        if is_plain:  # Flicker is taken out of the misfit instead.
            seen = np.abs(misfit) < IMPLAUSIBLE
            sums = np.stack([misfit * seen, seen]).sum(axis=(1, 2))
            total, count = _around(_around(sums))
            misfit -= total / (count + 1e-3)
        weighted = self.slopes * (1 / (1 + np.square(misfit * np.float32(1 / OUTLIER))))
        (down, right), sums = self.slopes, "ij...,ij...->..."
        yy, xy, xx = (
            np.einsum(sums, *each) / CELL**2
            for each in ((weighted[0], down), (weighted[0], right), (weighted[1], right))
        )
        pull = np.stack([np.einsum(sums, each, misfit) for each in weighted]) / CELL**2
        goal = np.stack([yy * flow[0] + xy * flow[1], xy * flow[0] + xx * flow[1]]) - pull
        yy, xy, xx = _around(np.stack([yy, xy, xx]))
        return _smoothed(flow, yy, xy, xx, _around(goal))

    def likeness(self, flow: Array) -> Array:
        second = self.warped(flow)
        known = np.abs(second - self.first) < IMPLAUSIBLE
        first, second = (np.clip(each, -OUTLIER, OUTLIER) * known for each in (self.first, second))
        # The constant makes two blank pictures alike, whatever their noise.
        floor = 0.25 * known.sum(axis=(0, 1, 3, 4)) + 1
        ab, aa, bb = (
            np.einsum("ijnyx,ijnyx->n", *each) + floor
            for each in ((first, second), (first, first), (second, second))
        )
        likeness: Array = ab / np.sqrt(aa * bb)
        return likeness


def _cost(misfit: Array) -> Array:
    """The mean misfit in and around each cell. Where little can be compared, it is middling."""
    misfit = np.abs(misfit, out=misfit).reshape(CELL**2, *misfit.shape[2:])
    lacking = np.add.reduce((misfit > IMPLAUSIBLE).view(np.uint8), dtype=np.uint8)
    total = np.minimum(misfit, OUTLIER, out=misfit).sum(axis=0) - np.float32(OUTLIER) * lacking
    total, count = _around(np.stack([total, CELL**2 - lacking]))
    cost: Array = (total + CONTRAST / 2) / (count + 1)
    return cost


def _around(cells: Array) -> Array:
    """Blur the last two axes. On so small a grid, products of matrices are the quickest way."""
    rows, columns = cells.shape[-2:]
    blurred: Array = _blurring(rows) @ (cells.reshape(-1, columns) @ _blurring(columns)).reshape(
        cells.shape
    )
    return blurred


@functools.lru_cache(maxsize=64)
def _blurring(side: int) -> Array:
    matrix = (np.eye(side, k=-1, dtype=np.float32) + np.eye(side, k=1, dtype=np.float32)) / 4
    return np.asarray(matrix + np.diag(1 - matrix.sum(axis=0)))


def _smoothed(flow: Array, yy: Array, xy: Array, xx: Array, goal: Array) -> Array:
    """Solve (data + prior) flow = goal, where ``yy``, ``xy`` and ``xx`` are the data's matrix."""
    # In the flat grid, both directions are plain shifts. Links across its seams are cut.
    shape, flow = flow.shape, flow.reshape(2, -1)
    total, links = np.full(yy.size, DAMPING, np.float32), dict[int, Array]()
    for step, seam in ((shape[3], np.s_[:, -1]), (1, np.s_[..., -1])):
        link = np.zeros(yy.size, np.float32)
        differences = np.square(flow[:, step:] - flow[:, :-step])
        link[:-step] = SMOOTHNESS / np.sqrt(differences[0] + differences[1] + SMALL_STEP**2)
        link.reshape(shape[1:])[seam] = 0
        total += link
        total[step:] += link[:-step]
        links[step] = links.get(step, 0) + link[:-step]
    yy, xy, xx = yy.ravel() + total, xy.ravel(), xx.ravel() + total
    determinant = yy * xx - xy * xy
    own, crossed = np.stack([xx, yy]) / determinant, xy / determinant
    goal = goal.reshape(2, -1) + DAMPING * flow
    for _ in range(SWEEPS):
        pulled = goal.copy()
        for step, link in links.items():
            pulled[:, step:] += link * flow[:, :-step]
            pulled[:, :-step] += link * flow[:, step:]
        flow = own * pulled - crossed * pulled[::-1]
    return flow.reshape(shape)
