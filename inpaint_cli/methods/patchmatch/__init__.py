"""Object removal by copying texture.

Continues a regular pattern in phase. Any other hole is rebuilt from patches of its surroundings in
a small copy of the picture, and those patches are then copied at full size, in whole pieces. The
result is sharp and plausible, but it is invented: do not use it on measurements.
"""

from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods import edge
from inpaint_cli.methods.patchmatch.patterns import find_patterns
from inpaint_cli.methods.patchmatch.scales import Layer, enlarge
from inpaint_cli.methods.patchmatch.synthesis import synthesise
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.regions import bounds, wider_than
from inpaint_cli.options import About, Options, Seed
from inpaint_cli.runtime import note, stage

#: If fewer of the known pixels start a whole patch, there is little to copy, and thin damage is
#: left to the smooth fill.
LEAST_SOURCE_SHARE = 0.05
#: The search runs at half size for holes deeper than this, which is about three patches.
HALVING_DEPTH = 22
#: It runs smaller still as long as the holes have more pixels, which bounds its time.
SEARCH_PIXELS = 12_000
#: But it leaves them this depth, about a patch, so that their shape is not lost.
LEAST_DEPTH = 8
#: A smaller size must still have this many patches to copy.
ENOUGH_SOURCES = 500


def footprint(options: Options) -> Footprint:
    return Footprint(reach=7 * options["patch"], spread=4, surround=3, stackable=False)


def fill(
    image: Array,
    missing: Mask,
    *,
    patch: Annotated[int, About("Side of a patch in the search, in pixels.", 3, 15)] = 7,
    iterations: Annotated[int, About("Rounds of matching and voting on each level.", 1)] = 5,
    seed: Seed = 0,
) -> Array:
    image = np.ascontiguousarray(image, np.float32)
    layer = Layer(image, missing, missing)
    if layer.sources(patch) < max(LEAST_SOURCE_SHARE * np.count_nonzero(~missing), 1):
        box, wide = (..., *bounds(missing, 8)), wider_than(missing, patch)
        image[box] = edge.fill(image[box], missing[box])
        layer = Layer(image, wide, wide)
        if not wide.any() or not layer.sources(patch):
            note("too little undamaged texture to copy from, so the fill is smooth")
            return image

    holes, rough = layer.holes.copy(), []
    for pattern in list(find_patterns(image, layer.holes)):
        if pattern.is_exact and pattern.fill(image, layer.holes):
            holes[pattern.box] &= ~pattern.holes
        else:
            rough.append(pattern)
    if holes.any():
        with stage(0.9):
            _copy_texture(Layer(image, holes, holes), patch, iterations, seed)
    # Patches follow what crosses a pattern, such as a fence's rail, so they get the first try.
    for pattern in rough:
        pattern.bring_into_phase(image, layer.holes)
    return image


def _copy_texture(layer: Layer, patch: int, iterations: int, seed: int) -> None:
    layers = [layer]
    while _is_large(layers) and layers[0].halved.sources(patch) >= ENOUGH_SOURCES:
        layers.insert(0, layers[0].halved)
    with stage(0.7 if layers[1:] else 1):
        rng = np.random.default_rng(seed)
        shifts = synthesise(layers, patch, iterations, rng)
    enlarge(layers[1:], shifts)


def _is_large(layers: list[Layer]) -> bool:
    depth, crowded = layers[0].depth, np.count_nonzero(layers[0].holes) > SEARCH_PIXELS
    return (crowded and depth > 2 * LEAST_DEPTH) or (len(layers) == 1 and depth > HALVING_DEPTH)
