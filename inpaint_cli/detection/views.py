"""Run the detector's network over a scan: reduced by a whole factor, and in tiles."""

import math
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np

from inpaint_cli.arrays import Array, chunks
from inpaint_cli.detection.exposure import Exposure
from inpaint_cli.detection.features import OUTPUTS, TRACE, features
from inpaint_cli.networks.resnet import STRIDE, ResNetUNet
from inpaint_cli.networks.runner import bundled_arrays
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.tiling import Box, Tile
from inpaint_cli.runtime import each

#: The longest side of a tile, as the network sees it. One of this size takes about 150 MB.
TILE = 768
#: The context around a tile. What lies further off hardly changes the answer.
MARGIN = 48
#: The planes are kept as bytes, with this many steps to one unit.
STEPS = 8
#: Two planes follow the network's own, in levels of 255: how much lighter a pixel is than the
#: undamaged ones around it, and how much those differ from their neighbours, in `STEPS`.
CONTRAST, ROUGHNESS = OUTPUTS, OUTPUTS + 1
#: They are measured in a square of this side, which reaches past most flaws.
AROUND = 21
#: The ways to mirror a tile. None turns it, since the network knows which way scratches run.
FLIPS = (np.s_[:, :], np.s_[:, ::-1], np.s_[::-1, :], np.s_[::-1, ::-1])


@cache
def network() -> ResNetUNet:
    return ResNetUNet(bundled_arrays(__package__, "detector.npz"))


@dataclass(frozen=True)
class View:
    """A scan, reduced by a whole factor."""

    pixels: Array
    exposure: Exposure
    factor: int
    #: The network sees each tile in so many of the `FLIPS`. Its errors differ in each.
    flips: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        height, width = (-(side // -self.factor) for side in self.pixels.shape[:2])
        return height, width

    def planes(self) -> Array:
        """7×H×W bytes: the network's outputs, `CONTRAST` and `ROUGHNESS`."""
        planes = np.empty((ROUGHNESS + 1, *self.shape), np.int8)
        boxes = list(product(*map(_even_parts, self.shape)))
        for box, found in zip(boxes, each(self.planes_in, boxes), strict=True):
            planes[:, *box] = found
        return planes

    def planes_in(self, box: Box) -> Array:
        tile = Tile.around(box, MARGIN)
        wide = tuple(slice(part.start * self.factor, part.stop * self.factor) for part in tile.wide)
        tones = self.exposure.reduced(self.pixels[wide], self.factor)
        tones = np.pad(tones, [(0, 0), *((0, -side % STRIDE) for side in tones.shape[1:])], "edge")
        total = reduce(np.add, (_answer(tones[:, *flip])[flip] for flip in FLIPS[: self.flips]))
        outputs = np.multiply(np.moveaxis(total, -1, 0), STEPS / self.flips, order="C")
        planes = [*outputs, *_surroundings(255 * tones.mean(axis=0), outputs[TRACE] < -STEPS)]
        return np.array([np.rint(plane[tile.inner]).clip(-127, 127) for plane in planes], np.int8)


def _answer(tones: Array) -> Array:
    """From C×H×W to H×W×5."""
    return network()(np.moveaxis(tones, 0, -1), features(np.ascontiguousarray(tones)))


def _surroundings(levels: Array, undamaged: Array) -> tuple[Array, Array]:
    steps, weights = np.zeros_like(levels), undamaged + np.float32(1e-3)
    steps[1:, 1:] = np.abs(levels[1:, 1:] - levels[:-1, :-1])
    weights[1:, 1:] *= weights[:-1, :-1]
    total = box_mean(weights, AROUND)
    usual, roughness = (box_mean(plane * weights, AROUND) / total for plane in (levels, steps))
    return levels - usual, STEPS * roughness


def _even_parts(side: int) -> list[slice]:
    """Tiles start on the network's grid, so that their size hardly shows in the result."""
    return chunks(side, STRIDE * math.ceil(side / math.ceil(side / TILE) / STRIDE))
