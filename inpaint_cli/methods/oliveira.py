"""Fast digital inpainting by diffusion (Oliveira, Bowen, McKenna and Chang, 2001).

Convolves the holes again and again with a 3×3 kernel whose centre is zero. This is the
gradient paper's baseline, without the diffusion barriers that its authors draw by hand.
"""

from typing import Annotated, Literal

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.flat_grid import Frame, nudge_at_once, stencil
from inpaint_cli.methods.shared.kernels import DIFFUSION_WEIGHTS
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options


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
    frame = Frame(missing.shape, pad=1)
    flat = frame.embed(image)
    groups = frame.sites(frame.embed(missing), len(image))
    side, corner = DIFFUSION_WEIGHTS[kernel]
    taps = [(side, frame.sides), (corner, frame.corners), (-1, [0])]
    for _ in range(iterations):
        frame.replicate(flat)
        if nudge_at_once(flat, groups, lambda sites: stencil(flat, sites, taps)) < tolerance:
            break
    return frame.picture(flat)
