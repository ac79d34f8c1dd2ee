"""Fill a small picture by matching patches and voting, from coarse to fine.

This is Wexler et al.'s scheme, with PatchMatch and Newson's texture features.
"""

import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.patchmatch.features import across_lines_of, foreign_colours, texture_of
from inpaint_cli.methods.patchmatch.nearest_patches import NeighbourField
from inpaint_cli.methods.patchmatch.quilting import Shifts, hide_seams
from inpaint_cli.methods.patchmatch.scales import Layer
from inpaint_cli.methods.shared.opponent import from_opponent, to_opponent
from inpaint_cli.methods.shared.patches import Patches, taper
from inpaint_cli.methods.shared.steering import steered_fill
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import blur, halve
from inpaint_cli.numerics.regions import bounds, depth, dilate
from inpaint_cli.runtime import stage

#: How much colour differences weigh in a match, against brightness.
COLOUR_WEIGHT = 1.5
#: Each vote's texture is pulled this far back towards the one that was asked for.
TEXTURE_PULL = 0.5
#: Rounds and steps of the steered fill, which carries lines into the hole as the first guess.
START = (2, 12)
#: A hole this deep at the size of the search can spare its outermost pixel.
OBJECT_DEPTH = 17
#: The coarsest level has holes of this depth at most, so that a patch reaches from rim to middle.
TOP_DEPTH = 5
#: A coarser level is made only if it still has this many patches to copy.
ENOUGH_SOURCES = 50
#: A patch's vote falls by this factor with each pixel of depth, so that the fill grows from the
#: rim.
DEPTH_DECAY = 1.3
#: Votes are weighted by a random number to this power. A few patches then win each pixel, and their
#: texture is not averaged away.
RANDOM_POWER = 6
#: The most pairs of patches in one exhaustive search, which bounds its time.
MOST_PAIRS = 1 << 21
#: Small holes need fewer pairs: this many for each of their pixels.
PAIRS_PER_PIXEL = 450
#: Holes of more pixels than this use every second patch, for a quarter of the work.
MANY_PIXELS = 1000
#: Shading is the mean over a square of this side, which is a patch.
SHADING_SIDE = 7
#: The copy's shading moves by this share of its difference from the smooth fill.
SHADING_SHARE = 0.5
#: That difference counts up to this many times the texture's contrast, which hides it.
SHADING_LIMIT = 3


def synthesise(layers: list[Layer], size: int, iterations: int, rng: Generator) -> Shifts:
    """Fill the first and smallest layer in place. The next, if any, shows the texture."""
    layer, finer = layers[0], layers[:2][-1]
    holes = layer.holes
    # Masks seldom take in all of an object's rim, and the search would build on what they leave.
    is_object = finer is not layer and layer.depth > OBJECT_DEPTH
    if is_object and Layer(layer.planes, *[dilate(holes, 1)] * 2).sources(size):
        holes = dilate(holes, 1)
    box = (..., *bounds(holes, 8))
    image = to_opponent(layer.planes * ~holes)
    image[box] = steered_fill(image[box], holes[box], *START)
    gain = np.array([1] + [COLOUR_WEIGHT] * (len(image) - 1), np.float32)[:, None, None]
    across = across_lines_of(image[0], holes)
    levels = [Layer(np.concatenate([image * gain, texture_of(finer, holes)]), holes, holes)]
    while layer.depth > TOP_DEPTH << len(levels) - 1:
        coarse = halve(levels[-1].holes.astype(np.float32)) > 0.3
        smaller = Layer(halve(levels[-1].planes), coarse, coarse)
        if not coarse.any() or smaller.sources(size) < ENOUGH_SOURCES:
            break
        levels.append(smaller)

    level, pairs = None, min(max(PAIRS_PER_PIXEL * int(holes.sum()), MOST_PAIRS // 8), MOST_PAIRS)
    foreign = foreign_colours(image * gain, holes)
    for index, each in reversed(list(enumerate(levels))):
        step = 1 << index
        stride = 2 if np.count_nonzero(each.holes) > MANY_PIXELS else 1
        field = NeighbourField(each.holes, size, stride, max(layer.depth / step, 4), pairs, rng)
        field.across = across[:, *(step * (at + size // 2) for at in (field.rows, field.columns))].T
        field.avoid(dilate(foreign, step // 2)[::step, ::step])
        with stage(0.75 / step**2 + 0.25 * (index == 0)):
            level = _Level(each.planes, each.holes, field, rng, level)
            # The coarse levels settle the structure. The finest only has to sharpen it.
            level.iterate(iterations if index or len(levels) == 1 else -(iterations // -2))
    assert level is not None
    copied = level.sharp_vote()[: len(image)][box] / gain
    if len(layers) <= 2 and not is_object:
        copied = _shaded(copied, image[box], holes[box])
    filled = from_opponent(hide_seams(copied, image[box], holes[box], holes[box]))
    np.copyto(layer.planes[box], filled, where=holes[box])
    return level.field.shifts


def _shaded(copied: Array, smooth: Array, holes: Mask) -> Array:
    """Move the copy's shading towards the smooth fill's, which is likelier in a small hole.

    It moves by no more than its own contrast, since on flat ground that would show as a stain.
    """
    contrast = box_mean(np.abs(copied[0] - box_mean(copied[0], SHADING_SIDE)), SHADING_SIDE)
    change = (smooth - copied).clip(-SHADING_LIMIT * contrast, SHADING_LIMIT * contrast) * holes
    shaded: Array = copied + SHADING_SHARE * box_mean(blur(change), SHADING_SIDE) * holes
    return shaded


def match(layer: Layer, rng: Generator, size: int = 7) -> Shifts:
    """The sources that best resemble what is already in the holes, if there are any."""
    if not layer.sources(size):
        return Shifts(np.zeros((0, 2)), np.zeros((0, 2), np.intp))
    field, patches = (
        NeighbourField(layer.holes, size, 2, 4 * layer.depth, MOST_PAIRS, rng),
        Patches(layer.planes, size),
    )
    field.search(patches)
    for _ in range(4):
        field.improve(patches, 2, (1, 4, 16, 64))
        field.improve(patches, 1, (2,))
    return field.shifts


class _Level:
    """One scale of the picture, with the current guess in its holes."""

    def __init__(
        self,
        planes: Array,
        holes: Mask,
        field: NeighbourField,
        rng: Generator,
        above: "_Level | None",
    ) -> None:
        interleaved = np.moveaxis(planes, 0, -1).copy()
        self._planes, self._pixels = (
            np.moveaxis(interleaved, -1, 0),
            interleaved.reshape(holes.size, -1),
        )
        self.field, self._rng, size = field, rng, field.size
        self._patches = Patches(self._planes, size)

        self._inside = holes.ravel()[field.voted]
        self._holes = field.voted[self._inside]
        self._wanted_texture = self._pixels[self._holes, -2:]
        box = bounds(holes, 1)
        depths = np.zeros(holes.shape, np.float32)
        depths[box] = np.minimum(depth(holes[box]), 30)
        self._depth_weights = (
            DEPTH_DECAY ** -depths[field.rows + size // 2, field.columns + size // 2]
        )

        if above is None:
            field.search(self._patches)
        else:
            unmatched, trust = field.inherit(above.field), self._depth_weights.astype(np.float64)
            field.search(self._patches, unmatched)
            trust[unmatched] *= 1e-3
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
            self._vote(self._depth_weights * np.exp(-np.minimum(self._relative_costs() / 2, 20)))

    def sharp_vote(self) -> Array:
        weights = (self._relative_costs() + 0.02) ** -2 * self._random_weights()
        window = taper(self.field.size) ** 2
        self._pixels[self.field.voted] = self.field.vote(self._pixels, weights, window)
        return self._planes

    def _vote(self, weights: Array) -> None:
        values = self.field.vote(
            self._pixels, weights * self._random_weights(), taper(self.field.size)
        )
        values = values[self._inside]
        values[:, -2:] += TEXTURE_PULL * (self._wanted_texture - values[:, -2:])
        self._pixels[self._holes] = values

    def _relative_costs(self) -> Array:
        costs = self.field.costs
        relative: Array = costs / np.partition(costs, 3 * len(costs) // 4)[3 * len(costs) // 4]
        return relative

    def _random_weights(self) -> Array:
        return self._rng.random(len(self.field.costs)) ** RANDOM_POWER + 1e-20
