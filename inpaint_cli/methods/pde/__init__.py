"""The smoothest surface through the known pixels (D'Errico's inpaint_nans).

The plate model minimises the squared sum of the second differences along rows and columns, and so
continues slopes. The spring model minimises the squared differences between neighbours, and never
leaves the range of the data. Use it for height maps and other measurements.
"""

from typing import Annotated, Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.pde.least_squares import Stencil, minimise
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.options import About, Options
from inpaint_cli.runtime import Level, note

#: Tolerances below this need double precision.
SINGLE_PRECISION = 1e-5


def footprint(options: Options) -> Footprint:
    return Footprint(reach=16, spread=4)


def fill(
    image: Array,
    missing: Mask,
    *,
    model: Annotated[
        Literal["plate", "spring"], About("A stiff plate, or a net of springs.")
    ] = "plate",
    tolerance: Annotated[
        float, About("Largest estimated error of the solver, as a share of the range.", 1e-15, 1)
    ] = 2e-5,
) -> Array:
    # No equation that has a missing pixel reaches more than two pixels from it.
    rows, columns = bounds(missing, 2)
    holes = missing[rows, columns]
    precision = np.float64 if tolerance < SINGLE_PRECISION else image.dtype
    surface = smooth_fill(image[:, rows, columns], holes).astype(precision, order="C")

    if model == "plate" and not _pins_a_plate(~holes):
        note("the known pixels are too few to hold a plate, so springs were used")
        model = "spring"
    stencils = [_plate(holes.shape)] if model == "plate" else springs(holes.shape)
    if not minimise(surface, holes, stencils, tolerance):
        _warn_unconverged(tolerance)
    image[:, rows, columns] = surface
    return image


def fill_volume(
    volume: Array, missing: Mask, spacing: Array, *, model: str, tolerance: float
) -> Array:
    from inpaint_cli.methods.shared.volume_solver import VolumeSolver

    solver = VolumeSolver(missing, spacing, is_plate=model == "plate")
    volume = volume.astype(np.float64) if tolerance < SINGLE_PRECISION else volume
    converged = [solver.fill(channel, tolerance) for channel in volume]
    if not all(converged):
        _warn_unconverged(tolerance)
    return volume


def _warn_unconverged(tolerance: float) -> None:
    note(
        f"the solver did not converge to --tolerance {tolerance:g}, "
        "so the fill is approximate; raise it, or try --model spring",
        Level.WARNING,
    )


def _plate(shape: tuple[int, ...]) -> Stencil:
    """Each second difference counts only where both of its neighbours exist."""
    down, across = np.zeros((2, *shape), np.int8)
    down[1:-1] = across[:, 1:-1] = 1
    return {
        (-1, 0): down,
        (0, -1): across,
        (0, 0): -2 * (down + across),
        (0, 1): across,
        (1, 0): down,
    }


def springs(shape: tuple[int, ...]) -> list[Stencil]:
    down, across = np.zeros((2, *shape), np.int8)
    down[:-1] = across[:, :-1] = 1
    return [{(0, 0): -down, (1, 0): down}, {(0, 0): -across, (0, 1): across}]


def _pins_a_plate(known: Mask) -> bool:
    """Any a + bx + cy + dxy costs a plate nothing, so the known pixels must rule them all out."""
    if np.count_nonzero(known) >= sum(known.shape):  # More than one such curve can pass through.
        return True
    y, x = (position / side for position, side in zip(np.nonzero(known), known.shape, strict=True))
    freedom = min(known.shape[0], 2) * min(known.shape[1], 2)
    return bool(np.linalg.matrix_rank([np.ones_like(x), x, y, x * y]) == freedom)
