"""Pyramid inpainting (Awati and Patil).

Halves the picture, averaging known pixels only, until the holes have closed. Then each level's
holes are filled from the enlarged level above it.
"""

from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import OptionError
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.pyramids import (
    Kernel,
    binomial,
    burt_adelson,
    expand,
    reduce,
    reduce_known,
)
from inpaint_cli.options import About, Options


def footprint(options: Options) -> Footprint:
    return Footprint(reach=3 * options["size"], spread=3, surround=3, align=16)


def settle(options: Options) -> Options:
    if options["size"] % 2 == 0:
        raise OptionError("size", f"must be odd, not {options['size']}")
    return options


def fill(
    image: Array,
    missing: Mask,
    *,
    a: Annotated[float, About("Centre weight of the 5-tap kernel.", 0.01, 0.5)] = 0.4,
    size: Annotated[
        int, About("Width of the kernel in pixels, odd. All but 5 are binomial.", 3, 31)
    ] = 5,
    remainder: Annotated[
        float, About("Share of the damage that may be left at the top, and takes the mean.", 0, 1)
    ] = 0.0,
    lowpass: Annotated[bool, About("Filter before halving, as the paper's equation does.")] = True,
    iterations: Annotated[int, About("Rounds; each reduces the filled picture afresh.", 1)] = 1,
) -> Array:
    kernel = burt_adelson(a) if size == 5 else binomial(size)

    levels, holes = [image], [missing]
    allowed = remainder * missing.mean()
    while holes[-1].mean() > allowed and holes[-1].size > 1:
        level, hole = reduce_known(levels[-1], holes[-1], kernel if lowpass else (1.0,))
        levels.append(level)
        holes.append(hole)
    # Holes that are left at the top keep their 0: the mean of all known pixels.
    filled = _descend(levels, holes, kernel)

    for _ in range(iterations - 1):
        filled = _refill(filled, holes[:-1], kernel, lowpass)
    return filled


def _descend(levels: list[Array], holes: list[Mask], kernel: Kernel) -> Array:
    """Fill each level's holes, which hold 0, from the level above."""
    filled = levels[-1]
    for level, hole in zip(levels[-2::-1], holes[-2::-1], strict=True):
        filled = expand(filled, hole.shape, kernel)
        filled *= hole
        filled += level
    return filled


def _refill(filled: Array, holes: list[Mask], kernel: Kernel, lowpass: bool) -> Array:
    """Reduce the filled picture with every pixel counted, and fill the same holes again."""
    if not holes:
        return filled
    down = kernel if lowpass else (1.0,)
    coarse = reduce(filled, down) / reduce(np.ones_like(filled[0]), down)
    coarse = _refill(coarse, holes[1:], kernel, lowpass)
    return np.where(holes[0], expand(coarse, filled.shape, kernel), filled)
