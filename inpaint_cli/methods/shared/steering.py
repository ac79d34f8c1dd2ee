"""A smooth fill that is steered along the picture's edges.

The structure tensor J says which way the picture changes. D = (adj J + εI) / trace points along
the edge, and L = div(D ∇) is the Laplacian that diffuses that way only. The holes minimise
|Lu|² − τ·uᵀLu: a stiff plate under a little tension, both along the edge.
"""

import numpy as np
from scipy import sparse

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.flat_grid import FlatGrid
from inpaint_cli.numerics.conjugate_gradients import Matrix, conjugate_gradients
from inpaint_cli.numerics.pyramids import blur, double, halve, reduce, smooth_fill
from inpaint_cli.numerics.regions import dilate

#: L links each pixel to its neighbours along these four lines.
LINES = ((0, 1), (1, 0), (1, 1), (1, -1))
#: ε as a share of the trace. It is small, so that hardly anything diffuses across an edge.
ISOTROPY = 0.004
#: The floor of ε: half a grey level, squared. Fainter gradients have no direction.
LEAST_ENERGY = (0.5 / 255) ** 2
#: τ. A little tension keeps the plate from overshooting.
TENSION = 0.1
#: How much a gradient inside a hole, which is only a guess, counts towards the tensor.
GUESS_WEIGHT = 0.3
#: How far a slanted edge shifts weight from the axes to its diagonal. It keeps such edges crisp.
DIAGONAL_SHARE = 0.8
#: Conjugate gradients settles a hole up to this depth quickly. Deeper ones start at half size.
DIRECT_DEPTH = 5
#: Steps double with each coarser level, where they are cheap, up to this many.
COARSE_STEPS = 80
#: When this share of the pixels has an equation, whole diagonals beat an indexed matrix.
DENSE_SHARE = 0.3


def steered_fill(image: Array, missing: Mask, rounds: int, steps: int) -> Array:
    """Fill an opponent picture that is zero in its holes, with a fresh tensor in each round."""
    return improve(smooth_fill(image, missing), missing, rounds, steps)


def improve(image: Array, missing: Mask, rounds: int, steps: int) -> Array:
    core = ~dilate(~missing, DIRECT_DEPTH)
    if core.any():
        wide = dilate(core, DIRECT_DEPTH + 1) & missing
        share = halve(wide.astype(np.float32))
        # A coarse pixel on the rim is a hole too, unless that would leave nothing known.
        coarse = (share > 0.3) & (share > share.min())
        # Coarse steps are cheap, and what they leave undone no finer level can mend.
        solved = improve(halve(image), coarse, rounds, max(min(2 * steps, COARSE_STEPS), steps))
        np.copyto(image, double(solved, missing.shape), where=wide)

    steering = Steering(missing)
    flat = steering.grid.embed(image)
    for left in range(rounds, 0, -1):
        # Brightness alone finds the edges. Colour only has to follow them in the end.
        planes = flat if left == 1 else flat[:1]
        steering.follow(planes)
        steering.relax(planes[:1], steps)
        steering.relax(planes[1:], -(steps // -2))
    return steering.grid.picture(flat)


class Steering:
    """The operator L for one mask. Pictures come to it flat, in its ``grid``."""

    def __init__(self, missing: Mask) -> None:
        self.grid = grid = FlatGrid(missing.shape, pad=1)
        self._holes = grid.embed(missing)
        self._confidence = grid.embed(1 - np.float32(1 - GUESS_WEIGHT) * missing)
        self._inside = grid.embed(np.ones(missing.shape, np.float32))
        lines = [grid.offset(*line) for line in LINES]
        self._offsets = [0, *lines, *(-offset for offset in lines)]

        near = grid.embed(dilate(missing, 1))
        self._rows = None if near.mean() > DENSE_SHARE else np.flatnonzero(near)
        if self._rows is not None:
            self._around = np.add.outer(self._offsets, self._rows)
            # Pixels without an equation share one last slot, which always holds zero.
            slot = np.full(near.shape, len(self._rows), np.int32)
            slot[self._rows] = np.arange(len(self._rows))
            self._columns = slot.take(self._around.T).ravel()
            starts = np.arange(len(self._rows) + 2, dtype=np.int32) * len(self._offsets)
            self._starts = np.minimum(starts, len(self._columns))

    def follow(self, flat: Array) -> None:
        """Steer along the edges of this picture."""
        weights = self._line_weights(flat)
        links = self._whole_links(weights) if self._rows is None else self._near_links(weights)
        np.negative(links[1:].sum(axis=0), out=links[0])
        self._links = links
        stiffness = np.einsum("kn,kn->n", links, links) + np.float32(1e-9)
        self._matrix: Matrix
        if self._rows is None:
            # L is symmetric, so its rows may stand for the columns that this format stores.
            shape = (links.shape[1],) * 2
            self._matrix = sparse.dia_array((links, np.negative(self._offsets)), shape=shape)
            self._scale = self._holes / stiffness
        else:
            entries = (links.T.ravel(), self._columns, self._starts)
            self._matrix = sparse.csr_array(entries, shape=(len(self._rows) + 1,) * 2)
            self._scale = np.append(self._holes[self._rows] / stiffness, np.float32(0))

    def relax(self, flat: Array, steps: int, damping: float = 0.0) -> None:
        """Improve the holes by some steps of conjugate gradients. Damping holds them back."""
        matrix, rows = self._matrix, self._rows

        def finish(laplacian: Array) -> Array:
            applied: Array = matrix @ laplacian
            laplacian *= TENSION
            applied -= laplacian
            return applied

        def apply(vector: Array) -> Array:
            applied = finish(matrix @ vector)
            return applied + damping * vector if damping else applied

        for plane in flat:
            if rows is None:
                laplacian = matrix @ plane
            else:
                laplacian = np.einsum("kn,kn->n", self._links, plane.take(self._around))
                laplacian = np.append(laplacian, np.float32(0))
            change, _ = conjugate_gradients(
                apply, -finish(laplacian), self._scale.__mul__, 0, steps
            )
            if rows is None:
                plane += change
            else:
                plane[rows] += change[:-1]

    def _line_weights(self, flat: Array) -> Array:
        """Half of each pixel's weights along the four lines, which sum to D."""
        grid = self.grid
        xx, xy, yy = self._tensor(flat)
        epsilon = ISOTROPY * (xx + yy) + LEAST_ENERGY
        diagonal = DIAGONAL_SHARE * np.abs(xy)
        across, down = yy + epsilon - diagonal, xx + epsilon - diagonal
        weights = np.array([across, down, (diagonal - xy) / 2, (diagonal + xy) / 2])
        weights /= 2 * (xx + yy + 2 * epsilon)
        wide = np.empty((*weights.shape, 2), np.float32)
        wide[..., 0] = wide[..., 1] = weights
        fine = wide.reshape(*weights.shape[:2], -1).repeat(2, axis=1)
        return grid.embed(fine[:, : grid.height, : grid.width])

    def _tensor(self, flat: Array) -> tuple[Array, Array, Array]:
        """J's entries xx, xy and yy for each 2×2 block, summed over the channels.

        Gradients are differences along a block's diagonals (Roberts' cross). Unlike central
        differences, these see a line that is one pixel wide.
        """
        self.grid.replicate(flat)
        down = self.grid.pitch
        products = np.zeros((3, flat.shape[1]), np.float32)
        sums = products[:, : -down - 1]
        for plane in flat:
            falling, rising = (
                plane[down + 1 :] - plane[: -down - 1],
                plane[down:-1] - plane[1:-down],
            )
            sums[0] += falling * falling
            sums[1] += falling * rising
            sums[2] += rising * rising
        products *= self._confidence
        ff, fr, rr = blur(reduce(self.grid.picture(products), (0.25, 0.5, 0.25))) / 4
        return ff + rr - 2 * fr, ff - rr, ff + rr + 2 * fr

    def _whole_links(self, weights: Array) -> Array:
        """For each offset, the weight that links each pixel to that neighbour."""
        links = np.zeros((len(self._offsets), weights.shape[1]), np.float32)
        for line, (weight, step) in enumerate(zip(weights, self._offsets[1:5], strict=True), 1):
            link = np.add(weight[:-step], weight[step:], out=links[line, :-step])
            link *= self._inside[:-step]
            link *= self._inside[step:]
            links[line + len(LINES), step:] = link
        return links

    def _near_links(self, weights: Array) -> Array:
        links = self._inside.take(self._around)
        for line, weight in enumerate(weights, 1):
            own = weight.take(self._around[0])
            for way in (line, line + len(LINES)):
                links[way] *= own + weight.take(self._around[way])
        return links
