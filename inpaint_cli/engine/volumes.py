"""Run a method over a volume's damage. The slices lie one above the other, as one tall picture."""

from collections.abc import Sequence

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.engine.damage import NOTHING_KNOWN, Damage
from inpaint_cli.engine.scale import Scale
from inpaint_cli.errors import InpaintError
from inpaint_cli.methods import Method
from inpaint_cli.options import Options

#: The solver's equations reach this many voxels from a hole.
REACH = 2


def restore_volume(
    slices: Sequence[Array],
    damages: Sequence[Damage],
    method: Method,
    options: Options,
    spacing: Sequence[float],
) -> Array:
    """D×H×W×C, with the holes filled. ``spacing`` is between slices, rows and columns."""
    voxels, damage = np.array(slices, order="C"), Damage.stacked(damages)
    if not damage.holes.any():
        return voxels
    if damage.missing.all():
        raise InpaintError(NOTHING_KNOWN)
    pixels = voxels.reshape(-1, *voxels.shape[2:])
    scale = Scale.of(pixels, damage.missing)
    survey = method.survey(pixels, damage.missing, scale.of_samples, options)

    holes, missing = (mask.reshape(voxels.shape[:3]) for mask in (damage.holes, damage.missing))
    # The solver has unknowns for all that is missing, so the box must hold that.
    used = (np.flatnonzero(missing.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1)))
    box = tuple(slice(max(at[0] - REACH, 0), at[-1] + 1 + REACH) for at in used)
    inside = np.ascontiguousarray(missing[box])
    planes = scale.normalise(voxels[box].reshape(1, inside.size, -1), inside)
    filled = method.fill_volume(
        planes.reshape(-1, *inside.shape), inside, np.array(spacing, float), *survey, **options
    )
    allowed = method.allowed(*survey)
    new = [scale.denormalise(plane[holes[box]], at, allowed) for at, plane in enumerate(filled)]
    damage.paste(pixels, np.nonzero(damage.holes), np.column_stack(new))
    return voxels
