"""Gaussian models of groups of similar patches.

Starts from the edge method. Each patch that touches the damage then finds similar ones nearby,
and takes the values that they make most likely, given its own known pixels. It rebuilds edges and
repeating texture, and makes nothing up: wide holes come out smooth.
"""

from typing import Annotated

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.non_local.patch_gaussians import Model, Schedule, refine
from inpaint_cli.methods.shared.opponent import from_opponent, to_opponent
from inpaint_cli.methods.shared.steering import steered_fill
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options

#: Rounds and steps of the steered fill that gives the first estimate.
START = (3, 20)


def footprint(options: Options) -> Footprint:
    return Footprint(reach=options["patch"] + options["search"] + 4, spread=3, surround=0.5)


def fill(
    image: Array,
    missing: Mask,
    *,
    passes: Annotated[int, About("Times that the groups are formed afresh.", 1)] = 4,
    patch: Annotated[
        int, About("Side of a patch in the last pass, in pixels. The first is twice that.", 3, 24)
    ] = 7,
    overlap: Annotated[float, About("Patches that cover a pixel, along each axis.", 1, 8)] = 2.0,
    neighbours: Annotated[int, About("Similar patches in a group.", 2, 256)] = 28,
    search: Annotated[int, About("Pixels around a patch in which to look for them.", 1, 48)] = 9,
) -> Array:
    schedule = Schedule(passes, (Model(patch, overlap, neighbours, search),))
    start = steered_fill(to_opponent(image), missing, *START)
    refine(start, missing, schedule)
    return from_opponent(start)
