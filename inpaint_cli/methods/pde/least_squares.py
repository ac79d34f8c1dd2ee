"""Fill holes by least squares: make a set of 3×3 stencils as small as they can be."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.pde.solvers import approximate_inverse
from inpaint_cli.methods.shared.flat_grid import DENSE_SHARE
from inpaint_cli.numerics.conjugate_gradients import Matrix, Operator, conjugate_gradients
from inpaint_cli.numerics.regions import dilate

#: One equation at every pixel: for each (down, right) step, an H×W plane of coefficients. They are
#: zero wherever the step would leave the picture.
Stencil = Mapping[tuple[int, int], Array]

#: While no pixel is further than this from a known one, plain conjugate gradients is quickest.
SHALLOW = 3
MOST_STEPS = 500


def minimise(image: Array, missing: Mask, stencils: Sequence[Stencil], tolerance: float) -> bool:
    """Improve the guess in the holes of the contiguous ``image``. Says whether it converged."""
    planes = image.reshape(len(image), -1)
    if missing.mean() > DENSE_SHARE and dilate(~missing, SHALLOW).all():
        terms = [whole_matrix(stencil, image.dtype) for stencil in stencils]
        return _relax_whole(planes, missing.ravel(), terms, tolerance)

    unknown, rows = np.flatnonzero(missing), np.flatnonzero(dilate(missing, 1))
    equations = sparse.vstack([some_rows(stencil, rows) for stencil in stencils], format="csr")
    free = equations[:, unknown]
    adjoint = free.T.tocsr()
    normal = adjoint @ free
    residuals = [-(adjoint @ (equations @ plane)) for plane in planes]
    del equations, free, adjoint

    inverse, converged = approximate_inverse(normal, missing), True
    for plane, residual in zip(planes, residuals, strict=True):
        change, done = conjugate_gradients(normal.dot, residual, inverse, tolerance, MOST_STEPS)
        plane[unknown] += change
        converged &= done
    return converged


def some_rows(stencil: Stencil, rows: Array) -> Matrix:
    """The stencil's equations at the flat positions ``rows``, over all pixels."""
    height, width = next(iter(stencil.values())).shape
    values = np.column_stack([plane.ravel().take(rows) for plane in stencil.values()])
    offsets = np.array([down * width + right for down, right in stencil], np.int32)
    columns = np.clip(np.add.outer(rows.astype(np.int32), offsets), 0, height * width - 1)
    starts = np.arange(0, columns.size + 1, len(offsets), dtype=np.int32)
    entries = (values.ravel().astype(np.float64), columns.ravel(), starts)
    matrix = sparse.csr_array(entries, (len(rows), height * width))
    matrix.eliminate_zeros()
    return matrix


def whole_matrix(stencil: Stencil, dtype: np.dtype[np.floating]) -> Matrix:
    """The transpose of the stencil's matrix, stored by diagonals: no index is ever looked up."""
    height, width = next(iter(stencil.values())).shape
    diagonals: dict[int, Array] = {}
    for (down, right), plane in stencil.items():
        # In a picture two pixels wide, different steps share a diagonal.
        offset = -(down * width + right)
        diagonals[offset] = diagonals[offset] + plane if offset in diagonals else plane
    data = np.array(list(diagonals.values()), dtype).reshape(len(diagonals), -1)
    return sparse.dia_array((data, list(diagonals)), shape=(height * width,) * 2)


def _relax_whole(planes: Array, missing: Mask, adjoints: list[Matrix], tolerance: float) -> bool:
    terms = [(adjoint, adjoint.T) for adjoint in adjoints]

    def apply(vector: Array) -> Array:
        first, *others = (adjoint @ (term @ vector) for adjoint, term in terms)
        total: Array = sum(others, first)
        return total

    # A preconditioner of zero holds the known pixels still.
    diagonal = sum(np.square(term.data).sum(axis=0) for _, term in terms)
    scale = (missing / np.maximum(diagonal, 1e-9)).astype(planes.dtype)
    precondition: Operator = scale.__mul__
    converged = True
    for plane in planes:
        change, done = conjugate_gradients(
            apply, -apply(plane), precondition, tolerance, MOST_STEPS
        )
        plane += change
        converged &= done
    return converged
