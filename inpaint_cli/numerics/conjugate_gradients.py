"""Preconditioned conjugate gradients. Importing SciPy's would take a tenth of a second."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array

#: A SciPy sparse array. Their stubs do not follow products and slices.
Matrix = Any
Operator = Callable[[Array], Array]


def conjugate_gradients(
    apply: Operator, residual: Array, precondition: Operator, tolerance: float, steps: int
) -> tuple[Array, bool]:
    """Solve ``apply(x) = residual``, which is overwritten. Also says whether it converged.

    The preconditioned residual estimates the error in the units of x, so unlike the plain residual
    it is not blind to a smooth error in a wide hole. Its largest entry must pass the tolerance.
    """
    solution, direction, product = np.zeros_like(residual), np.zeros_like(residual), 1.0
    for _ in range(steps):
        estimate = precondition(residual)
        if tolerance and max(estimate.max(), -estimate.min()) <= tolerance:
            return solution, True
        previous, product = product, float(residual @ estimate)
        direction *= product / previous
        direction += estimate
        applied = apply(direction)
        if not (product > 0 and (curvature := float(direction @ applied)) > 0):
            return solution, product == 0
        solution += product / curvature * direction
        residual -= product / curvature * applied
    return solution, False
