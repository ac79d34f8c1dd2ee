"""Fast digital inpainting by diffusion (Oliveira, Bowen, McKenna and Chang, 2001).

Convolves the holes again and again with a 3×3 kernel whose centre is zero. This is the
gradient paper's baseline, without the diffusion barriers that its authors draw by hand.
"""

from typing import Annotated, Literal

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.flat_grid import FlatGrid, add_at_once, stencil
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options

#: The paper's two kernels: the weight of each side and of each corner.
DIFFUSION_WEIGHTS = {"weighted": (0.176765, 0.073235), "uniform": (0.125, 0.125)}


def footprint(options: Options) -> Footprint:
    return Footprint(reach=16, spread=3)


def fill(
    image: Array,
    missing: Mask,
    *,
    kernel: Annotated[
        Literal["weighted", "uniform"], About("Favour the four sides, or weigh all alike.")
    ] = "weighted",
    iterations: Annotated[int, About("Most convolutions to run.", 1)] = 100,
    tolerance: Annotated[
        float, About("Stop once no pixel moves by this share of the range.", 0, 1)
    ] = 1e-4,
) -> Array:
    grid = FlatGrid(missing.shape, pad=1)
    flat = grid.embed(image)
    groups = grid.sites(grid.embed(missing), len(image))
    side, corner = DIFFUSION_WEIGHTS[kernel]
    taps = [(side, grid.sides), (corner, grid.corners), (-1, [0])]
    for _ in range(iterations):
        grid.replicate(flat)
        if add_at_once(flat, groups, lambda sites: stencil(flat, sites, taps)) < tolerance:
            break
    return grid.picture(flat)
