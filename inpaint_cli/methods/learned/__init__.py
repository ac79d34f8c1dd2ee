"""A cheap fill, corrected by a small network that comes with the program.

The fill is edge, with a light pass of nonlocal in the busiest places. The network was trained for
the least error on thin damage and lost pixels, so it invents nothing: wide holes come out smooth.
"""

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.learned.refinement import QUICK, run_plan
from inpaint_cli.methods.shared.opponent import from_opponent, to_opponent
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import Options


def footprint(options: Options) -> Footprint:
    return Footprint(reach=12, spread=3, surround=0.5)


def fill(image: Array, missing: Mask) -> Array:
    return from_opponent(run_plan(to_opponent(image), missing, QUICK))
