"""Solvers for the symmetric, positive definite systems that smooth fills lead to."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.conjugate_gradients import Matrix, Operator

#: A band Cholesky factor beats iterating while its band is this narrow.
NARROW_BAND = 72
#: It also does while its whole work, rows times the band squared, is this small.
LITTLE_WORK = 5e7
#: Reordering a matrix of this many rows only to learn that its band is wide would be a waste.
SURELY_WIDE = 100_000
#: Degree of the Chebyshev smoother. Each degree costs a product with the matrix.
SMOOTHING_DEGREE = 3
#: The part of the spectrum that the smoother leaves to the coarser grid. Halving the frequency
#: divides a plate's eigenvalue by 16.
SMOOTH_SHARE = 1 / 16


def banded_inverse(matrix: Matrix) -> Operator | None:
    """An exact solver, if the unknowns can be ordered into a narrow band, as thin holes can."""
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    columns = np.repeat(place, np.diff(matrix.indptr))
    below = place[matrix.indices] - columns
    width = int(below.max(initial=0)) + 1
    if width > NARROW_BAND and len(order) * width**2 > LITTLE_WORK:
        return None

    lower = np.flatnonzero(below >= 0)
    band = np.zeros((len(order), width))
    band[columns[lower], below[lower]] = matrix.data[lower]
    # A hole that the known pixels barely pin down needs a little stiffness to be factored at all.
    for ridge in (1e-14, 1e-10, 1e-6):
        band[:, 0] += ridge * (band[:, 0].max() or 1)
        try:
            factor = linalg.cholesky_banded(band.T, lower=True, check_finite=False)
        except linalg.LinAlgError:
            continue
        return lambda residual: linalg.cho_solve_banded(
            (factor, True), residual[order], check_finite=False
        )[place]
    return None


def approximate_inverse(matrix: Matrix, unknown: Mask) -> Operator:
    """A multigrid cycle for a matrix over the ``unknown`` pixels. Exact if the holes are thin."""
    if matrix.shape[0] < SURELY_WIDE and (exact := banded_inverse(matrix)):
        return exact
    smoother = _Chebyshev.of(matrix)
    # A coarse unknown needs a whole 2×2 block. Thinner damage is quick to smooth away.
    padded = np.pad(unknown, [(0, side % 2) for side in unknown.shape], "edge")
    coarse = padded[::2, ::2] & padded[1::2, ::2] & padded[::2, 1::2] & padded[1::2, 1::2]
    if not coarse.any():
        return smoother.solve

    up = _interpolation(unknown, coarse)
    down = up.T.tocsr()
    reduced = down @ matrix @ up
    inverse = approximate_inverse(reduced, coarse)

    def cycle(residual: Array) -> Array:
        solution = smoother.solve(residual)
        remainder = down @ (residual - matrix @ solution)
        correction = inverse(remainder)
        # A second visit (a W-cycle) keeps the rate steady however many levels there are.
        if 3 * len(remainder) < len(residual):
            correction += inverse(remainder - reduced @ correction)
        solution += up @ correction
        solution += smoother.solve(residual - matrix @ solution)
        return solution

    return cycle


def _interpolation(fine: Mask, coarse: Mask) -> Matrix:
    """Quadratic B-spline subdivision. Linear interpolation is too rough for a plate's energy."""
    number = np.full(coarse.shape, -1, np.int32)
    number[coarse] = np.arange(np.count_nonzero(coarse))
    taps = []
    for position, size in zip(np.nonzero(fine), coarse.shape, strict=True):
        near = position // 2
        far = near + 2 * (position % 2) - 1
        # Beyond the picture's edge, extrapolate: a free plate may tilt at no cost.
        outside = (far < 0) | (far >= size)
        far = np.clip(np.where(outside, 2 * near - far, far), 0, size - 1)
        share = np.where(outside, np.float32(-0.25), np.float32(0.25))
        taps.append(((near, 1 - share), (far, share)))
    columns = np.column_stack([number[y, x] for y, _ in taps[0] for x, _ in taps[1]])
    weights = np.column_stack([a * b for _, a in taps[0] for _, b in taps[1]])
    kept = columns >= 0
    starts = np.append(0, kept.sum(axis=1).cumsum()).astype(np.int32)
    shape = (len(columns), int(number.max()) + 1)
    return sparse.csr_array((weights[kept].astype(np.float64), columns[kept], starts), shape)


@dataclass(frozen=True)
class _Chebyshev:
    """A few Jacobi steps whose lengths damp the upper part of the spectrum evenly."""

    matrix: Matrix
    #: One over each row's absolute sum, which brings all eigenvalues below 1.
    scale: Array

    @classmethod
    def of(cls, matrix: Matrix) -> "_Chebyshev":
        sums = abs(matrix) @ np.ones(matrix.shape[0])
        return cls(matrix, 1 / np.where(sums > 0, sums, 1))

    def solve(self, residual: Array) -> Array:
        angles = np.pi * (np.arange(SMOOTHING_DEGREE) + 0.5) / SMOOTHING_DEGREE
        first, *roots = (1 + SMOOTH_SHARE) / 2 + (1 - SMOOTH_SHARE) / 2 * np.cos(angles)
        solution: Array = self.scale * residual / first
        for root in roots:
            step = residual - self.matrix @ solution
            step *= self.scale
            step /= root
            solution += step
        return solution
