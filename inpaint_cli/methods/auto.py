"""Choose the right method for each damaged region.

Thin damage gets nonlocal, or edge at --effort fast. Wide holes get patchmatch. Height maps and
other smooth data get pde, and measurements never get invented texture. Use -v to see the choice.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods import edge, non_local, patchmatch, pde
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.groups import Model, Schedule
from inpaint_cli.numerics.regions import region_means, wider_than
from inpaint_cli.numerics.roughness import Roughness
from inpaint_cli.options import About, Options, Seed
from inpaint_cli.runtime import Level, note, stage

Kind = Literal["picture", "surface", "measurement"]

#: A hole wider than this many pixels looks better with copied texture than with the likeliest fill.
WIDE = 20
#: An object is removed whole, limbs and all, if this share of it is wide.
MOSTLY = 0.5
#: A surface changes about in proportion to distance, and about as much everywhere.
SURFACE_STEP, SURFACE_EVENNESS = 0.27, 0.6
#: What nonlocal does at --effort best.
THOROUGH = Schedule(
    passes=10,
    models=(
        Model(patch=6, overlap=2, neighbours=48, search=14),
        Model(patch=9, overlap=2.5, neighbours=60, search=19),
    ),
    first_patch=1.5,
    first_noise=24 / 255,
    last_noise=10 / 255,
)


def footprint(options: Options) -> Footprint:
    return Footprint({"fast": 8, "normal": 20, "best": 32}[options["effort"]], spread=5, surround=5)


def survey(pixels: Array, missing: Mask) -> Kind:
    """What the H×W×C samples are, judged by their type and by the whole picture."""
    if pixels.dtype.itemsize == 1:
        return "picture"
    roughness = Roughness.of(pixels, missing)
    if roughness.step < SURFACE_STEP and roughness.evenness > SURFACE_EVENNESS:
        return "surface"
    is_colour = pixels.shape[2] == 3 and roughness.step >= SURFACE_STEP
    return "picture" if pixels.dtype.kind == "u" or is_colour else "measurement"


def fill(
    image: Array,
    missing: Mask,
    kind: Kind = "picture",
    *,
    effort: Annotated[
        Literal["fast", "normal", "best"],
        About("fast takes about a twentieth of the time of normal, and best 10 times as long."),
    ] = "normal",
    seed: Seed = 0,
) -> Array:
    if kind == "surface":
        note("chose pde, as the data is a smooth surface", Level.DETAIL)
        return pde.fill(image, missing)

    wide = _wide_part(missing)
    thin = missing & ~wide
    if wide.any():
        # The thin damage gets a first fill, so that it neither blocks sources nor is copied black.
        if thin.any() or kind == "measurement":
            image = edge.fill(image, missing, rounds=3)
        if kind == "measurement":
            note("chose edge for wide holes, to invent no texture in measurements", Level.DETAIL)
        else:
            note("chose patchmatch for wide holes", Level.DETAIL)
            iterations = {"fast": 3, "normal": 6, "best": 12}[effort]
            with stage(0.5 if thin.any() else 1):
                copied = patchmatch.fill(image * ~wide, wide, iterations=iterations, seed=seed)
            image = np.where(wide, copied, image)
    if not thin.any():
        return image

    note(f"chose {'edge' if effort == 'fast' else 'nonlocal'} for thin damage", Level.DETAIL)
    if not wide.any():
        return _THIN[effort](image, thin)
    return np.where(thin, _THIN[effort](image * ~thin, thin), image)


def _wide_part(missing: Mask) -> Mask:
    wide = wider_than(missing, WIDE)
    if wide.any():
        wide[missing] |= region_means(missing, wide) > MOSTLY
    return wide


_THIN: dict[str, Callable[[Array, Mask], Array]] = {
    "fast": edge.fill,
    "normal": non_local.fill,
    "best": partial(non_local.follow, THOROUGH),
}
