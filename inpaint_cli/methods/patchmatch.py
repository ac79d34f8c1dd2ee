"""Object removal by copying texture (Wexler et al., with PatchMatch and Newson's texture features).

Rebuilds a hole from patches of its surroundings, from coarse to fine. The result is sharp and
plausible, but it is invented: do not use it on measurements.
"""

from typing import Annotated

import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.matching import Field
from inpaint_cli.numerics.opponent import from_opponent, to_opponent
from inpaint_cli.numerics.patches import Patches, taper, touched
from inpaint_cli.numerics.pyramids import blur, halve, smooth_fill
from inpaint_cli.numerics.regions import bounds, depth, dilate, wider_than
from inpaint_cli.numerics.steering import steered_fill
from inpaint_cli.options import About, Options, Seed
from inpaint_cli.runtime import note, stage

#: How much colour differences and the texture features weigh in a match, against brightness.
COLOUR_WEIGHT, TEXTURE_WEIGHT = 1.5, 3.0
#: Least squares prefers smooth sources. Asking for rougher texture than the rim shows, and pulling
#: each vote's texture back towards that, makes up for it.
TEXTURE_BOOST, TEXTURE_PULL = 1.35, 0.5
#: The coarsest level has holes of this depth at most, if it still has this many sources.
TOP_DEPTH, ENOUGH_SOURCES = 5, 50
#: With fewer whole patches than this share, thin damage is left to the smooth fill.
SCARCE = 0.05
#: A patch's vote falls by this factor with each pixel of depth, so that the rim leads.
RIM_LEAD = 1.3
#: Votes are weighted by a random number to this power. A few patches then win each pixel, and
#: their texture is not averaged away.
LOTTERY = 16
#: Holes of more pixels than this use every second patch.
MANY_PIXELS = 1000


def footprint(options: Options) -> Footprint:
    return Footprint(reach=7 * options["patch"], spread=4, surround=4, stackable=False)


def fill(
    image: Array,
    missing: Mask,
    *,
    patch: Annotated[int, About("Side of a patch in pixels.", 3, 15)] = 7,
    iterations: Annotated[int, About("Rounds of matching and voting on each level.", 1)] = 5,
    seed: Seed = 0,
) -> Array:
    image = to_opponent(image)
    box = (..., *bounds(missing, 8))
    image[box] = steered_fill(image[box], missing[box], rounds=2, steps=15)

    holes = missing
    if _sources(holes, patch) < SCARCE * np.count_nonzero(~holes):
        holes = wider_than(missing, patch)
    if not holes.any() or not _sources(holes, patch):
        note("too little undamaged texture to copy from, so the fill is smooth")
        return from_opponent(image)

    gain = np.array([1] + [COLOUR_WEIGHT] * (len(image) - 1), np.float32)[:, None, None]
    features = np.concatenate([image * gain, _texture(image[0], missing, holes)])
    copied = _synthesise(features, holes, patch, iterations, np.random.default_rng(seed))
    image[box] = _hide_seams(copied[: len(image)][box] / gain, image[box], holes[box])
    return from_opponent(image)


def _sources(holes: Mask, size: int) -> int:
    return int(np.count_nonzero(~touched(holes, size))) if min(holes.shape) >= size else 0


def _texture(brightness: Array, missing: Mask, holes: Mask) -> Array:
    """The local mean of the absolute gradient, across and down, carried into the holes."""
    sums = np.zeros((2, 2, *missing.shape), np.float32)
    for axis, (slope, valid) in enumerate(sums):
        ahead, behind = (np.s_[1:], np.s_[:-1]) if axis else (np.s_[:, 1:], np.s_[:, :-1])
        valid[ahead] = ~(missing[ahead] | missing[behind])
        slope[ahead] = np.abs(brightness[ahead] - brightness[behind]) * valid[ahead]
    slopes, counts = blur(sums).swapaxes(0, 1)
    texture = smooth_fill(slopes / np.maximum(counts, 1e-6) * ~holes, holes)
    texture *= np.where(holes, TEXTURE_WEIGHT * TEXTURE_BOOST, TEXTURE_WEIGHT)
    return texture


def _synthesise(features: Array, holes: Mask, size: int, iterations: int, rng: Generator) -> Array:
    """The planes as the matched patches give them, in the holes and on a rim of known pixels."""
    levels, deepest = [(features, holes)], int(depth(holes[bounds(holes, 1)]).max())
    while deepest > TOP_DEPTH << len(levels) - 1:
        coarse = halve(levels[-1][1].astype(np.float32)) > 0.3
        if not coarse.any() or _sources(coarse, size) < ENOUGH_SOURCES:
            break
        levels.append((halve(levels[-1][0]), coarse))

    level = None
    for index, (planes, mask) in reversed(list(enumerate(levels))):
        with stage(0.75 / 4**index + 0.25 * (index == 0)):
            level = _Level(planes, mask, size, max(deepest / 2**index, 4), rng, level)
            # The coarse levels settle the structure. The finest only has to sharpen it.
            level.iterate(iterations if index or len(levels) == 1 else -(iterations // -2))
    assert level is not None
    return level.sharp_vote()


class _Level:
    """One scale of the picture, with the current guess in its holes."""

    def __init__(
        self,
        planes: Array,
        holes: Mask,
        size: int,
        deepest: float,
        rng: Generator,
        above: "_Level | None",
    ) -> None:
        interleaved = np.moveaxis(planes, 0, -1).copy()
        self._planes, self._pixels = (
            np.moveaxis(interleaved, -1, 0),
            interleaved.reshape(holes.size, -1),
        )
        self._patches, self._rng = Patches(self._planes, size), rng
        stride = 2 if np.count_nonzero(holes) > MANY_PIXELS else 1
        self.field = field = Field(holes, size, stride, deepest, rng)

        self._inside = holes.ravel()[field.voted]
        self._holes = field.voted[self._inside]
        self._wanted_texture = self._pixels[self._holes, -2:]
        box = bounds(holes, 1)
        depths = np.zeros(holes.shape, np.float32)
        depths[box] = np.minimum(depth(holes[box]), 30)
        self._lead = RIM_LEAD ** -depths[field.rows + size // 2, field.columns + size // 2]

        if above is None:
            field.search(self._patches)
        else:
            orphans, trust = field.inherit(above.field), self._lead.astype(np.float64)
            field.search(self._patches, orphans)
            trust[orphans] *= 1e-3
            self._vote(trust)

    def iterate(self, rounds: int) -> None:
        field = self.field
        for left in range(rounds, 0, -1):
            with stage(1 / left):
                if field.is_small:
                    field.search(self._patches)
                else:
                    field.improve(self._patches, 2, (1, 4, 16, 64))
                    field.improve(self._patches, 1, (2,))
            self._vote(self._lead * np.exp(-np.minimum(self._relative_costs() / 2, 20)))

    def sharp_vote(self) -> Array:
        weights = (self._relative_costs() + 0.02) ** -2 * self._lottery()
        window = taper(self.field.size) ** 2
        self._pixels[self.field.voted] = self.field.vote(self._pixels, weights, window)
        return self._planes

    def _vote(self, weights: Array) -> None:
        values = self.field.vote(self._pixels, weights * self._lottery(), taper(self.field.size))
        values = values[self._inside]
        values[:, -2:] += TEXTURE_PULL * (self._wanted_texture - values[:, -2:])
        self._pixels[self._holes] = values

    def _relative_costs(self) -> Array:
        costs = self.field.costs
        relative: Array = costs / np.partition(costs, 3 * len(costs) // 4)[3 * len(costs) // 4]
        return relative

    def _lottery(self) -> Array:
        return self._rng.random(len(self.field.costs)) ** LOTTERY + 1e-20


def _hide_seams(copied: Array, image: Array, holes: Mask) -> Array:
    """The copy is slightly off where it meets the picture. Spread that step over the holes."""
    rim = dilate(holes, 1) & ~holes
    return np.where(holes, copied + smooth_fill((image - copied) * rim, ~rim), image)
