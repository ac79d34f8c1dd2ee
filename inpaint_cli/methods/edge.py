"""A smooth fill that follows edges.

Measures which way the picture's edges and lines run, and continues them through the damage. It is
about as quick as OpenCV's Telea, and far more accurate.
"""

from typing import Annotated

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.shared.opponent import from_opponent, to_opponent
from inpaint_cli.methods.shared.steering import steered_fill
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options


def footprint(options: Options) -> Footprint:
    return Footprint(reach=8, spread=3, surround=0.5)


def fill(
    image: Array,
    missing: Mask,
    *,
    rounds: Annotated[int, About("Times that the edges are measured afresh.", 1)] = 2,
    iterations: Annotated[int, About("Steps of the solver in each round.", 1)] = 15,
) -> Array:
    return from_opponent(steered_fill(to_opponent(image), missing, rounds, iterations))
