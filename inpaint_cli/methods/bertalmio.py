"""Image inpainting by transport (Bertalmio, Sapiro, Caselles and Ballester, 2000).

Carries the picture's Laplacian into the holes along the lines of equal grey, with a few steps of
anisotropic diffusion in between to keep those lines smooth. This is a baseline of the gradient
paper, and slow.
"""

from functools import partial
from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.flat_grid import FlatGrid, Sites, add_at_once
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.options import About, Options
from inpaint_cli.runtime import each

#: Keeps the direction of a flat area from being 0 / 0.
FLAT = 1e-10


def footprint(options: Options) -> Footprint:
    return Footprint(reach=16, spread=3)


def fill(
    image: Array,
    missing: Mask,
    *,
    iterations: Annotated[int, About("Steps of transport in all.", 1)] = 300,
    step: Annotated[float, About("The time step Δt.", 1e-6, 0.25)] = 0.1,
    transport: Annotated[int, About("Steps of transport in a row, the paper's A.", 1)] = 15,
    diffusion: Annotated[int, About("Steps of diffusion after them, the paper's B.", 0)] = 2,
) -> Array:
    grid = FlatGrid(missing.shape, pad=2)
    groups = grid.sites(grid.embed(missing))

    def evolve(start: Array) -> Array:
        plane, low, high = grid.embed(start[None]), start.min(), start.max()

        def advance(rate: partial[Array]) -> None:
            grid.replicate(plane)
            # The scheme is not monotone. Holding it to the data's range keeps it finite.
            add_at_once(
                plane,
                groups,
                lambda sites: np.clip(step * rate(sites), low - (u := sites.read(plane)), high - u),
            )

        for count in range(1, iterations + 1):
            advance(partial(_transport, plane, grid.pitch))
            for _ in range(diffusion if count % transport == 0 else 0):
                advance(partial(_diffusion, plane, grid.pitch))
        return grid.picture(plane[0])

    return np.array(list(each(evolve, list(smooth_fill(image, missing)))))


def _transport(plane: Array, down: int, sites: Sites) -> Array:
    """The change of the Laplacian along the isophote, times the slope-limited gradient norm."""
    at = partial(sites.read, plane)
    centre, west, east, north, south = at(0), at(-1), at(1), at(-down), at(down)
    falling, rising = at(down + 1) - at(-down - 1), at(1 - down) - at(down - 1)
    u_x, u_y = east - west, south - north
    laplacian_x = at(2) - at(-2) + falling + rising - 4 * u_x
    laplacian_y = at(2 * down) - at(-2 * down) + falling - rising - 4 * u_y
    beta = (laplacian_y * u_x - laplacian_x * u_y) / np.sqrt(u_x**2 + u_y**2 + FLAT)

    # Upwind: a rising pixel counts only its higher neighbours, and a sinking one its lower ones.
    sign = np.sign(beta)
    slope = sum(np.maximum(sign * (side - centre), 0) ** 2 for side in (west, east, north, south))
    rate: Array = beta * np.sqrt(slope)
    return rate


def _diffusion(plane: Array, down: int, sites: Sites) -> Array:
    """The isophote's curvature times the gradient norm: the second derivative along it."""
    at = partial(sites.read, plane)
    twice, west, east, north, south = 2 * at(0), at(-1), at(1), at(-down), at(down)
    u_x, u_y = east - west, south - north
    u_xy = (at(down + 1) + at(-down - 1) - at(1 - down) - at(down - 1)) / 4
    bending = (east + west - twice) * u_y**2 + (north + south - twice) * u_x**2
    rate: Array = (bending - 2 * u_xy * u_x * u_y) / (u_x**2 + u_y**2 + FLAT)
    return rate
