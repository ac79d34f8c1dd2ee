"""Choose the right method for each damaged region.

Thin damage gets nonlocal, or edge at --effort fast. Wide holes get patchmatch. Height maps and
other smooth data get pde, and measurements never get invented texture. Use -v to see the choice.
"""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods import edge, non_local, patchmatch, pde
from inpaint_cli.methods.spec import About, Footprint, Options, Seed
from inpaint_cli.numerics.regions import label, wider_than
from inpaint_cli.numerics.roughness import Roughness
from inpaint_cli.runtime import Level, note, stage

Kind = Literal["picture", "surface", "measurement"]

#: A hole wider than this many pixels looks better with copied texture than with the likeliest fill.
WIDE = 20
#: An object is removed whole, limbs and all, if this share of it is wide.
MOSTLY = 0.5
#: A surface changes about in proportion to distance, and about as much everywhere.
SURFACE_STEP, SURFACE_EVENNESS = 0.27, 0.6
#: At --effort best, these runs of nonlocal are averaged. They err in different ways.
ENSEMBLE: tuple[Options, ...] = (
    {"patch": 5, "overlap": 2.5, "passes": 5},
    {"patch": 7, "overlap": 3.0, "search": 14, "neighbours": 40, "passes": 6},
    {"patch": 10, "overlap": 3.0, "search": 18, "neighbours": 40, "passes": 5},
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
        About("fast is about 20 times as quick as normal, and best 8 times as slow."),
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
        labels = label(missing)
        share = np.bincount(labels, wide[missing]) / np.bincount(labels)
        wide[missing] |= (share > MOSTLY)[labels]
    return wide


def _ensemble(image: Array, missing: Mask) -> Array:
    runs = []
    for index, options in enumerate(ENSEMBLE):
        with stage(1 / (len(ENSEMBLE) - index)):
            runs.append(non_local.fill(image.copy(), missing, **options))
    mean: Array = np.mean(runs, axis=0)
    return mean


_THIN: dict[str, Callable[[Array, Mask], Array]] = {
    "fast": edge.fill,
    "normal": non_local.fill,
    "best": _ensemble,
}
